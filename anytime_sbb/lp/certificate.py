"""Checks a tableau's answers against the data, and proves bounds from the duals.

For any multipliers y on the rows, cost·x = (cost − Aᵀy)·x + y·(Ax). The least value of the right
side within the limits is therefore a bound, however wrong the tableau that suggested y.
"""

import math

from anytime_sbb.arrays import Vector
from anytime_sbb.kernels import inlined, inner, kernel
from anytime_sbb.lp.tableau import ATTEMPTS, Tableau, violation
from anytime_sbb.tolerances import DUAL, NEGLIGIBLE_ENTRY, ROUNDING, UNBOUNDED_RESIDUAL


@kernel
def least_value(
    residual: Vector,
    mass: Vector,
    noise: float,
    value: Vector,
    lower: Vector,
    upper: Vector,
) -> float:
    """The minimum of residual·z within the limits.

    A residual that rounding explains is priced at `value` and set to zero. `noise` is the error
    that all residuals share, and `mass` the size of the terms behind each.
    """
    total = 0.0
    for k in range(len(residual)):
        if residual[k] != 0:
            limit = lower[k] if residual[k] > 0 else upper[k]
            share = ROUNDING if math.isfinite(limit) else UNBOUNDED_RESIDUAL
            if abs(residual[k]) <= share * mass[k] + noise:
                total += residual[k] * value[k]
                residual[k] = 0.0
            else:
                total += residual[k] * limit
    return total if not math.isnan(total) else -math.inf


@inner
def prove(t: Tableau, cost_share: float, target: int, target_share: float) -> float:
    """A lower bound on cost_share·(cost·z) + target_share·z[target] over the region."""
    m, n = t.matrix.shape
    residual, mass = t.residual, t.mass
    for k in range(n + m):
        residual[k] = cost_share * t.cost[k]
    residual[target] += target_share
    scale, r = 0.0, -1
    for i, k in enumerate(t.basic):
        scale = max(scale, abs(residual[k]))
        if k == target:
            r = i
    for k in range(n + m):
        mass[k] = abs(residual[k])
    for j, k in enumerate(t.nonbasic):
        if k >= n:
            rate = t.body[r, j] if r >= 0 else 1.0 if k == target else 0.0
            dual = cost_share * t.reduced[j] + target_share * rate
            _price_row(t, k, dual if abs(dual) > NEGLIGIBLE_ENTRY * scale else 0.0)
    for k in t.basic:
        if k >= n:
            _price_row(t, k, 0.0)
    # Only a twice rebuilt tableau may blame more than rounding on the problem's condition.
    noise = scale * (ROUNDING if t.counts[ATTEMPTS] < 2 else DUAL)
    return least_value(residual, mass, noise, t.value, t.lower, t.upper)


@inner
def _price_row(t: Tableau, k: int, dual: float) -> None:
    """Leave `dual` as the residual of row k, and move the rest of its cost onto the variables."""
    residual, mass = t.residual, t.mass
    moved = residual[k] - dual
    residual[k] = dual
    if moved != 0:
        row = t.matrix[k - len(t.nonbasic)]
        for j in range(len(row)):
            term = moved * row[j]
            residual[j] += term
            mass[j] += abs(term)


@inlined
def proves_infeasible(t: Tableau, r: int) -> bool:
    """Whether the data confirm that basic[r] cannot come back within its limits."""
    k = t.basic[r]
    sign, limit = (1.0, t.upper[k]) if violation(t, k) > 0 else (-1.0, -t.lower[k])
    return prove(t, 0.0, k, sign) > limit + ROUNDING * abs(limit)


@inner
def row_error(t: Tableau) -> float:
    """The largest relative residual of the rows' equations at the current point."""
    m, n = t.matrix.shape
    count = 0
    for j in range(n):
        if t.value[j] != 0:
            t.listed[count] = j
            count += 1
    worst = 0.0
    for i in range(m):
        total, size = 0.0, 1.0
        for entry in range(count):
            term = t.matrix[i, t.listed[entry]] * t.value[t.listed[entry]]
            total += term
            size += abs(term)
        error = abs(total - t.value[n + i]) / size
        worst = max(worst, error if not math.isnan(error) else math.inf)
    return worst
