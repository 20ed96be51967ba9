"""A graph as a `Problem`."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.objectives import Function, Separable, SeparableWithJoint
from anytime_sbb.model.problem import Problem
from anytime_sbb.network.flow_limits import implied_capacities, incidence
from anytime_sbb.network.graph_data import Attributes, GraphData, read_graph
from anytime_sbb.network.infeasibility import balanced_demand

JointCost = tuple[Iterable[tuple[Hashable, ...]], Callable[[Vector], float]]


class FlowProblem(Problem):
    """Variable j is the flow on `edges[j]`, and `flow(x)` gives a point in networkx's shape."""

    def __init__(self, data: GraphData, joint_cost: JointCost | None) -> None:
        self.edges = data.edges
        self._nodes = data.nodes
        joint = None if joint_cost is None else _joint_function(data, joint_cost)
        if not data.edges:  # A problem needs a variable and a row: a closed loop is both.
            loop, closed = np.zeros(1, np.int64), np.zeros(1)
            data = data._replace(tails=loop, heads=loop, lower=closed, upper=closed, weight=closed)
            data = data._replace(demand=data.demand if data.nodes else closed)
        self._data = data = data._replace(demand=balanced_demand(data))
        objective = Separable(data.costs, data.weight)
        super().__init__(
            objective if joint is None else SeparableWithJoint(objective, joint),
            A_eq=incidence(data),
            b_eq=data.demand,
            bounds=np.column_stack([data.lower, implied_capacities(data, joint)]),
        )

    def _name(self, variable: int) -> str:
        return f"edge {self.edges[variable]!r}"

    def flow(self, x: Vector) -> dict[Hashable, dict[Hashable, Any]]:
        """flow[u][v], or flow[u][v][key] for a multigraph, with the zeros included."""
        flow: dict[Hashable, dict[Hashable, Any]] = {node: {} for node in self._nodes}
        for edge, amount in zip(self.edges, np.asarray(x).tolist(), strict=False):
            if len(edge) == 2:
                flow[edge[0]][edge[1]] = amount
            else:
                flow[edge[0]].setdefault(edge[1], {})[edge[2]] = amount
        return flow


def flow_problem(
    G: Any,
    demand: Hashable = "demand",
    capacity: Hashable = "capacity",
    weight: Hashable = "weight",
    cost: Hashable = "cost",
    *,
    lower: Hashable = "lower",
    joint_cost: JointCost | None = None,
) -> FlowProblem:
    """The problem of `min_concave_cost_flow`, for `Solver` and `tune`.

    Its `edges` list the variables, and `flow(result.x)` turns a point into networkx's shape.
    """
    return FlowProblem(read_graph(G, Attributes(demand, capacity, weight, cost, lower)), joint_cost)


def _joint_function(data: GraphData, joint_cost: JointCost) -> Function:
    try:
        edges, fun = joint_cost
        wanted = [tuple(edge) for edge in edges]
    except (TypeError, ValueError):
        raise ModelError("joint_cost must be a pair (edges, function of their flows)") from None
    index = {edge: j for j, edge in enumerate(data.edges)}
    for edge in wanted:
        if edge not in index:
            form = "(u, v, key)" if data.edges and len(data.edges[0]) == 3 else "(u, v)"
            raise ModelError(f"joint_cost names {edge!r}, which is not an edge {form} of the graph")
    if len(set(wanted)) < len(wanted):
        raise ModelError("joint_cost names an edge twice")
    return Function(fun, variables=[index[edge] for edge in wanted])
