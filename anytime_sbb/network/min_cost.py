"""The one call for a concave-cost flow."""

from collections.abc import Hashable
from time import perf_counter
from typing import Any

import networkx as nx

from anytime_sbb.network.graph_problem import JointCost, flow_problem
from anytime_sbb.network.infeasibility import explain
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.solver import Solver, warm_up
from heuristics.compiled.kernels import without_collection

# Time kept back from the limit, for each edge, to write the flow out as dictionaries.
_SECONDS_PER_EDGE = 5e-7


def min_concave_cost_flow(
    G: Any,
    demand: Hashable = "demand",
    capacity: Hashable = "capacity",
    weight: Hashable = "weight",
    cost: Hashable = "cost",
    *,
    lower: Hashable = "lower",
    joint_cost: JointCost | None = None,
    **solve_options: Any,
) -> Result:
    """The cheapest flow, where an edge with flow x costs weight·x + cost(x) and `cost` is concave.

    G follows `networkx.min_cost_flow`: it is a DiGraph or MultiDiGraph, negative demand is supply,
    and an edge without a capacity has no limit. The other arguments name its attributes. A cost
    comes from `anytime_sbb.costs` or is a function of one float. `joint_cost=(edges, fun)` adds a
    concave function of the array of those edges' flows. `solve_options` are those of `solve`.

    Returns a `Result` with `flow[u][v]`, or `flow[u][v][key]`; it is None if no flow was found in
    time. Raises `NetworkXUnfeasible` with the cause, or `NetworkXUnbounded`.
    """
    warm_up()
    began = perf_counter()
    with without_collection():
        problem = flow_problem(
            G, demand, capacity, weight, cost, lower=lower, joint_cost=joint_cost
        )
    solver = Solver(problem, **solve_options)
    result = solver._run_once(perf_counter() - began, reserved=_SECONDS_PER_EDGE * problem.n)
    if result.stop_reason == StopReason.INFEASIBLE:
        raise nx.NetworkXUnfeasible(f"no flow satisfies the demands: {explain(problem._data)}")
    if result.stop_reason == StopReason.UNBOUNDED:
        raise nx.NetworkXUnbounded("the cost falls without limit on a cycle of uncapacitated edges")
    with without_collection():
        result.flow = None if result.x is None else problem.flow(result.x)
    return result
