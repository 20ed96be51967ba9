"""The calls for a concave-cost flow."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.meter import Meter, never_stop
from anytime_sbb.methods.registry import load_all_kernels
from anytime_sbb.network.commodity_problem import commodity_problem, read_commodities
from anytime_sbb.network.graph_data import read_graph
from anytime_sbb.network.graph_problem import FlowProblem, JointCost, single_flow_problem
from anytime_sbb.network.keywords import Keywords
from anytime_sbb.search.kernel_loading import is_small
from anytime_sbb.search.result import Result, Stop, StopReason
from anytime_sbb.timed_call import TimedCall
from anytime_sbb.tolerances import PRIMAL
from heuristics.compiled.kernels import without_collection

# Time kept back from the limit to write the flow out, and to free the costs and their tiers.
_SECONDS_PER_ARC, _SECONDS_PER_NODE, _SECONDS_PER_COST = 3e-7, 6e-6, 3e-7

_DESCRIPTIONS = ("flow", "flows", "supplied", "unmet", "graph")


def min_concave_cost_flow(
    G: Any,
    demand: Hashable = "demand",
    capacity: Hashable = "capacity",
    weight: Hashable = "weight",
    cost: Hashable | Callable[[float], float] = "cost",
    *,
    lower: Hashable = "lower",
    joint_cost: JointCost | None = None,
    scale: Hashable = None,
    fixed: Hashable = None,
    supply: Hashable = None,
    penalty: Hashable = None,
    node_cost: Hashable | Callable[[float], float] = None,
    node_capacity: Hashable = None,
    commodities: Iterable[tuple[Hashable, Hashable, float]] | None = None,
    **solve_options: Any,
) -> Result:
    """The cheapest flow, where an edge with flow x costs weight·x + scale·cost(x) + fixed·[x > 0].

    G follows `networkx.min_cost_flow`: negative demand is supply, and an edge without a capacity has
    no limit. An undirected edge carries flow either way. The keywords name attributes of G.

    cost: concave, from `anytime_sbb.costs` or a function of one float, or else `Tiers`. It may be
        one curve for all.
    supply: a node may add any amount up to this.
    penalty: a node's demand may stay unmet at this price for each unit.
    node_cost, node_capacity: a cost of, and a limit on, what a node takes in from edges and supply.
    commodities: triples (source, target, amount) in place of `demand`, which share the edges.
    joint_cost: (edges, fun) adds a concave function of the array of those edges' flows.
    solve_options: those of `solve`.

    Returns a `Result` with `flow[u][v]` or `flow[u][v][key]`, `supplied[v]`, `unmet[v]`, `flows[k]`
    for each commodity, and `graph`, which holds the edges in use. All are None if no flow was found
    in time, and each entry of `pool` has its own. Raises `NetworkXUnfeasible` with the cause, or
    `NetworkXUnbounded`.
    """
    names = Keywords(*map(locals().get, Keywords._fields))
    # Reading the graph takes kernels too. The run compiles them if a small one needs that.
    load_all_kernels(may_compile=isinstance(G, nx.Graph) and not is_small(len(G), len(G)))
    doubts: list[str] = []
    with TimedCall(perf_counter(), **solve_options) as call:
        stated = call.state(partial(_state_problem, G, names, joint_cost, commodities, doubts))
        _warn(doubts)
        if stated is None:
            return Result(call.unstarted("min"), **dict.fromkeys(_DESCRIPTIONS))
        reserved = _SECONDS_PER_ARC * len(stated.source.arcs.tails) + _SECONDS_PER_NODE * len(G)
        # Few runs fill a large pool, so it may not claim all the time.
        reserved += min(
            (call.settings.pool_size - 1) * reserved, (call.settings.time_limit or 0) / 2
        )
        reserved += _SECONDS_PER_COST * (len(stated.source.arcs.costs) + stated.source.piece_count)
        return described(call.solve(stated, reserved), stated, G, call.meter)


def flow_problem(
    G: Any,
    demand: Hashable = "demand",
    capacity: Hashable = "capacity",
    weight: Hashable = "weight",
    cost: Hashable | Callable[[float], float] = "cost",
    *,
    lower: Hashable = "lower",
    joint_cost: JointCost | None = None,
    scale: Hashable = None,
    fixed: Hashable = None,
    supply: Hashable = None,
    penalty: Hashable = None,
    node_cost: Hashable | Callable[[float], float] = None,
    node_capacity: Hashable = None,
    commodities: Iterable[tuple[Hashable, Hashable, float]] | None = None,
) -> FlowProblem:
    """The problem of `min_concave_cost_flow`, for `Solver` and `tune`.

    Its `edges` list the first variables. Its methods `flow`, `supplied`, `unmet`, `flows` and
    `graph` turn `result.x` into what that call returns under these names.
    """
    names = Keywords(*map(locals().get, Keywords._fields))
    doubts: list[str] = []
    with without_collection():
        problem = _state_problem(G, names, joint_cost, commodities, doubts, Meter())
    _warn(doubts)
    return problem


def _warn(doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, UserWarning, stacklevel=3)


def _state_problem(
    G: Any,
    names: Keywords,
    joint_cost: JointCost | None,
    commodities: Any,
    doubts: list[str],
    meter: Meter,
) -> FlowProblem:
    """It adds to the `doubts`."""
    graph = read_graph(G, names, doubts, meter, has_costs=joint_cost is not None)
    if commodities is None:
        problem = single_flow_problem(graph, joint_cost, meter)
    else:
        stated, idle = read_commodities(commodities, graph), graph._replace(demand=0 * graph.demand)
        problem = commodity_problem(idle, joint_cost, stated, meter)
    demand, is_optional = graph.demand, np.isfinite(graph.penalty) & (graph.demand != 0)
    is_driven = graph.lower.any() or (graph.weight < 0).any() or np.isfinite(graph.upper).any()
    is_tied = abs(demand.sum()) <= PRIMAL * abs(demand).sum() and not (graph.supply > 0).any()
    if commodities is not None and demand.any():
        doubts.append(f"the nodes' {names.demand!r} is ignored, since commodities take its place")
    elif commodities is None and graph.edges and not (demand.any() or is_driven):
        doubts.append(f"nothing is to be sent: give nodes a {names.demand!r}, or pass commodities")
    elif is_tied and len(set(np.sign(demand[is_optional]))) == 1:
        remedy = "give the source a supply in place of its negative demand"
        doubts.append(f"no penalty can be paid, since all that is supplied must be sent: {remedy}")
    return problem


def described(result: Result, problem: FlowProblem, G: Any, meter: Meter) -> Result:
    """The result with the flow in all its forms."""
    if result.stop_reason == StopReason.INFEASIBLE:
        try:
            cause = problem.source.explain_infeasibility(meter)
        except Stop:
            cause = "a longer time limit would tell why"
        raise nx.NetworkXUnfeasible(f"no flow satisfies the demands: {cause}")
    if result.stop_reason == StopReason.UNBOUNDED:
        raise nx.NetworkXUnbounded("the cost falls without limit on a cycle of uncapacitated edges")
    meter.tick = never_stop  # A flow in hand is described in any case.
    with without_collection():
        for entry in result.pool:
            entry.update({name: getattr(problem, name)(entry.x) for name in _DESCRIPTIONS[:-1]})
            entry["graph"] = problem.source.used_graph(entry.x, meter, G)
        result["nfev"] = meter.evaluations
        result.update(
            {name: result.pool[0][name] if result.pool else None for name in _DESCRIPTIONS}
        )
    return result
