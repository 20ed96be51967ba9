"""Checks a tableau's answers against the data, and proves bounds from the duals.

For any multipliers y on the rows, cost·x = (cost − Aᵀy)·x + y·(Ax). The least value of the right
side within the limits is therefore a bound, however wrong the tableau that suggested y.
"""

import math

from anytime_sbb.arrays import Vector
from anytime_sbb.kernels import inlined, inner, kernel
from anytime_sbb.lp.tableau import ATTEMPTS, Tableau, violation
from anytime_sbb.tolerances import (
    DUAL,
    LAST_DIGITS,
    NEGLIGIBLE_ENTRY,
    PIVOT,
    UNBOUNDED_RESIDUAL,
    WIDE,
)

_FORGIVEN = 10 * LAST_DIGITS


@kernel
def least_value(
    residual: Vector,
    mass: Vector,
    scale: float,
    noise: float,
    value: Vector,
    lower: Vector,
    upper: Vector,
) -> float:
    """The minimum of residual·z within the limits, less its rounding. All is in units.

    `mass` is the size of the terms behind each residual, and `scale` that of the costs. A residual
    that is only their rounding is not carried out to a wide limit, but priced at `value` and set to
    zero: that errs by the last digits of the objective, at whichever point is the true optimum.
    With `noise`, a last resort, a residual up to that size is carried toward an infinite limit only
    as far as the largest of all finite limits and values.
    """
    total = size = farthest = 0.0
    for k in range(len(residual) if noise > 0 else 0):
        for end in (lower[k], upper[k], value[k]):
            farthest = max(farthest, abs(end) if math.isfinite(end) else 0.0)
    for k in range(len(residual)):
        slope, at = residual[k], value[k]
        limit = lower[k] if slope > 0 else upper[k]
        is_noise = noise > 0 and abs(slope) <= UNBOUNDED_RESIDUAL * mass[k] + noise
        if abs(slope) <= _FORGIVEN * mass[k]:
            if abs(limit) <= WIDE:
                total += slope * limit
            else:
                total += min(slope * at, 0.0)
            # Multipliers far above the costs come from rows that only rounding tells apart.
            size += mass[k] * abs(at) + max(mass[k] - WIDE * scale, 0.0)
            residual[k] = 0.0
        elif is_noise and not math.isfinite(limit):
            total -= abs(slope) * max(farthest, 1.0)
            residual[k] = 0.0
        else:
            total += slope * limit
            size += max(mass[k], abs(slope)) * abs(limit)
    total -= LAST_DIGITS * size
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
    duals = t.spare_row
    for j, k in enumerate(t.nonbasic):
        rate = t.body[r, j] if r >= 0 else 1.0 if k == target else 0.0
        duals[j] = cost_share * t.reduced[j] + target_share * rate
    _price_rows(t, scale)
    if _needs_refining(t, scale):  # What is left on the basic variables is priced once more.
        for j, k in enumerate(t.nonbasic):
            duals[j] = residual[k]
        for i, k in enumerate(t.basic):
            if residual[k] != 0:
                for j in range(n):
                    duals[j] += residual[k] * t.body[i, j]
        _price_rows(t, scale)
    # Only a twice rebuilt tableau may blame more than rounding on the problem's condition.
    noise = DUAL * scale if t.counts[ATTEMPTS] >= 2 else 0.0
    return least_value(residual, mass, scale, noise, t.value, t.lower, t.upper)


@inner
def _needs_refining(t: Tableau, scale: float) -> bool:
    """Whether a residual that may be the tableau's error would be carried out to a wide limit."""
    for k, slope in enumerate(t.residual):
        if _FORGIVEN * t.mass[k] < abs(slope) <= PIVOT * scale:  # noqa: SIM102
            if abs(t.lower[k] if slope > 0 else t.upper[k]) > WIDE:
                return True
    return False


@inner
def _price_rows(t: Tableau, scale: float) -> None:
    """Give each nonbasic row the multiplier in `spare_row`, and each basic row none."""
    n = len(t.nonbasic)
    least = NEGLIGIBLE_ENTRY * scale
    for j, k in enumerate(t.nonbasic):
        if k >= n:
            _price_row(t, k, t.spare_row[j] if abs(t.spare_row[j]) > least else 0.0)
    for k in t.basic:
        if k >= n:
            _price_row(t, k, 0.0)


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
    return prove(t, 0.0, k, sign) > limit + LAST_DIGITS * abs(limit)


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
