"""How far a variable can move from the optimum before the cost passes a ceiling.

The parametric simplex method climbs the variable at the least cost for each unit gained. At any
vertex of that path, the price μ of the next unit gives the bound max(z − μ·(cost − ceiling)), so
the climb may end after any number of pivots.
"""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Vector
from anytime_sbb.lp.dense.primal import follow, ratio_test
from anytime_sbb.lp.dense.proofs import prove
from anytime_sbb.lp.dense.tableau import AGE, ALLOWANCE, WEIGHED, Tableau
from anytime_sbb.lp.polytope import OPTIMAL, PAUSED
from anytime_sbb.tolerances import MARGIN, PIVOT
from heuristics.compiled.kernels import inlined, inner, kernel

# A side is given up once it is clear that less than this share of the range would be cut off.
_WORTHWHILE = 0.03


class Backup(NamedTuple):
    """The optimal tableau, to which each climb returns."""

    body: Matrix
    numbers: Vector
    places: Indices
    side: Flags


def empty_backup(t: Tableau) -> Backup:
    size = len(t.value)
    numbers = np.empty(size + len(t.reduced))
    return Backup(np.empty_like(t.body), numbers, np.empty(size, np.int64), np.empty_like(t.side))


@kernel
def narrow(
    t: Tableau,
    backup: Backup,
    ceiling: float,
    which: Indices,
    pivots: Indices,
    progress: Indices,
    allowance: int,
    limits: Matrix,
) -> int:
    """Bound −z (limits[0]) and z (limits[1]) for each z in `which`, from side progress[0] on."""
    t.counts[ALLOWANCE] = allowance
    room = ceiling
    for k in range(len(t.cost)):
        room -= t.cost[k] * t.value[k]
    saved, age = False, t.counts[AGE]
    while progress[0] < 2 * len(which) and t.counts[ALLOWANCE] > 0:
        place, upward = progress[0] // 2, progress[0] % 2
        progress[0] += 1
        k, sign = which[place], 2.0 * upward - 1
        limit = t.upper[k] if upward else -t.lower[k]
        width = t.upper[k] - t.lower[k]
        hopeless = limit - _WORTHWHILE * width if math.isfinite(width) else limit
        if sign * t.value[k] >= hopeless:
            continue
        if pivots[place] > 0 and not saved:
            _copy(t, backup, True)
            saved = True
        price, moves = _climb(t, k, sign, room, hopeless, min(pivots[place], 4 * allowance))
        if math.isfinite(price):
            reach = price * ceiling - prove(t, price, k, -sign)
            reach += MARGIN * (1 + 1e-3 * (abs(reach) + abs(price * ceiling)))
            if reach < limit:
                limits[upward, place] = reach * t.units[k]
            t.counts[ALLOWANCE] -= place % 4 == 0
        if moves:
            _copy(t, backup, False)
            t.counts[AGE], t.counts[WEIGHED] = age, 0
    return OPTIMAL if progress[0] == 2 * len(which) else PAUSED


@inlined
def _climb(
    t: Tableau, k: int, sign: float, room: float, hopeless: float, pivots: int
) -> tuple[float, int]:
    """The price at which the climb ends (infinite if it gains nothing), and its moves."""
    moves = 0
    while True:
        q, direction, rate, slope = _cheapest_edge(t, k, sign)
        if q < 0:
            return 0.0, moves
        price = rate / slope
        if moves >= pivots:
            return price if sign * t.value[k] + price * room < hopeless else math.inf, moves
        r, step = ratio_test(t, q, direction)
        if sign * t.value[k] + min(rate * step, price * room) >= hopeless:
            return math.inf, moves
        if slope * step >= room:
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
    for i in range(m):
        for j in range(source.shape[1]):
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
