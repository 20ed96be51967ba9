"""Says why a network has no feasible flow."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.polytope import Status
from anytime_sbb.meter import Meter
from anytime_sbb.network.arc_tiers import Gap
from anytime_sbb.network.expansion import INTAKE, SUPPLY, UNMET, ArcData
from anytime_sbb.network.flow_limits import connected_parts, solve_linear
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.tolerances import PRIMAL

_MOST_NAMED = 12


def balanced_demand(data: ArcData) -> Vector:
    """Demands such as −0.3, 0.1 and 0.2 cancel only in decimals: the largest absorbs the rest."""
    demand = data.demand.copy()
    parts = connected_parts(len(demand), data.tails, data.heads, "weak")
    order = np.lexsort((abs(demand), parts))
    largest = order[np.append(parts[order][1:] != parts[order][:-1], True)]
    excess = np.bincount(parts, demand)
    demand[largest] -= np.where(abs(excess) <= PRIMAL * abs(demand[largest]), excess, 0)
    return demand


def forbidden_amounts(gaps: list[Gap], name: Callable[[int], str]) -> str:
    """Empty if there are none."""
    if not gaps:
        return ""
    each = [f"{name(arc)} between {left:.10g} and {right:.10g}" for arc, left, right in gaps]
    return f"every flow has an amount that Tiers do not allow, among {listed(each, str)}"


def explain(graph: GraphData, data: ArcData, otherwise: str, meter: Meter) -> str:
    """In terms of the graph's own nodes, or `otherwise` if the arcs' ranges are not at fault."""
    if otherwise and solve_linear(data, np.zeros(len(data.tails)), meter)[0] != Status.INFEASIBLE:
        return otherwise
    demand, supply = graph.demand[graph.demand > 0].sum(), -graph.demand[graph.demand < 0].sum()
    has_root = np.isin(data.kinds, (SUPPLY, UNMET)).any()
    if not has_root and abs(demand - supply) > PRIMAL * abs(data.demand).max():
        remedy = "; a source that need not send all it has takes `supply`" * int(supply > demand)
        return (
            f"the demands sum to {demand - supply:.10g}, not to zero: "
            f"the total demand is {demand:.10g} and the total supply {supply + 0.0:.10g}{remedy}"
        )
    inside = _starved_nodes(data, meter)
    entering = inside[data.heads] & ~inside[data.tails]
    leaving = inside[data.tails] & ~inside[data.heads]
    needed = data.demand[inside].sum() + data.lower[leaving].sum()
    what, way, verb = "demand", "out", "reach"
    if has_root and inside[-1]:  # The root takes nothing back, so the others have too much.
        inside, what, way, verb = ~inside, "supply", "in", "leave"
    forced = f", with the lower bounds of the edges {way}," if data.lower[leaving].any() else ""
    nodes = listed([graph.nodes[i] for i in np.flatnonzero(inside[: len(graph.nodes)])])
    sentence = f"the net {what} of the nodes {nodes}{forced} is {needed:.10g}, "
    sentence += f"but at most {data.upper[entering].sum():.10g} can {verb} them"
    sentence += " or stay unmet" * bool(entering[data.of(UNMET)].any())
    for kind, limit in ((SUPPLY, "supply"), (INTAKE, "capacity")):
        if len(full := data.owners[entering & (data.kinds == kind)]):
            sentence += f", given the {limit} of {listed([graph.nodes[i] for i in full])}"
    return sentence


def _starved_nodes(data: ArcData, meter: Meter) -> np.ndarray:
    """The nodes that could still send flow to the one that a maximum flow leaves shortest."""
    n, m = len(data.tails), len(data.demand)
    arcs = solve_linear(data, np.zeros(n), meter)[1].arcs
    shortest = int(np.argmax(arcs.flow[n:] * (arcs.tail[n:] == m)))
    can_rise, can_fall = arcs.flow[:n] < data.upper, arcs.flow[:n] > data.lower
    starts = np.concatenate([data.heads[can_rise], data.tails[can_fall]])
    ends = starts, np.concatenate([data.tails[can_rise], data.heads[can_fall]])
    backward = sparse.csr_array((np.ones(len(ends[0])), ends), (m, m))
    reached = csgraph.breadth_first_order(backward, shortest, return_predecessors=False)
    return np.isin(np.arange(m), reached)


def listed(nodes: Sequence[Hashable], show: Callable[[object], str] = repr) -> str:
    more = f", and {len(nodes) - _MOST_NAMED} more" if len(nodes) > _MOST_NAMED else ""
    return "{" + ", ".join(map(show, nodes[:_MOST_NAMED])) + more + "}"
