"""Upper bounds, from the data alone, that some optimal flow keeps."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.incidence import Network, incidence_matrix, total_supply
from anytime_sbb.lp.network.network_polytope import NetworkPolytope
from anytime_sbb.lp.polytope import Region, Status
from anytime_sbb.meter import Meter
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.statement.library_costs import Cost, Linear
from anytime_sbb.model.statement.objectives import Function
from anytime_sbb.model.statement.tiers import Tiers
from anytime_sbb.model.terms.atoms import far_slopes, sums_of
from anytime_sbb.model.terms.gateway import Gateway
from anytime_sbb.network.arc_tiers import ArcTiers, pieces_within
from anytime_sbb.network.expansion import ArcData
from anytime_sbb.tolerances import INFINITY, LAST_DIGITS, ROUNDING, STEEP_STEP
from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.cost_table import LINEAR, CostTable


def incidence(data: ArcData) -> Sparse:
    return incidence_matrix(data.tails, data.heads, len(data.demand))


def solve_linear(data: ArcData, cost: Vector, meter: Meter) -> tuple[Status, NetworkPolytope]:
    lower, upper = (np.concatenate([side, data.demand]) for side in (data.lower, data.upper))
    region = Region(incidence(data), lower, upper, np.ones(len(lower)))
    network = Network(data.tails, data.heads, len(data.demand), np.ones(len(data.demand)))
    polytope = NetworkPolytope(region, network, meter)
    return polytope.minimize(cost).status, polytope


def connected_parts(nodes: int, tails: Indices, heads: Indices, connection: str) -> Indices:
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    return csgraph.connected_components(graph, connection=connection)[1]


def implied_capacities(
    data: ArcData, tiers: ArcTiers, joint: Function | None, meter: Meter
) -> Vector:
    """A flow is paths, which carry the supply in all, and cycles.

    A cycle is worth keeping only if the cost of one of its arcs can fall, or if its tiers hold
    one at an amount. If an uncapacitated cycle's cost falls for ever, the capacities stay as they
    are and the solver finds the ray.
    """
    parts = connected_parts(len(data.demand), data.tails, data.heads, "strong")
    on_cycle, is_open = parts[data.tails] == parts[data.heads], np.isinf(data.upper)
    prices = _least_prices(data, joint, on_cycle, meter)
    slopes, held = _last_slopes(data, prices, on_cycle, meter), tiers.rising_from(prices)
    may_fall, is_stepped = on_cycle & ~(slopes >= 0), held > data.lower
    if (may_fall & is_open).any():
        steepest = len(slopes) * (1 + abs(slopes[np.isfinite(slopes)]).max(initial=0))
        cost = np.where(np.isfinite(slopes), slopes, -steepest)
        cycles = data._replace(
            demand=0 * data.demand, lower=np.zeros(len(cost)), upper=np.where(is_open, np.inf, 0)
        )
        if solve_linear(cycles, cost, meter)[0] != Status.OPTIMAL:
            return data.upper
        # At a vertex, each cycle has an arc that is saturated or at a limit of its tiers.
        may_fall, held = on_cycle & ~is_open, tiers.last_limits()
    supply = total_supply(data.tails, data.heads, data.lower, data.demand)
    circling = (np.where(may_fall, data.upper, held) - data.lower)[on_cycle].sum()
    # Demands of 0.7 and 0.1 are meant to reach a tier that begins at 0.8.
    return np.minimum(data.upper, data.lower + (supply + circling) * (1 + ROUNDING * is_stepped))


def falls(data: ArcData, among: np.ndarray, meter: Meter) -> np.ndarray:
    """Which of these arcs cost less at their capacity than just below it.

    Of those with tiers, it tells only which fall for ever. `ArcTiers` knows the rest.
    """
    slopes, gateway = _last_slopes(data, data.weight, among, meter), Gateway(meter, 1.0)
    is_falling = among & (slopes < 0) & (data.lower < data.upper)
    for j in np.flatnonzero(is_falling).tolist():
        cost, right = data.costs.get(j, Linear(0)), min(data.upper[j], INFINITY)
        left = right - STEEP_STEP * (right - data.lower[j])
        if isinstance(cost, Tiers) and math.isfinite(data.upper[j]):
            is_falling[j] = False
            continue
        before, after = (gateway.cost(cost, x) + data.weight[j] * x for x in (left, right))
        steepest = abs(gateway.cost(cost, 1.0)) + abs(data.weight[j])
        is_falling[j] = after < before - 10 * LAST_DIGITS * (abs(before) + steepest * right)
    return is_falling


def _last_slopes(data: ArcData, prices: Vector, among: np.ndarray, meter: Meter) -> Vector:
    """At most the slope of each arc's cost at its capacity, where a concave cost is flattest."""
    costs, gateway, last_pieces = data.costs, Gateway(meter, 1.0), {}
    is_wanted = (among & (data.lower < data.upper))[costs.variables]
    with quiet_arithmetic():
        own = _slopes_at_infinity(costs.table)
        for k in meter.ticking(k for k in costs.others if is_wanted[k]):
            j, cost = costs.variables[k], costs.curve(k)
            lower, upper = data.lower.item(j), data.upper.item(j)
            if isinstance(cost, Tiers):
                lower, upper, cost = pieces_within(cost, lower, upper)[-1]
                if not lower < upper * (1 - STEEP_STEP):
                    continue
            if isinstance(cost, Cost):
                last_pieces[k] = cost
            else:
                own[k] = _last_secant(gateway, cost, lower, upper)
        if last_pieces:
            listed = CostList.of([*last_pieces.values()], between=meter.tick)
            own[[*last_pieces]] = _slopes_at_infinity(listed.table)
        slopes = prices.copy()
        slopes[costs.variables] += np.where(is_wanted, own, 0.0)
    return slopes


def _slopes_at_infinity(table: CostTable) -> Vector:
    return far_slopes(table, 1.0) + sums_of(table, LINEAR, table.a)


def _least_prices(data: ArcData, joint: Function | None, among: np.ndarray, meter: Meter) -> Vector:
    """At most what a further unit adds on each arc, apart from the arc's own cost."""
    slopes, gateway = data.weight.copy(), Gateway(meter, 1.0)
    with quiet_arithmetic():
        if joint is not None and joint.variables is not None:
            base = data.lower[joint.variables]
            for k, j in enumerate(joint.variables.tolist()):
                if among[j]:
                    far = gateway.number(joint.fun, base + INFINITY * (np.arange(len(base)) == k))
                    slopes[j] += (far - gateway.number(joint.fun, base.copy())) / INFINITY
    return slopes


def _last_secant(
    gateway: Gateway, cost: Callable[[float], float], lower: float, upper: float
) -> float:
    right = upper if math.isfinite(upper) else INFINITY
    left = right - STEEP_STEP * (right - lower)
    return (gateway.cost(cost, right) - gateway.cost(cost, left)) / (right - left)
