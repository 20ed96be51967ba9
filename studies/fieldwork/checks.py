"""Whether a returned point is feasible and costs what the solver says."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

import anytime_sbb as sbb
from studies.fieldwork.cases import Network

_TOLERANCE = 1e-6


def fault_of(stated: sbb.Problem | Network, result: Any) -> str:
    """What is wrong with the result's point, or nothing."""
    if result.x is None:
        return ""
    if isinstance(stated, Network):
        excess, value = _flow_excess(stated, result), sum(_flow_costs(stated, result))
    else:
        excess, value = _excess(stated, result.x), stated.objective(result.x)
    if not excess <= _TOLERANCE:
        return f"the point is infeasible by {excess:.3g}"
    if not math.isclose(value, result.fun, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        return f"the point's value is {value:.10g}, not {result.fun:.10g}"
    return ""


def _excess(problem: sbb.Problem, x: np.ndarray) -> float:
    rows, sizes = problem.matrix @ x, 1 + abs(problem.matrix) @ abs(x)
    outside = np.maximum(problem.lower - x, x - problem.upper) / (1 + abs(x))
    outside[(problem.integrality >= 2) & (x == 0)] = 0
    fractions = abs(x - x.round())[problem.integrality % 2 == 1]
    broken = np.maximum(problem.row_lower - rows, rows - problem.row_upper) / sizes
    return float(np.concatenate([outside, fractions, broken]).max())


def _carried(G: Any, flow: dict) -> Iterator[tuple[Any, Any, dict, float, float]]:
    """Each edge's ends and data, and its flow forward and back."""
    for u, v, *key, data in G.edges(data=True, **{"keys": True} if G.is_multigraph() else {}):
        ways = flow[u][v], *([] if G.is_directed() else [flow[v][u]])
        forward, back, *_ = *(way[key[0]] if key else way for way in ways), 0.0
        yield u, v, data, forward, back


def _imbalance(G: Any, flow: dict, demand: dict) -> float:
    missing = defaultdict(float, demand)
    for u, v, _, forward, back in _carried(G, flow):
        missing[u] += forward - back
        missing[v] -= forward - back
    return max(map(abs, missing.values())) / max(1, *map(abs, demand.values()))


def _flow_excess(network: Network, result: Any) -> float:
    G, keywords = network
    demand, excess = dict(G.nodes(data="demand", default=0)), [0.0]
    for amounts, limit in (result.supplied, "supply"), (result.unmet, "demand"):
        for node, amount in (amounts or {}).items():
            demand[node] -= amount
            excess.append(max(-amount, amount - G.nodes[node][limit]) / (1 + abs(amount)))
    for k, (source, target, amount) in enumerate(keywords.get("commodities", [])):
        excess.append(_imbalance(G, result.flows[k], {source: -amount, target: amount}))
        demand[source] -= amount
        demand[target] += amount
    for *_, data, forward, back in _carried(G, result.flow):
        excess.append(max(-forward, -back))
        if (capacity := data.get("capacity")) is not None:
            excess.append((forward + back - capacity) / (1 + capacity))
    return float(np.max([*excess, _imbalance(G, result.flow, demand)]))


def _flow_costs(network: Network, result: Any) -> Iterator[float]:
    """From the graph's own data. It knows only the keywords that the sets use."""
    G, keywords = network
    for *_, data, forward, back in _carried(G, result.flow):
        if (amount := forward + back) > 0:
            yield data.get("weight", 0) * amount + data.get(keywords.get("fixed"), 0)
            if cost := keywords.get("cost", data.get("cost")):
                yield data.get(keywords.get("scale"), 1) * cost(amount)
    for node, amount in (result.unmet or {}).items():
        yield G.nodes[node]["penalty"] * amount
