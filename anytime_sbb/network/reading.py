"""Files and frames as graphs."""

import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import compress
from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.io.networks.network_file import read_network
from anytime_sbb.io.networks.stated_network import Network, Records, Tier
from anytime_sbb.io.networks.table import are_set
from anytime_sbb.model.statement.library_costs import FixedCharge, Linear, Power
from anytime_sbb.model.statement.tiers import Tiers
from anytime_sbb.network.edge_lists import EdgeList, fill
from anytime_sbb.network.keywords import CARRIED, NEEDED
from heuristics.compiled.kernels import without_collection

_OF_NODES = {
    "supply": "supply",
    "penalty": "penalty",
    "node_cost": "cost",
    "node_capacity": "capacity",
}
_CODE = re.compile(r"\n(?:0[0-9]|[0-9]{16,}\n)")

_Column = tuple[np.ndarray, list]
"""Which rows have an attribute, and a value for every row."""


def read(
    arcs: Any,
    nodes: Any = None,
    *,
    tiers: Any = None,
    undirected: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> Any:
    """A multigraph that `min_concave_cost_flow` takes without keywords.

    arcs, nodes: each a pandas frame, or the path of a text table or an .xlsx workbook. A workbook
        or a GraphML file as `arcs` may hold the nodes too.
    tiers: such a table of sizes and prices. They are for every arc, times its `length`, unless the
        arcs or the nodes have a column `tiers` that names one of its lists.
    undirected: let flow use each edge either way.
    encoding: the code page of text files, such as "cp1250".
    columns: the table's names for ours, or one number for all rows, as in
        `{"coefficient": "length", "exponent": 0.6}`. Any other column becomes an attribute.

    Raises `ModelError` with the place and the cause, or `OSError` if a file cannot be opened.
    """
    with without_collection():
        network, _ = read_network(
            arcs, nodes, tiers=tiers, undirected=undirected, encoding=encoding, columns=columns
        )
        for doubt in network.doubts:
            warnings.warn(doubt, UserWarning, stacklevel=2)
        return graph_of(network)


@without_collection()
def graph_of(network: Network) -> Any:
    G = nx.MultiDiGraph() if network.is_directed else nx.MultiGraph()
    lists = {name: _as_tiers(tiers) for name, tiers in network.tiers.items()}
    nodes, arcs = network.on_nodes, network.on_arcs
    on_nodes = _attributes(nodes, ("demand", "supply", "penalty", "capacity", "x", "y"), lists)
    on_edges = _attributes(arcs, ("capacity", "lower", "weight"), lists)
    G.graph[CARRIED] = sorted(
        (nodes.carried.keys() & on_nodes.keys()) | (arcs.carried.keys() & on_edges.keys())
    )
    G.graph[NEEDED] = {keyword: name for keyword, name in _OF_NODES.items() if name in on_nodes}
    edges = EdgeList(network.names, network.tails, network.heads, network.keys)
    fill(G, edges, _by_rows(on_nodes, nodes.count), _by_rows(on_edges, arcs.count))
    return G


def _as_tiers(tiers: list[Tier]) -> Tiers:
    ends: dict[float, Any] = {0.0: None}
    for tier in tiers:
        ends.setdefault(tier.least, None)
        ends[tier.size] = tier.cost()
    return Tiers(list(ends), list(ends.values())[1:])


def _attributes(
    found: Records, kept: tuple[str, ...], lists: dict[str, Tiers]
) -> dict[str, _Column]:
    """Those that some row has."""
    columns = {name: _carried(cells) for name, cells in found.carried.items()}
    for name in filter(found.numbers.__contains__, kept):
        columns[name] = found.has(name), found.numbers[name].tolist()
    columns["cost"] = _costs(found, lists, with_weight="weight" not in kept)
    return {name: column for name, column in columns.items() if column[0].any()}


def _by_rows(columns: dict[str, _Column], count: int) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, (is_set, values) in columns.items():
        pairs = zip(rows, values, strict=True)
        for row, value in pairs if is_set.all() else compress(pairs, is_set.data):
            row[name] = value
    return rows


def _costs(found: Records, lists: dict[str, Tiers], *, with_weight: bool) -> _Column:
    """Rows with the same numbers share one cost."""
    fixed, coefficient = found.get("fixed", 0.0), found.get("coefficient", 0.0)
    weight = found.get("weight", 0.0) * with_weight
    curves: list[tuple[np.ndarray, Any, list[np.ndarray]]] = [
        (fixed != 0, FixedCharge, [fixed]),
        (coefficient != 0, Power, [coefficient, found.get("exponent", 1.0)]),
        (weight != 0, Linear, [weight]),
    ]
    if found.tiers:
        places, each = {name: k for k, name in enumerate(lists)}, [*lists.values()]
        which = np.array([-1 if name is None else places[name] for name in found.tiers])
        curves.append((which >= 0, partial(_scaled, each), [which, found.get("scale", -1.0)]))
    curves = [curve for curve in curves if curve[0].any()]
    if not curves:
        return np.zeros(found.count, bool), []
    rows, kinds = _distinct([column for *_, columns in curves for column in columns])
    costs, has_cost = np.full(len(rows), None), np.zeros(len(rows), bool)
    for is_stated, make, columns in curves:
        at = np.flatnonzero(is_stated[rows])
        made = np.fromiter(map(make, *(own[rows[at]].tolist() for own in columns)), object, len(at))
        is_added = has_cost[at]
        made[is_added] = costs[at[is_added]] + made[is_added]
        costs[at], has_cost[at] = made, True
    return has_cost[kinds], costs[kinds].tolist()


def _scaled(lists: list[Tiers], k: int, scale: float) -> Tiers:
    return lists[k] if scale < 0 else scale * lists[k]


def _distinct(columns: list[np.ndarray]) -> tuple[Indices, Indices]:
    """The first row of each kind, in the table's order, and each row's kind."""
    order = np.lexsort(columns)
    is_new = np.append(True, np.any([np.diff(column[order]) != 0 for column in columns], axis=0))
    first = np.empty_like(order)
    first[order] = order[is_new][is_new.cumsum() - 1]
    is_first = first == np.arange(len(first))
    return np.flatnonzero(is_first), (is_first.cumsum() - 1)[first]


def _carried(cells: list) -> _Column:
    """A column of plain numbers holds floats, so that it can serve as `scale`."""
    is_set = are_set(cells)
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    if (numbers := _plain_numbers(texts)) is None:  # Equal texts need only one copy.
        taken: Iterator = map(dict[str, str]().setdefault, texts, texts)
    else:
        taken = iter(numbers)
    if len(texts) == len(cells):
        return is_set, list(taken)
    return is_set, [next(taken) if isinstance(cell, str) and cell else cell for cell in cells]


def _plain_numbers(texts: list[str]) -> list[float] | None:
    """None if one is no finite number, or is a code such as 007 or 1_2."""
    try:
        numbers = list(map(float, texts))
    except ValueError:
        return None
    lines = "\n".join(["", *texts, ""])
    is_plain = np.isfinite(numbers).all() and "_" not in lines and not _CODE.search(lines)
    return numbers if is_plain else None
