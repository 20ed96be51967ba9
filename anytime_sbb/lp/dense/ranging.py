"""Bound tightening: how far a variable can move from the optimum before the cost passes a ceiling.

The parametric simplex method raises the variable at the least cost for each unit gained. At any
vertex of that path, the ceiling's Lagrangian multiplier μ gives the valid bound
max(z − μ·(cost − ceiling)), so the climb may end after any number of pivots.
"""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Vector
from anytime_sbb.lp.dense.pivots import load_row
from anytime_sbb.lp.dense.primal import follow, ratio_test
from anytime_sbb.lp.dense.proofs import prove
from anytime_sbb.lp.dense.tableau import AGE, ALLOWANCE, BOUND, WEIGHED, Tableau
from anytime_sbb.lp.polytope import OPTIMAL, PAUSED, Intervals
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN, PIVOT
from heuristics.compiled.kernels import inlined, inner, kernel

# A bound is given up once it is clear that less than this share of the range would be cut off.
_WORTHWHILE = 0.01


class Backup(NamedTuple):
    """The optimal tableau, to which each climb returns."""

    body: Matrix
    residual: Vector
    numbers: Vector
    places: Indices
    side: Flags


def empty_backup(t: Tableau) -> Backup:
    size = len(t.value)
    numbers = np.empty(size + len(t.reduced))
    places, side = np.empty(size, np.int64), np.empty_like(t.side)
    return Backup(np.empty_like(t.body), np.empty(size), numbers, places, side)


@kernel
def tighten_bounds(
    t: Tableau,
    backup: Backup,
    ceiling: float,
    intervals: Intervals,
    progress: Indices,
    allowance: int,
    limits: Matrix,
) -> int:
    """Bound −z (limits[0]) and z (limits[1]) for each z of `intervals`, from bound progress[0] on."""
    t.counts[ALLOWANCE] = allowance
    room, bound = ceiling, t.numbers[BOUND]
    for k in range(len(t.cost)):
        room -= t.cost[k] * t.value[k]
        backup.residual[k] = backup.residual[k] if progress[0] else t.residual[k]
    proved_room = ceiling - bound + LAST_DIGITS * (abs(ceiling) + abs(bound))
    saved, age = False, t.counts[AGE]
    while progress[0] < 2 * len(intervals.which) and t.counts[ALLOWANCE] > 0:
        place, upward = progress[0] // 2, progress[0] % 2
        progress[0] += 1
        k, sign, pivots = intervals.which[place], 2.0 * upward - 1, intervals.pivots[place]
        low, high = intervals.lower[place] / t.units[k], intervals.upper[place] / t.units[k]
        near, far = (low, high) if upward else (-high, -low)
        bend = intervals.bends[place] * t.units[k] ** 2
        if sign * t.value[k] >= _hopeless(near, far):
            continue
        reach, price = _reach_from_limits(t, backup.residual, k, sign, proved_room)
        best, moves = _bent(reach, price * bend, near, far), 0
        if pivots > 0 or math.isinf(reach):
            if pivots > 0 and not saved:
                _copy(t, backup, True)
                saved = True
            price, moves = _climb(t, k, sign, room, near, far, bend, min(pivots, 4 * allowance))
            if math.isfinite(price) and (moves or math.isinf(reach)):
                reach = price * ceiling - prove(t, price, k, -sign)
                reach += MARGIN * (1 + 1e-3 * (abs(reach) + abs(price * ceiling)))
                best = min(best, _bent(reach, price * bend, near, far))
                t.counts[ALLOWANCE] -= 1
        if best < far:
            limits[upward, place] = best * t.units[k]
        if moves:
            _copy(t, backup, False)
            t.counts[AGE], t.counts[WEIGHED] = age, 0
    return OPTIMAL if progress[0] == 2 * len(intervals.which) else PAUSED


@inner
def _hopeless(near: float, far: float) -> float:
    return far - _WORTHWHILE * (far - near) if math.isfinite(far - near) else far


@inner
def _bent(reach: float, pull: float, near: float, far: float) -> float:
    """The least root of z − reach + pull·(z − near)·(far − z), which is positive from there to `far`.

    A limit that holds for the chord moves in this far for the cost itself.
    """
    if not (pull > 0 and near < reach < _hopeless(near, far)):
        return reach if not math.isnan(reach) else math.inf
    span, slope = reach - near, 1 + pull * (far - near)
    root = 2 * span / (slope + math.sqrt(max(slope * slope - 4 * pull * span, 0.0)))
    return min(reach, near + root * (1 + 1e3 * MARGIN) + MARGIN * (1 + 1e-3 * abs(near)))


@inner
def _reach_from_limits(
    t: Tableau, residual: Vector, k: int, sign: float, room: float
) -> tuple[float, float]:
    """A bound on sign·z[k] that needs no new certificate, or infinity, and its price.

    The optimum's certificate says that Σ residual·(z − limit) ≤ room, with no term negative. If z[k]
    is made of variables that have such terms, all the room goes to the one that raises it most.
    """
    n = len(t.nonbasic)
    is_alone = k < n or residual[k] != 0
    base = size = price = 0.0
    for j in range(k if is_alone else 0, k + 1 if is_alone else n):
        entry = sign if is_alone else sign * t.matrix[k - n, j]
        if entry != 0:
            if residual[j] == 0:
                return math.inf, 0.0
            term = entry * (t.lower[j] if residual[j] > 0 else t.upper[j])
            base, size, price = base + term, size + abs(term), max(price, entry / residual[j])
    reach = base + price * room * (1 + MARGIN) + MARGIN * (1 + 1e-3 * size)
    return reach if math.isfinite(reach) else math.inf, price


@inlined
def _climb(
    t: Tableau, k: int, sign: float, room: float, near: float, far: float, bend: float, pivots: int
) -> tuple[float, int]:
    """The price at which the climb ends (infinite if it gains nothing), and its moves."""
    moves, hopeless = 0, _hopeless(near, far)
    while True:
        q, direction, rate, slope = _cheapest_edge(t, k, sign)
        if q < 0:
            return 0.0, moves
        price, here = rate / slope, sign * t.value[k]
        is_useful = here + price * room < hopeless
        if moves >= pivots:
            return price if is_useful else math.inf, moves
        r, step = ratio_test(t, q, direction)
        there = here + rate * step
        if there >= hopeless and not is_useful:
            return math.inf, moves
        above_chord = bend * (there - near) * (far - there) if bend else 0.0
        if is_useful and (there >= hopeless or slope * step + above_chord >= room):
            return price, moves
        follow(t, q, direction, r, step, False)
        room -= slope * step
        moves += 1


@inner
def _cheapest_edge(t: Tableau, k: int, sign: float) -> tuple[int, float, float, float]:
    """The column and direction that raise sign·z[k] most for their cost, with both rates."""
    r = -1
    for i in range(len(t.basic)):
        if t.basic[i] == k:
            r = i
    if r >= 0:
        load_row(t, r)
    best, best_direction, best_rate, best_slope = -1, 0.0, 0.0, 1.0
    for j in range(len(t.nonbasic)):
        member = t.nonbasic[j]
        rate = sign * (t.body[r, j] if r >= 0 else 1.0 if member == k else 0.0)
        slope = max(t.reduced[j] if rate > 0 else -t.reduced[j], 1e-100)
        if abs(rate) > PIVOT and abs(rate) * best_slope > best_rate * slope:
            at = t.value[member]
            if at < t.upper[member] if rate > 0 else at > t.lower[member]:
                best, best_direction = j, 1.0 if rate > 0 else -1.0
                best_rate, best_slope = abs(rate), slope
    return best, best_direction, best_rate, best_slope


@inner
def _copy(t: Tableau, backup: Backup, save: bool) -> None:
    source, target = (t.body, backup.body) if save else (backup.body, t.body)
    m, size = len(t.basic), len(t.value)
    for i, k in enumerate(t.basic if save else backup.places[:m]):
        for j in range(source.shape[1] if k < size - m else 0):
            target[i, j] = source[i, j]
    for k in range(size):
        places, place = (t.basic, k) if k < m else (t.nonbasic, k - m)
        if save:
            backup.numbers[k], backup.side[k] = t.value[k], t.side[k]
            backup.places[k] = places[place]
        else:
            t.value[k], t.side[k] = backup.numbers[k], backup.side[k]
            places[place] = backup.places[k]
    for j in range(len(t.reduced)):
        if save:
            backup.numbers[size + j] = t.reduced[j]
        else:
            t.reduced[j] = backup.numbers[size + j]
