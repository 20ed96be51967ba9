"""Makes a network from a table of arcs and a table of nodes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import chain, count, filterfalse

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.io.networks import stated_network as stated
from anytime_sbb.io.networks.columns import NODES
from anytime_sbb.io.networks.stated_network import ARC_NUMBERS, Network, Records
from anytime_sbb.io.networks.table import RowChecks, Table, are_set
from anytime_sbb.io.networks.table_numbers import parsed_columns
from anytime_sbb.io.syntax import ParseError, quote

_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")
# Cyrillic, East Asian or damaged UTF-8 text, when it is taken as Windows-1252.
_GARBLED = re.compile(r"[\x80-\xff]{4}|[ÂÃ][\x80-\xbf]|[\x80-\x9fƒ][@-~][\x80-\x9fƒ]|[£¥³¹][a-zó]")


def network_of(arcs: Table, nodes: Table | None, *, is_directed: bool) -> Network:
    """A node that only the arcs name has no demand. Raises ModelError, naming the row at fault."""
    columns = () if nodes is None else (*nodes.header.ours.values(), *nodes.header.constants)
    doubts, index, on_nodes = [*arcs.header.doubts], dict[Hashable, int](), Records(0)
    with arcs.faults():
        ends, on_arcs = _arcs(arcs)
        doubts += stated.doubts_about_costs(on_arcs, "arc")
    if nodes is not None:
        with nodes.faults():
            index, on_nodes = _nodes(nodes)
            doubts += nodes.header.doubts + stated.doubts_about_costs(on_nodes, "node")
    with arcs.faults():
        names, tails, heads = _numbered(index, ends, arcs.body.lines)
    keys = [f"{arcs.unit} {line}" for line in arcs.body.lines.tolist()]
    network = Network(
        names,
        on_nodes.padded(len(names)),
        tails,
        heads,
        keys,
        on_arcs,
        is_directed,
        "demand" in columns,
        doubts,
    )
    if nodes is not None:
        with nodes.faults():
            stated.check_demands_have_arcs(network, nodes.body.lines)
    doubts.extend(_doubts_about_names(network))
    return network


def commodities_of(table: Table, network: Network) -> list[tuple[Hashable, Hashable, float]]:
    with table.faults(), RowChecks(table.body.lines) as checks:
        sources, targets = (_names(table, end, checks) for end in ("source", "target"))
        for ends in (sources, targets):
            _refuse_unknown(ends, set(network.names), checks)
        found = stated.records_of(table.body, parsed_columns(table, ["amount"]), checks)
        amounts = found.get("amount", -1.0)
        checks.refuse(amounts < 0, lambda _: "the amount is empty or negative")
    network.doubts.extend(table.header.doubts)
    return list(zip(sources, targets, amounts.tolist(), strict=True))


def _refuse_unknown(ends: list, known: set, checks: RowChecks) -> None:
    is_unknown = np.array([end not in known for end in ends], bool)
    checks.refuse(is_unknown, lambda k: f"{quote(str(ends[k]))} is not a node of the network")


def _doubts_about_names(network: Network) -> Iterator[str]:
    found = network.on_nodes
    is_one_sided = network.are_among(network.tails) != network.are_among(network.heads)
    has_numbers = np.any([found.have_tiers(), *map(found.has, found.numbers)], axis=0)
    dead = np.flatnonzero(is_one_sided & ~has_numbers)
    if len(dead) and network.is_directed and network.states_demands:
        others = f" (and {len(dead) - 1} more)" if len(dead) > 1 else ""
        yield (
            f"no flow can pass node {quote(str(network.names[dead[0]]))}{others}, which has no demand "
            "and arcs on one side only; check its spelling, or list it with the demand 0"
        )
    foreign = filterfalse(str.isascii, map(str, network.names))
    if garbled := next(filter(_GARBLED.search, foreign), None):
        yield f"if the name {quote(garbled)} is garbled, save the tables as UTF-8, or use --encoding"


def _arcs(table: Table) -> tuple[list[list], Records]:
    """The sources and the targets, and the rest."""
    if not len(table.body.lines):
        raise ParseError("there are no arcs")
    with RowChecks(table.body.lines) as checks:
        ends = [_names(table, end, checks) for end in ("source", "target")]
        return ends, stated.arc_records(table.body, parsed_columns(table, ARC_NUMBERS), checks)


def _nodes(table: Table) -> tuple[dict[Hashable, int], Records]:
    """Each node's row, and the rest."""

    def twice(k: int) -> str:
        line = lines[firsts[k]]
        return f"node {quote(str(names[k]))} is already listed on {table.unit} {line}"

    if not len(lines := table.body.lines):
        raise ParseError("there are no nodes")
    with RowChecks(lines) as checks:
        names, index = _names(table, "node", checks), dict[Hashable, int]()
        firsts = np.fromiter(map(index.setdefault, names, count()), np.int64, len(names))
        checks.refuse(firsts != np.arange(len(names)), twice)
        return index, stated.node_records(table.body, parsed_columns(table, NODES.optional), checks)


def _names(table: Table, column: str, checks: RowChecks) -> list:
    """A name is text, though a sheet may hold it as a number. A frame's labels stay as they are."""
    cells = table.body.column(column)
    checks.refuse(~are_set(cells), lambda _: f"the {column} is empty")
    if odd := {kind for kind in set(map(type, cells)) if not issubclass(kind, Hashable)}:
        checks.refuse(
            np.array([type(cell) in odd for cell in cells]),
            lambda k: f"the {column} {cells[k]!r} cannot be a node, since it is not hashable",
        )
        return ["" if type(cell) in odd else cell for cell in cells]
    return cells if table.delimiter else list(map(str, cells))


def _numbered(
    listed: dict[Hashable, int], ends: list[list], lines: Indices
) -> tuple[list[Hashable], Indices, Indices]:
    """All names, with the listed ones first, and the tails and heads.

    A second spelling of a name would cut its node in two, so it has to be listed to count.
    """
    index = defaultdict(count(len(listed)).__next__, listed)
    in_turn = chain.from_iterable(zip(*ends, strict=True))
    pairs = np.fromiter(map(index.__getitem__, in_turn), np.int64, 2 * len(lines)).reshape(-1, 2)
    names = list(index)
    spellings = {_essence(str(node)): node for node in listed} if len(names) > len(listed) else {}
    for k, node in enumerate(names[len(listed) :], len(listed)):
        if (other := spellings.setdefault(_essence(str(node)), node)) != node:
            remedy = "spell them alike, or list both in the table of nodes if they differ"
            shown = (quote(name) if isinstance(name, str) else name for name in (node, other))
            line = lines.item((pairs == k).any(axis=1).argmax())
            raise ParseError("node {} looks like {}; {}".format(*shown, remedy), line)
    return names, pairs[:, 0], pairs[:, 1]


def _essence(name: str) -> str:
    """What is left of a name without letter case, spacing, a final stop and leading zeros."""
    if name.isascii() and name.isdigit():
        return name.lstrip("0")
    if number := _WHOLE_NUMBER.fullmatch(name):
        return number[1].lstrip("0")
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")
