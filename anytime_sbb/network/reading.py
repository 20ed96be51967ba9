"""Files and frames as graphs."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, reduce
from itertools import compress, islice, repeat
from operator import add
from typing import Any

import networkx as nx
import numpy as np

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
_SHARED_COSTS = 2**14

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


def _costs(found: Records, lists: dict[Any, Tiers], *, with_weight: bool) -> _Column:
    """Rows with the same numbers share one cost."""

    def listed(name: str, default: Any) -> Iterable:
        if not (is_set := found.has(name)).any():
            return repeat(default)
        values = found.numbers[name]
        if (values == values[0]).all():
            return repeat(values.item(0))
        return (
            values if is_set.all() else np.where(is_set, values.astype(object), default)
        ).tolist()

    prices = ("fixed", "coefficient", *["weight"] * with_weight)
    has_cost = np.any([found.have_tiers(), *(found.get(name, 0) != 0 for name in prices)], axis=0)
    if not has_cost.any():
        return has_cost, []
    costs = map(
        lru_cache(_SHARED_COSTS)(_cost),
        *(listed("fixed", 0), listed("coefficient", 0), listed("exponent", 1.0)),
        listed("weight", 0) if with_weight else repeat(0),
        map(lists.get, found.tiers) if found.tiers else repeat(None),
        listed("scale", None),
    )
    return has_cost, list(islice(costs, found.count))


def _cost(
    fixed: float, coefficient: float, exponent: float, weight: float, tiers: Any, scale: Any
) -> Any:
    costs: list[Any] = [FixedCharge(fixed)] if fixed else []
    if coefficient:
        costs.append(Power(coefficient, exponent))
    if weight:
        costs.append(Linear(weight))
    if tiers is not None:
        costs.append(tiers if scale is None else scale * tiers)
    return reduce(add, costs) if costs else None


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
