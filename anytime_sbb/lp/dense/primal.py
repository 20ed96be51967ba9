"""The primal simplex method: steepest edge, a two-pass ratio test, and a rule against cycling."""

import math

from anytime_sbb.lp.dense import tableau
from anytime_sbb.lp.dense.pivots import (
    draw,
    exchange,
    load_column,
    load_row,
    rest,
    shift,
    start_weights,
)
from anytime_sbb.lp.dense.tableau import Tableau
from anytime_sbb.lp.polytope import MOVED, OPTIMAL, PAUSED, UNBOUNDED
from anytime_sbb.tolerances import DESCENT, DUAL, PIVOT, PRIMAL, ROUNDING
from heuristics.compiled.arcs import AT_LOWER, AT_UPPER
from heuristics.compiled.kernels import inner

PATIENCE = 30
"""After this many pivots without a move, ties are broken at random, which ends any cycle."""


@inner
def primal(t: Tableau, one_edge: bool) -> int:
    """Pivot from a feasible basis to the optimum, or with `one_edge` until the point has moved."""
    if not t.counts[tableau.WEIGHED]:
        _measure_edges(t)
    # A move to the other bound spends no allowance, so the turns are limited as well.
    for _ in range(t.counts[tableau.ALLOWANCE] + 2 * len(t.value)):
        if t.counts[tableau.ALLOWANCE] <= 0:
            break
        q = _steepest_edge(t)
        if q < 0:
            return OPTIMAL
        direction = -1.0 if t.reduced[q] > 0 else 1.0
        r, step = ratio_test(t, q, direction)
        if math.isfinite(step):
            follow(t, q, direction, r, step, True)
            if one_edge and step > PRIMAL:
                return MOVED
        elif _descends(t, q, direction):
            t.counts[tableau.WITNESS] = q
            return UNBOUNDED
        else:
            t.reduced[q] = 0.0
    return PAUSED


@inner
def _measure_edges(t: Tableau) -> None:
    weight = t.weight
    start_weights(t)
    for i, k in enumerate(t.basic):
        row, size = t.body[i], t.metric[k]
        for j in range(len(weight) if k < len(t.nonbasic) else 0):
            weight[j] += size * row[j] * row[j]
    t.counts[tableau.WEIGHED] = 1


@inner
def _steepest_edge(t: Tableau) -> int:
    """The column along which the cost falls most for each unit of distance, or -1 at the optimum."""
    share = DUAL if t.counts[tableau.ATTEMPTS] == 0 else ROUNDING / 10
    tolerance = share * t.numbers[tableau.COST_SCALE]
    best, steepest = -1, 0.0
    for j in range(len(t.nonbasic)):
        slope = t.reduced[j]
        if abs(slope) > tolerance and slope * slope > steepest * t.weight[j]:
            k = t.nonbasic[j]
            if t.value[k] > t.lower[k] if slope > 0 else t.value[k] < t.upper[k]:
                best, steepest = j, slope * slope / t.weight[j]
    return best


@inner
def ratio_test(t: Tableau, q: int, direction: float) -> tuple[int, float]:
    """The row that blocks edge q (-1 for the variable's own bound) and the length of the step.

    Harris's first pass finds how far the tolerance lets us go, and the second takes the largest
    pivot that blocks by then.
    """
    load_column(t, q)
    reach, count = math.inf, 0
    for i, k in enumerate(t.basic):
        rate = direction * t.column[i]
        above, below = t.upper[k] - t.value[k], t.value[k] - t.lower[k]
        room = below if rate < 0 else above
        if (abs(rate) > PIVOT) & (room <= reach * max(abs(rate), PIVOT)) & (room < math.inf):
            reach = min(reach, max(room + 0.5 * t.tolerance[k], 0.0) / abs(rate))
            t.listed[count], t.factors[count] = i, room / abs(rate)
            count += 1
    k = t.nonbasic[q]
    if t.upper[k] - t.lower[k] <= reach:
        return -1, t.upper[k] - t.lower[k]
    r, step, best = -1, 0.0, 0.0
    for entry in range(count):
        i, distance = t.listed[entry], t.factors[entry]
        merit = abs(t.column[i]) * (draw(t, i) if t.counts[tableau.STALL] > PATIENCE else 1.0)
        if distance <= reach and merit > best:
            r, step, best = i, max(distance, 0.0), merit
    return r, step


@inner
def follow(t: Tableau, q: int, direction: float, r: int, step: float, weigh: bool) -> None:
    """Take the step that `ratio_test` just found."""
    shift(t, q, direction * step)
    entering = t.nonbasic[q]
    if r < 0:
        rest(t, entering, AT_UPPER if direction > 0 else AT_LOWER)
    else:
        rest(t, t.basic[r], AT_UPPER if direction * t.column[r] > 0 else AT_LOWER)
        load_row(t, r)
        exchange(t, r, q, weigh)
        t.numbers[tableau.COST_SCALE] = max(t.numbers[tableau.COST_SCALE], abs(t.cost[entering]))
    t.counts[tableau.STALL] = 0 if step > PRIMAL else t.counts[tableau.STALL] + 1
    t.counts[tableau.PIVOTS] += 1


@inner
def _descends(t: Tableau, q: int, direction: float) -> bool:
    """Whether the cost falls along the unblocked edge q by more than rounding."""
    slope = t.cost[t.nonbasic[q]]
    size = abs(slope)
    for i in range(len(t.basic)):
        if abs(t.column[i]) > PIVOT:
            term = t.cost[t.basic[i]] * t.column[i]
            slope += term
            size += abs(term)
    return direction * slope < -0.01 * DESCENT * size
