"""Writes a graph's undirected edges, supplies, penalties and node costs as plain arcs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.statement.library_costs import Cost, Linear, atoms_of
from anytime_sbb.model.statement.tiers import Tiers, pieces_of
from anytime_sbb.model.terms.gateway import Gateway
from anytime_sbb.network.arc_tiers import pieces_within, tiered
from anytime_sbb.network.graph_data import GraphData, ImpossibleEdge
from anytime_sbb.tolerances import LAST_DIGITS
from heuristics.compiled.cost_table import CONSTANT, HINGE, owners_of

EDGE, INTAKE, SUPPLY, UNMET, BACK = range(5)
"""The kinds of arc, in their order. An intake leads from a node's inlet to the node itself."""


class ArcData(NamedTuple):
    """The graph's nodes come first, then the inlets, and then a root that feeds every supply.

    Each arc's `owner` is the edge or the node that it stands for.
    """

    kinds: Indices
    owners: Indices
    tails: Indices
    heads: Indices
    lower: Vector
    upper: Vector
    weight: Vector
    costs: CostList
    demand: Vector

    def of(self, kind: int) -> slice:
        return slice(*np.searchsorted(self.kinds, [kind, kind + 1]).tolist())


def expand(graph: GraphData, meter: Meter) -> ArcData:
    count, each = len(graph.nodes), np.arange(len(graph.edges))
    charged, inlets = graph.node_costs.variables, np.arange(count)
    split = np.union1d(np.flatnonzero(np.isfinite(graph.node_capacity)), charged)
    inlets[split], root = count + np.arange(len(split)), count + len(split)
    fed = np.flatnonzero(graph.supply >= 0)
    optional = np.flatnonzero(np.isfinite(graph.penalty) & (graph.demand != 0))
    amounts = graph.demand[optional]
    unmet_ends = np.where(amounts > 0, root, optional), np.where(amounts > 0, optional, root)
    on_edges = graph.lower, graph.upper, graph.weight
    groups: list[tuple] = [
        (EDGE, each, graph.tails, inlets[graph.heads], *on_edges),
        (INTAKE, split, inlets[split], split, 0.0, graph.node_capacity[split], 0.0),
        (SUPPLY, fed, root, inlets[fed], 0.0, graph.supply[fed], 0.0),
        (UNMET, optional, *unmet_ends, 0.0, abs(amounts), graph.penalty[optional]),
    ]
    costs = [
        (graph.costs.variables, graph.costs),
        (len(each) + inlets[charged] - count, graph.node_costs),
    ]
    if not graph.is_directed:
        if graph.lower.any():
            edge = graph.edges[int((graph.lower != 0).argmax())]
            remedy = "use a directed graph, since a least flow needs a direction"
            raise ModelError(f"the undirected edge {edge!r} has a lower bound: {remedy}")
        first = sum(len(group[1]) for group in groups)
        costs.append((first + graph.costs.variables, _for_ways_back(graph.costs, meter)))
        groups.append((BACK, each, graph.heads, inlets[graph.tails], *on_edges))
    demand = np.append(graph.demand, np.zeros(len(split)))
    if len(fed) or len(optional):
        total = math.fsum(demand)  # What is left of −0.4 + 0.3 + 0.1 is no demand on any supply.
        demand = np.append(demand, -total if abs(total) > LAST_DIGITS * abs(demand).sum() else 0.0)
    fields = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    arcs = ArcData._make((*map(np.concatenate, fields), CostList.joined(costs), demand))
    _keep_within_tiers(graph, arcs, meter)
    return arcs


def _keep_within_tiers(graph: GraphData, arcs: ArcData, meter: Meter) -> None:
    for j, tiers in meter.ticking(tiered(arcs.costs).items()):
        lower, upper = arcs.lower.item(j), arcs.upper.item(j)
        if not (pieces := pieces_within(tiers, lower, upper)):
            wanted = f"must carry from {lower:.10g} to {upper:.10g}"
            name = name_of_arc(graph, arcs, j)
            raise ImpossibleEdge(f"{name} {wanted}, but its Tiers allow no such amount")
        arcs.lower[j], arcs.upper[j] = max(lower, 0.0), pieces[-1].right


def _for_ways_back(costs: CostList, meter: Meter) -> CostList:
    may_cost_idle = (costs.table.kinds == CONSTANT) | (costs.table.kinds == HINGE)
    places = sorted({*costs.others, *owners_of(costs.table)[may_cost_idle].tolist()})
    each = ((k, costs.curve(k)) for k in meter.ticking(places))
    changed = {k: back for k, forth in each if (back := _from_zero(forth, meter)) is not forth}
    return costs.replaced(changed, meter.tick) if changed else costs


def _from_zero(cost: Callable[[float], float], meter: Meter) -> Callable[[float], float]:
    """What an edge costs while it is idle is paid once, by its first direction."""
    first = pieces_of(cost)[0].cost if isinstance(cost, Tiers) else cost
    if isinstance(first, Cost) and not any(a[0] in (CONSTANT, HINGE) for a in atoms_of(first)):
        return cost
    idle = Gateway(meter, 1.0).cost(first, 0.0)
    return (Linear(0) - idle) + cost if idle and np.isfinite(idle) else cost


def name_of_arc(graph: GraphData, arcs: ArcData, arc: int) -> str:
    kind, owner = arcs.kinds[arc], arcs.owners[arc]
    if kind in (EDGE, BACK):
        return f"edge {graph.edges[owner]!r}"
    role = {INTAKE: "", SUPPLY: "the supply of ", UNMET: "the unmet demand of "}[kind]
    return f"{role}node {graph.nodes[owner]!r}"
