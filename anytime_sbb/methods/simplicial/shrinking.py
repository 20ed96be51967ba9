"""Shrinks the first simplex until it holds little more than the points that beat the incumbent."""

import math

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.polytope import Status
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.truncation import Orthant
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import MARGIN, STEEP_STEP

_MOST_ROUNDS = 12
_LPS_PER_ROUND = 4

# A round that leaves the axes longer than this share of what they were is the last.
_WORTHWHILE = 0.95

# No round cuts an axis to less than this share, which keeps the simplex well conditioned.
_SHORTEST = 0.2
_LONGEST = 1.5


def shrink(outer: FirstSimplex, *, local_search: bool) -> None:
    """A smaller simplex has a tighter envelope, which in turn rules out more: so repeat."""
    run, term = outer.run, outer.run.model.term
    shortest = STEEP_STEP * run.model.units[run.model.variables]
    while outer.shrink_rounds < _MOST_ROUNDS and len(outer.lengths) and not run.is_proved:
        shares = np.maximum(_shares(outer, local_search), _SHORTEST)
        shares = np.maximum(shares, np.minimum(1, shortest / abs(outer.lengths)))
        values = np.append(
            term.axis_underestimates(outer.origin, shares * outer.lengths), outer.values[-1]
        )
        if shares.mean() > _WORTHWHILE or not np.isfinite(values).all():
            outer.shrink_rounds = _MOST_ROUNDS
        else:
            outer.lengths, outer.values = shares * outer.lengths, values
            outer.shrink_rounds += 1


def _shares(outer: FirstSimplex, local_search: bool) -> Vector:
    """The factors for the axes.

    A better point has envelope g(x) ≤ incumbent, so for any μ > 0 its depth Σt is at most
    max(Σt − μ·(g − incumbent)) over the polytope. That LP's reduced costs tilt the far facet too.
    """
    run, model, polytope = outer.run, outer.run.model, outer.start.polytope
    slope = outer.envelope_slope()
    cost = model.cost(slope)
    constant = outer.envelope_constant()
    row, level = Orthant(outer.origin, outer.lengths).depth(model)
    best = np.ones(len(slope))
    inside = run.inspect(polytope.minimize(cost))
    if inside.status != Status.OPTIMAL:
        return best
    run.offer(inside.x)
    if local_search:
        outer.start.multistart.search_from(inside.x)
    run.raise_bound(sum_below(inside.bound, constant))
    allowed = -sum_below(constant, -run.value)
    if run.is_proved:
        return best
    outside = polytope.minimize(-row)
    for _ in range(_LPS_PER_ROUND):
        rise, gain = cost @ (outside.x - inside.x), row @ (outside.x - inside.x)
        if outside.status != Status.OPTIMAL or cost @ outside.x <= allowed or not gain * rise > 0:
            break
        price = gain / rise
        between = polytope.minimize(price * cost - row)
        depth = price * allowed - between.bound - level
        if not math.isfinite(depth):
            break
        margin = MARGIN * (1 + abs(price * allowed) + abs(level))
        tilt = np.maximum(polytope.reduced_costs()[model.variables] * outer.lengths, 0)
        shares = (max(float(depth), 0.0) + margin) / (1 + tilt)
        if shares.max() <= _LONGEST and shares.mean() < best.mean():
            best = shares
        inside, outside = (inside, between) if cost @ between.x > allowed else (between, outside)
    return best
