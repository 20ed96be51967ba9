"""Reads a network from GraphML.

networkx's reader silently drops nested and further graphs and the defaults of keys for "all",
merges edges that share an id, and forgets the edges' order. So the elements are read here.
"""

from collections.abc import Hashable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from anytime_sbb.io.networks import stated_network as stated
from anytime_sbb.io.networks.columns import ARCS, NODES, Header, Naming
from anytime_sbb.io.networks.stated_network import ARC_NUMBERS, Network
from anytime_sbb.io.networks.table import Body, RowChecks, rows_under
from anytime_sbb.io.networks.table_numbers import Parsed, parsed_by
from anytime_sbb.io.networks.xml_tree import parse_xml
from anytime_sbb.io.syntax import ParseError, faults_of, parse_limit, quote
from anytime_sbb.io.text import read_bytes, read_text

_SCHEMAS = {"node": NODES._replace(required=()), "edge": ARCS._replace(required=())}

# Drawing programs give nodes a weight of their own, so it is a price only beside one of these.
_OF_PLANTS = {"supply", "capacity", "fixed", "coefficient", "penalty"}

Lines = dict[Element, int]


class _Key(NamedTuple):
    name: str
    domain: str
    default: str
    line: int


def read_graphml(path: str, encoding: str | None, naming: Naming, *, undirected: bool) -> Network:
    """Read a graph, plain or gzipped, whose attributes are named as the tables' columns.

    Raises ModelError, naming the file, the line and the cause, and OSError if it cannot be opened.
    """
    with faults_of(path):
        root, lines = parse_xml(read_bytes(path) if encoding is None else read_text(path, encoding))
        graph = _only_graph(root, lines)
        node_lines, keys = _node_lines(graph, lines), _keys(root, lines)
        is_directed = _check_edges(graph, node_lines, lines, undirected)
        edge_header, edges = _rows(graph, "edge", keys, lines, naming)
        header, nodes = _rows(graph, "node", keys, lines, naming)
        columns, doubts = set(header.ours.values()), header.doubts + edge_header.doubts
        if "weight" in columns and is_directed and not columns & _OF_PLANTS:
            doubts.append("the nodes' 'weight' does not count, unless they have a 'fixed' too")
            nodes.carried["weight (input)"] = nodes.column("weight")
            nodes.cells.pop("weight", None)
        with RowChecks(nodes.lines) as checks:
            on_nodes = stated.node_records(nodes, _parsed(nodes, NODES.optional), checks)
        with RowChecks(edges.lines) as checks:
            on_arcs = stated.arc_records(edges, _parsed(edges, ARC_NUMBERS), checks)
        if not on_arcs.count:
            raise ParseError("there are no arcs")
        doubts += stated.doubts_about_costs(on_arcs, "arc")
        doubts += stated.doubts_about_costs(on_nodes, "node")
        index = {name: k for k, name in enumerate(node_lines)}
        tails, heads = (
            np.array([index[edge.attrib[end]] for edge in graph.findall("edge")])
            for end in ("source", "target")
        )
        places = [f"edge {k + 1}" for k in range(on_arcs.count)]
        network = Network(
            [*index],
            on_nodes,
            tails,
            heads,
            places,
            on_arcs,
            is_directed,
            "demand" in columns,
            doubts,
        )
        stated.check_demands_have_arcs(network, nodes.lines)
        return network


def _parsed(body: Body, names: tuple[str, ...]) -> dict[str, Parsed]:
    return {name: parsed_by(parse_limit, body.cells[name]) for name in names if name in body.cells}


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


def _node_lines(graph: Element, lines: Lines) -> dict[Hashable, int]:
    found: dict[Hashable, int] = {}
    for node in graph.findall("node"):
        name = node.get("id")
        if not name:
            raise ParseError("a node has no id", lines[node])
        if name in found:
            cause = f"node {quote(name)} is already listed on line {found[name]}"
            raise ParseError(cause, lines[node])
        found[name] = lines[node]
    return found


def _check_edges(
    graph: Element, nodes: dict[Hashable, int], lines: Lines, undirected: bool
) -> bool:
    """Returns whether they are directed."""
    usual, ways = "true" if graph.get("edgedefault") == "directed" else "false", set()
    for edge in graph.findall("edge"):
        ways.add(edge.get("directed", usual) in ("true", "1") and not undirected)
        if len(ways) > 1:
            remedy = "make them all alike, or take them all as undirected with --undirected"
            raise ParseError(f"some edges are directed and some are not; {remedy}", lines[edge])
        for end in ("source", "target"):
            if (name := edge.get(end, "")) not in nodes:
                raise ParseError(f"the {end} {quote(name)} is not a node of the graph", lines[edge])
    return all(ways)


def _keys(root: Element, lines: Lines) -> dict[str, _Key]:
    keys: dict[str, _Key] = {}
    spellings: dict[str, str] = {}
    for key in root.findall("key"):
        identifier = key.get("id", "")
        if identifier in keys:
            raise ParseError(f"the key {quote(identifier)} is declared twice", lines[key])
        name = "#" if "yfiles.type" in key.attrib else key.get("attr.name", identifier).strip()
        name = spellings.setdefault(name.lower(), name) or "#"
        default = key.findtext("default", "").strip()
        keys[identifier] = _Key(name, key.get("for", "all"), default, lines[key])
    return keys


def _rows(
    graph: Element, kind: str, keys: dict[str, _Key], lines: Lines, naming: Naming
) -> tuple[Header, Body]:
    """The nodes or the edges as a table, whose columns are the keys."""
    elements, schema = graph.findall(kind), _SCHEMAS[kind]
    own = [key for key in keys.values() if key.domain == kind or _is_also_for(key, kind)]
    defaults = {key.name: key.default for key in own if key.default}
    values = [defaults | _values(element, keys, lines, schema.optional) for element in elements]
    names = list(dict.fromkeys([key.name for key in own] + [k for each in values for k in each]))
    try:
        header = naming.resolve(names, schema, 0)
    except ParseError as error:
        error.line = next((key.line for key in own if quote(key.name) in str(error)), 0)
        raise
    cells = ([each.get(name, "") for name in names] for each in values)
    return header, rows_under(
        header, names, zip(map(lines.__getitem__, elements), cells, strict=True)
    )


def _is_also_for(key: _Key, kind: str) -> bool:
    """A key for "all" with the name of an edge's number is the edges' alone, and likewise a node's."""
    name, is_all = key.name.lower(), key.domain == "all"
    if name in ARCS.optional or name in NODES.optional:
        return is_all and (kind == "edge") == (name in ARCS.optional)
    return is_all


def _values(
    element: Element, keys: dict[str, _Key], lines: Lines, ours: tuple[str, ...]
) -> dict[str, str]:
    values: dict[str, str] = {}
    for data in element.findall("data"):
        identifier = data.get("key", "")
        if identifier not in keys:
            raise ParseError(f"the key {quote(identifier)} is not declared", lines[data])
        name, text = keys[identifier].name, "".join(data.itertext()).strip()
        if text and values.setdefault(name, text) != text and name.lower() in ours:
            raise ParseError(f"two different values for {name!r}", lines[data])
    return values
