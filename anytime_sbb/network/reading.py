"""Files and frames as graphs."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from anytime_sbb.io.networks.network_file import read_network
from anytime_sbb.io.networks.stated_network import Network, Numbers, Tier
from anytime_sbb.model.statement.library_costs import FixedCharge, Linear, Power
from anytime_sbb.model.statement.tiers import Tiers
from anytime_sbb.network.keywords import CARRIED, NEEDED
from heuristics.compiled.kernels import without_collection

_OF_NODES = {
    "supply": "supply",
    "penalty": "penalty",
    "node_cost": "cost",
    "node_capacity": "capacity",
}
_CODE = re.compile(r"_|^0[0-9]|^[0-9]{16,}$")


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
    network, _ = read_network(
        arcs, nodes, tiers=tiers, undirected=undirected, encoding=encoding, columns=columns
    )
    for doubt in network.doubts:
        warnings.warn(doubt, UserWarning, stacklevel=2)
    return graph_of(network)


@without_collection()
def graph_of(network: Network) -> Any:
    G = nx.MultiDiGraph() if network.is_directed else nx.MultiGraph()
    on_nodes = _as_attributes(network.carried.get(node, {}) for node in network.nodes)
    on_edges = _as_attributes(arc.carried for arc in network.arcs)
    G.graph[CARRIED] = sorted({name for data in on_nodes + on_edges for name in data})
    lists = {name: _as_tiers(tiers) for name, tiers in network.tiers.items()}
    for data, numbers in zip(on_nodes, network.nodes.values(), strict=True):
        data |= _with_cost(numbers, ("demand", "supply", "penalty", "capacity", "x", "y"), lists)
    for data, arc in zip(on_edges, network.arcs, strict=True):
        data |= _with_cost(arc.numbers, ("capacity", "lower", "weight"), lists)
    G.add_nodes_from(zip(network.nodes, on_nodes, strict=True))
    G.add_edges_from((*arc[:3], data) for arc, data in zip(network.arcs, on_edges, strict=True))
    present = {name for data in on_nodes for name in data}
    G.graph[NEEDED] = {keyword: name for keyword, name in _OF_NODES.items() if name in present}
    return G


def _as_tiers(tiers: list[Tier]) -> Tiers:
    ends: dict[float, Any] = {0.0: None}
    for tier in tiers:
        ends.setdefault(tier.least, None)
        ends[tier.size] = tier.cost()
    return Tiers(list(ends), list(ends.values())[1:])


def _with_cost(numbers: Numbers, kept: tuple[str, ...], lists: dict[str, Tiers]) -> dict[str, Any]:
    attributes: dict[str, Any] = {name: numbers[name] for name in kept if name in numbers}
    costs: list[Any] = [FixedCharge(numbers["fixed"])] if numbers.get("fixed") else []
    if numbers.get("coefficient"):
        costs.append(Power(numbers["coefficient"], numbers.get("exponent", 1.0)))
    if "weight" not in kept and numbers.get("weight"):
        costs.append(Linear(numbers["weight"]))
    if "tiers" in numbers:
        tiers = lists[numbers["tiers"]]
        costs.append(numbers["scale"] * tiers if "scale" in numbers else tiers)
    return attributes | {"cost": sum(costs[1:], costs[0])} if costs else attributes


def _as_attributes(carried: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Copies, in which a column of plain numbers holds floats, so that it can serve as `scale`."""
    rows = [dict(row) for row in carried]
    for name in {name for row in rows for name in row}:
        texts = [row for row in rows if isinstance(row.get(name), str)]
        if all(_is_plain_number(row[name]) for row in texts):
            for row in texts:
                row[name] = float(row[name])
    return rows


def _is_plain_number(text: str) -> bool:
    """A code such as 007 or 1_2 is not."""
    try:
        return math.isfinite(float(text)) and not _CODE.search(text)
    except ValueError:
        return False
