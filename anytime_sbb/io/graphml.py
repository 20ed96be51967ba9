"""Reads a network from GraphML.

networkx's reader silently drops nested and further graphs and the defaults of keys for "all",
merges edges that share an id, and forgets the edges' order. So it is given a checked, plain copy.
"""

import difflib
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from anytime_sbb.io.network import (
    ARC_NUMBERS,
    NODE_NUMBERS,
    Arc,
    Network,
    arc_numbers,
    check_arcs,
    check_demands_have_arcs,
    faults_of,
    node_numbers,
)
from anytime_sbb.io.syntax import ParseError, parse_limit, quote
from anytime_sbb.io.text import read_bytes
from anytime_sbb.io.xml_tree import parse_xml

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_NUMBERS = {"node": NODE_NUMBERS, "edge": ARC_NUMBERS}
# These sound as if they counted, and would not.
_MISLEADING = {"node": ("capacity", "cost", "fixed", "supply"), "edge": ("cost", "demand")}
_UNDIRECTED = (
    'the graph is undirected; if each edge runs from source to target, set edgedefault="directed". '
    "To let flow use each edge either way, also add a copy of each <edge> with source and target "
    "swapped; docs/file-formats.md has a script. Converting with networkx can lose <default> values"
)

Lines = dict[Element, int]


class _Key(NamedTuple):
    name: str
    domain: str
    default: str
    line: int


def read_graphml(path: str) -> Network:
    """Read a directed graph, plain or gzipped, whose attributes are named as the tables' columns.

    Raises ModelError, naming the file, the line and the cause, and OSError if it cannot be opened.
    """
    with faults_of(path):
        root, lines = parse_xml(read_bytes(path))
        graph = _only_graph(root, lines)
        node_lines = _node_lines(graph, lines)
        edge_lines = _edge_lines(graph, node_lines, lines)
        keys = _keys(root, lines)
        network = _network(_plain_copy(graph, keys, lines), node_lines, edge_lines)
        check_arcs(network.arcs)
        _check_names(list(keys.values()))
        check_demands_have_arcs(network, node_lines)
        return network


def _only_graph(root: Element, lines: Lines) -> Element:
    graph = root.find("graph")
    if root.tag != "graphml" or graph is None:
        raise ParseError("not GraphML: expected a <graph> within <graphml>", lines[root])
    for other in root.iter("graph"):
        if other is not graph:
            raise ParseError("several or nested graphs are not supported", lines[other])
    for element in graph:
        if element.tag not in ("node", "edge", "data", "desc"):
            raise ParseError(f"the element {quote(element.tag)} is not supported", lines[element])
    return graph


def _node_lines(graph: Element, lines: Lines) -> dict[str, int]:
    found: dict[str, int] = {}
    for node in graph.findall("node"):
        name = node.get("id")
        if not name:
            raise ParseError("a node has no id", lines[node])
        if name in found:
            cause = f"node {quote(name)} is already listed on line {found[name]}"
            raise ParseError(cause, lines[node])
        found[name] = lines[node]
    return found


def _edge_lines(graph: Element, nodes: dict[str, int], lines: Lines) -> list[int]:
    edges = graph.findall("edge")
    usual = "true" if graph.get("edgedefault") == "directed" else "false"
    for edge in edges:
        if edge.get("directed", usual) not in ("true", "1"):
            raise ParseError(_UNDIRECTED, lines[edge if "directed" in edge.attrib else graph])
        for end in ("source", "target"):
            if (name := edge.get(end, "")) not in nodes:
                raise ParseError(f"the {end} {quote(name)} is not a node of the graph", lines[edge])
    return [lines[edge] for edge in edges]


def _keys(root: Element, lines: Lines) -> dict[str, _Key]:
    keys: dict[str, _Key] = {}
    for key in root.findall("key"):
        identifier = key.get("id", "")
        if identifier in keys:
            raise ParseError(f"the key {quote(identifier)} is declared twice", lines[key])
        name = key.get("attr.name", identifier).strip().lower()
        default = key.findtext("default", "").strip()
        keys[identifier] = _Key(name, key.get("for", "all"), default, lines[key])
    return keys


def _check_names(keys: list[_Key]) -> None:
    """Other attributes are common in GraphML, so only those that look meant for us are refused."""
    declared = {key.name for key in keys}
    for key in keys:
        kinds = [kind for kind in _NUMBERS if key.domain in (kind, "all")]
        names = [name for kind in kinds for name in _NUMBERS[kind]]
        if key.name in names:
            continue
        if close := difflib.get_close_matches(key.name, {*names} - declared, 1, 0.8):
            cause = f"unknown attribute {quote(key.name)} (did you mean {close[0]!r}?)"
            raise ParseError(cause, key.line)
        if any(key.name in _MISLEADING[kind] for kind in kinds):
            cause = f"the attribute {key.name!r} would be ignored here; use {', '.join(names)}"
            raise ParseError(cause, key.line)
    if "demand" not in declared:
        raise ParseError("the nodes have no attribute 'demand'")


def _plain_copy(graph: Element, keys: dict[str, _Key], lines: Lines) -> str:
    """A document with our attributes only, as text, and with each edge's position as its id."""
    root = Element("graphml", xmlns=_NAMESPACE)
    for name in (*NODE_NUMBERS, *ARC_NUMBERS):
        SubElement(root, "key", {"id": name, "attr.name": name, "attr.type": "string"})
    copy = SubElement(root, "graph", edgedefault="directed")
    for kind, kept in (("node", ("id",)), ("edge", ("source", "target"))):
        defaults = {key.name: key.default for key in keys.values() if _is_default(key, kind)}
        for position, element in enumerate(graph.findall(kind)):
            attributes = {"id": str(position)} | {name: element.attrib[name] for name in kept}
            item = SubElement(copy, kind, attributes)
            for name, text in (defaults | _values(element, keys, lines)).items():
                SubElement(item, "data", key=name).text = text
    return tostring(root, encoding="unicode")


def _is_default(key: _Key, kind: str) -> bool:
    return bool(key.default) and key.domain in (kind, "all") and key.name in _NUMBERS[kind]


def _values(element: Element, keys: dict[str, _Key], lines: Lines) -> dict[str, str]:
    values: dict[str, str] = {}
    for data in element.findall("data"):
        identifier = data.get("key", "")
        if identifier not in keys:
            raise ParseError(f"the key {quote(identifier)} is not declared", lines[data])
        name, text = keys[identifier].name, "".join(data.itertext()).strip()
        if text and name in _NUMBERS[element.tag] and values.setdefault(name, text) != text:
            raise ParseError(f"two different values for {name!r}", lines[data])
    return values


def _network(document: str, node_lines: dict[str, int], edge_lines: list[int]) -> Network:
    import networkx as nx

    graph: Any = nx.parse_graphml(document, force_multigraph=True)
    nodes = {
        node: node_numbers(cells, parse_limit, node_lines[node])
        for node, cells in graph.nodes(data=True)
    }
    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    arcs = [
        Arc(source, target, f"edge {k + 1}", arc_numbers(cells, parse_limit, edge_lines[k]))
        for source, target, k, cells in edges
    ]
    return Network(nodes, arcs)
