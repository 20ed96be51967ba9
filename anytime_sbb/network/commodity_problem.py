"""A graph with stated commodities as a `Problem`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.incidence import Routing
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_number
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.network.commodity_source import CommoditySource
from anytime_sbb.network.expansion import BACK, name_of_arc
from anytime_sbb.network.flow_limits import falls, incidence
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.graph_problem import FlowProblem, JointCost, checked_arcs, joint_function
from anytime_sbb.tolerances import ROUNDING

_MOST_VARIABLES = 20_000_000


def commodity_problem(
    graph: GraphData,
    joint_cost: JointCost | None,
    stated: tuple[Indices, Indices, Vector],
    meter: Meter,
) -> FlowProblem:
    """Variable j is the total on `edges[j]`. The commodities of one source share their variables."""
    (arcs, tiers), (sources, targets, amounts) = checked_arcs(graph, meter), stated
    size, nodes, is_sent = arcs.of(BACK).start, len(arcs.demand), sent(stated)
    if (arcs.lower < 0).any():
        name = name_of_arc(graph, arcs, int(arcs.lower.argmin()))
        raise ModelError(f"{name} has a negative lower bound, which commodities cannot use")
    is_stepped = tiers.rising_from(arcs.weight) > arcs.lower
    if is_stepped.any() and not graph.is_directed:
        cause = "forbid or discount amounts, which a commodity could reach by going to and fro"
        remedy = "use a directed graph, or Tiers that rise from zero without a gap"
        name = name_of_arc(graph, arcs, int(is_stepped.argmax()))
        raise ModelError(f"the Tiers of {name} {cause} on an undirected edge: {remedy}")
    origins, rows = np.unique(sources[is_sent], return_inverse=True)
    if (count := len(origins) * len(arcs.tails)) > _MOST_VARIABLES:
        remedy = f"the limit is {_MOST_VARIABLES:,}, so merge nearby sources"
        raise ModelError(f"the commodities' sources times the arcs are {count:,}; {remedy}")
    wanted = sparse.coo_array((amounts[is_sent], (rows, targets[is_sent])), (len(origins), nodes))
    wanted.sum_duplicates()
    links = np.append(np.arange(size), arcs.owners[size:])
    pairs = wanted.row.astype(np.int64), wanted.col.astype(np.int64), wanted.data
    routing = Routing(arcs.tails, arcs.heads, links, nodes, origins, *pairs)

    demand, supplies = wanted.toarray(), wanted.sum(axis=1)
    demand[np.arange(len(origins)), origins] = -supplies
    places = np.tile(links, len(origins)), np.arange(count)
    totals = [-sparse.identity(size), sparse.csr_array((np.ones(count), places), (size, count))]
    balances = [None, sparse.kron(sparse.identity(len(origins)), incidence(arcs))]
    joint = joint_function(graph, joint_cost, slice(0, 0))
    if joint or arcs.lower.any() or falls(arcs, arcs.kinds != BACK, meter).any():
        supplies = np.full(len(origins), np.inf)  # A cycle may be worth its flow.
    circling = tiers.rising_from(arcs.weight)[is_stepped].sum()
    most = np.minimum(arcs.upper[:size], (supplies.sum() + circling) * (1 + ROUNDING))
    each = np.minimum((supplies[:, None] + circling) * (1 + ROUNDING), arcs.upper)
    upper = np.append(most, each)
    bounds = np.column_stack([np.append(arcs.lower[:size], np.zeros(count)), upper])
    costs = {j: cost for j, cost in arcs.costs.items() if j < size}
    objective = Separable(costs, np.append(arcs.weight[:size], np.zeros(count)))
    matrix = sparse.bmat([totals, balances], format="csr")
    sides = np.append(np.zeros(size), demand)
    source = CommoditySource(graph, arcs, tiers, stated, routing, (matrix, sides), bounds)
    problem = FlowProblem(source, objective, joint, matrix, sides, bounds)
    problem.routing = routing
    return problem


def sent(stated: tuple[Indices, Indices, Vector]) -> np.ndarray:
    sources, targets, amounts = stated
    return (sources != targets) & (amounts > 0)


def read_commodities(commodities: Any, graph: GraphData) -> tuple[Indices, Indices, Vector]:
    """The sources, targets and amounts."""
    form = "commodities must list triples (source, target, amount)"
    if not isinstance(commodities, Iterable) or isinstance(commodities, str | dict):
        raise ModelError(f"{form}, and not be a {type(commodities).__name__}")
    for name in ("supply", "penalty"):
        if not np.isnan(getattr(graph, name)).all():
            raise ModelError(f"{name} does not go with commodities, each of which is sent in full")
    if hasattr(commodities, "itertuples"):
        commodities = commodities.itertuples(index=False, name=None)
    index, rows = {node: i for i, node in enumerate(graph.nodes)}, []
    for item in commodities:
        try:
            source, target, amount = item
            unknown = [end for end in (source, target) if end not in index]
        except (TypeError, ValueError):
            raise ModelError(f"{form}, unlike {item!r}") from None
        if unknown:
            raise ModelError(f"the commodity {item!r} names {unknown[0]!r}, which is not a node")
        if as_number(amount, f"the amount from {source!r} to {target!r}") < 0:
            raise ModelError(f"the commodity {item!r} has a negative amount; swap its ends")
        rows.append((index[source], index[target], amount))
    sources, targets, amounts = np.array(rows, np.float64).reshape(-1, 3).T
    stated = sources.astype(np.int64), targets.astype(np.int64), amounts
    if not sent(stated).any():
        raise ModelError("commodities is empty, or sends nothing from one node to another")
    if not graph.edges:
        raise ModelError("the graph has no edge for the commodities")
    return stated
