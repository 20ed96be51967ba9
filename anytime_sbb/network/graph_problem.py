"""A graph as a `Problem`."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.objectives import Function, Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.network.arc_tiers import ArcTiers
from anytime_sbb.network.expansion import (
    BACK,
    EDGE,
    INTAKE,
    ArcData,
    expand,
    name_of_arc,
)
from anytime_sbb.network.flow_limits import falls, implied_capacities, incidence
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.graph_source import Flow, GraphSource
from anytime_sbb.network.infeasibility import balanced_demand

JointCost = tuple[Iterable[tuple[Hashable, ...]], Callable[[Vector], float]]


class FlowProblem(Problem):
    """Variable j is the flow on `edges[j]`. Any further ones are for the nodes and the ways back.

    The methods turn a point into what `min_concave_cost_flow` returns under the same names.
    """

    source: GraphSource

    def __init__(
        self,
        source: GraphSource,
        costs: Separable,
        joint: Function | None,
        A: Sparse,
        b: Vector,
        bounds: Any,
    ) -> None:
        self.source = source
        super().__init__(costs if joint is None else costs + joint, A_eq=A, b_eq=b, bounds=bounds)

    @cached_property
    def edges(self) -> list[tuple[Hashable, ...]]:
        return list(self.source.graph.edges)

    def flow(self, x: Vector) -> Flow:
        """flow[u][v], or flow[u][v][key] for a multigraph, with the zeros included."""
        return self.source.as_flow(self.source.arc_flows(x))

    def flows(self, x: Vector) -> Sequence[Flow] | None:
        """Each commodity's own flow, in the order in which they were given. None without any."""
        return self.source.commodity_flows(x)

    def supplied(self, x: Vector) -> dict[Hashable, float]:
        """What each node with a `supply` adds."""
        return self.source.supplied(x)

    def unmet(self, x: Vector) -> dict[Hashable, float]:
        """What each node with a `penalty` goes without."""
        return self.source.unmet(x)

    def graph(self, x: Vector) -> Any:
        """The edges in use, each with `flow` and `paid`. Nodes have what they pay, add and lack."""
        return self.source.used_graph(x, Meter())


def checked_arcs(graph: GraphData, meter: Meter) -> tuple[ArcData, ArcTiers]:
    """On an undirected edge, a cost that falls would be earned twice by sending flow both ways."""
    arcs = expand(graph, meter)
    is_two_way = np.isin(arcs.kinds, (EDGE, INTAKE))
    if not graph.is_directed and (is_falling := falls(arcs, is_two_way, meter)).any():
        name = name_of_arc(graph, arcs, int(is_falling.argmax()))
        remedy = "give it a capacity within which it rises, or use a directed graph"
        raise ModelError(
            f"in an undirected graph no cost may fall, as that of {name} does: {remedy}"
        )
    return arcs, ArcTiers(arcs.costs, arcs.lower, arcs.upper, meter)


def single_flow_problem(
    graph: GraphData, joint_cost: JointCost | None, meter: Meter
) -> FlowProblem:
    arcs, tiers = checked_arcs(graph, meter)
    joint, pairs = joint_function(graph, joint_cost, arcs.of(BACK)), Problem.exclusive_pairs
    if not len(arcs.tails):  # A problem needs a variable and a row: a closed loop is both.
        loop, closed = np.zeros(1, np.int64), np.zeros(1)
        arcs = arcs._replace(tails=loop, heads=loop, lower=closed, upper=closed, weight=closed)
        arcs = arcs._replace(demand=arcs.demand if len(arcs.demand) else closed)
        tiers = ArcTiers(arcs.costs, closed, closed, meter)
    arcs = arcs._replace(demand=balanced_demand(arcs))
    if not graph.is_directed and len(tiers.arcs):
        pairs = _one_way_pairs(graph, arcs, tiers)
    bounds = np.column_stack([arcs.lower, implied_capacities(arcs, tiers, joint, meter)])
    source, costs = GraphSource(graph, arcs, tiers), Separable(arcs.costs, arcs.weight)
    problem = FlowProblem(source, costs, joint, incidence(arcs), arcs.demand, bounds)
    problem.exclusive_pairs = pairs
    return problem


def _one_way_pairs(graph: GraphData, arcs: ArcData, tiers: ArcTiers) -> Indices:
    """Flow both ways at once would reach a tier of the edge, or of either end, by a trick."""
    is_stepped = tiers.rising_from(arcs.weight) > arcs.lower
    intake, back = arcs.of(INTAKE), arcs.of(BACK).start
    nodes = arcs.owners[intake][is_stepped[intake]]
    is_paired = np.isin(graph.tails, nodes) | np.isin(graph.heads, nodes)
    is_paired |= is_stepped[arcs.of(EDGE)]
    arcs.upper[back + np.flatnonzero(graph.tails == graph.heads)] = 0  # A loop has one way.
    edges = np.flatnonzero(is_paired & (graph.tails != graph.heads))
    return np.column_stack([edges, back + edges])


def joint_function(graph: GraphData, joint_cost: JointCost | None, back: slice) -> Function | None:
    """`back` are the variables that add to the edges' own."""
    if joint_cost is None:
        return None
    try:
        edges, fun = joint_cost
        wanted = [tuple(edge) for edge in edges]
    except (TypeError, ValueError):
        raise ModelError("joint_cost must be a pair (edges, function of their flows)") from None
    index = {edge: j for j, edge in enumerate(graph.edges)}
    if not graph.is_directed:
        index |= {(v, u, *key): j for (u, v, *key), j in index.items()}
    for edge in wanted:
        if edge not in index:
            form = "(u, v, key)" if graph.is_multigraph else "(u, v)"
            raise ModelError(f"joint_cost names {edge!r}, which is not an edge {form} of the graph")
    if len(set(variables := [index[edge] for edge in wanted])) < len(wanted):
        raise ModelError("joint_cost names an edge twice")
    if back.start < back.stop and callable(fun):
        fun, variables = (
            partial(_of_both_ways, fun),
            variables + [back.start + j for j in variables],
        )
    return Function(fun, variables=variables)


def _of_both_ways(fun: Callable[[Vector], float], flows: Vector) -> float:
    return fun(flows.reshape(2, -1).sum(axis=0))
