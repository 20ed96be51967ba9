"""Checks a tableau's answers against the data, and proves bounds from the duals.

For any multipliers y on the rows, cost·x = (cost − Aᵀy)·x + y·(Ax). The least value of the right
side within the limits is therefore a bound, however wrong the tableau that suggested y.
"""

import math

from anytime_sbb.arrays import Vector
from anytime_sbb.kernels import inlined, inner, kernel
from anytime_sbb.lp.tableau import Tableau, violation
from anytime_sbb.tolerances import NEGLIGIBLE_ENTRY, ROUNDING, UNBOUNDED_RESIDUAL


@kernel
def least_value(
    residual: Vector,
    mass: Vector,
    scale: float,
    forgiven: float,
    value: Vector,
    lower: Vector,
    upper: Vector,
) -> float:
    """The minimum of residual·z within the limits.

    A residual at the level of rounding, or below `forgiven` where there is no limit to charge it
    to, is priced at `value` and set to zero. Both are relative to mass + scale.
    """
    total = 0.0
    for k in range(len(residual)):
        if residual[k] != 0:
            limit = lower[k] if residual[k] > 0 else upper[k]
            noise = (ROUNDING if math.isfinite(limit) else forgiven) * (mass[k] + scale)
            if abs(residual[k]) <= noise:
                total += residual[k] * value[k]
                residual[k] = 0.0
            else:
                total += residual[k] * limit
    return total if not math.isnan(total) else -math.inf


@inner
def prove(t: Tableau, cost_share: float, r: int, row_share: float) -> float:
    """A lower bound on cost_share·(cost·z) + row_share·z[basic[r]] over the region."""
    m, n = t.matrix.shape
    residual, mass = t.residual, t.mass
    scale = 0.0
    for k in range(n + m):
        residual[k] = cost_share * t.cost[k]
    if row_share != 0:
        residual[t.basic[r]] += row_share
    for k in t.basic:
        scale = max(scale, abs(residual[k]))
    for k in range(n + m):
        mass[k] = abs(residual[k])
    for j in range(n):
        if t.nonbasic[j] >= n:
            dual = cost_share * t.reduced[j] + (row_share * t.body[r, j] if row_share != 0 else 0.0)
            _price_row(t, t.nonbasic[j], dual if abs(dual) > NEGLIGIBLE_ENTRY * scale else 0.0)
    for k in t.basic:
        if k >= n:
            _price_row(t, k, 0.0)
    return least_value(residual, mass, scale, UNBOUNDED_RESIDUAL, t.value, t.lower, t.upper)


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
    return prove(t, 0.0, r, sign) > limit + ROUNDING * abs(limit)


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
