"""Bounds that the rows imply, by interval arithmetic."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector, rows_of
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.tolerances import INFINITY, LAST_DIGITS, MARGIN, ROUNDING
from heuristics.compiled.kernels import kernel

_ROUNDS = 3
_AGGREGATED_ROWS = (48, 20)
_PRODUCTS_AT_ONCE = 500_000_000


def activity_range(matrix: Sparse, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest value of each row over a box."""
    rows = rows_of(matrix)
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least, most = (
        np.bincount(rows, terms + sign * LAST_DIGITS * abs(terms), matrix.shape[0])
        for sign, terms in ((-1, np.minimum(*ends)), (1, np.maximum(*ends)))
    )
    return least.astype(float), most.astype(float)


def propagate(matrix: Sparse, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Tighter bounds on the variables. The arguments list the variables and then the rows."""
    n = matrix.shape[1]
    low, high = lower[:n].copy(), upper[:n].copy()
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    for _ in range(_ROUNDS):
        if not _sweep(starts, columns, matrix.data, lower[n:], upper[n:], low, high):
            break
    return np.minimum(low, high), high


@kernel
def _sweep(
    starts: Indices,
    columns: Indices,
    entries: Vector,
    row_lower: Vector,
    row_upper: Vector,
    low: Vector,
    high: Vector,
) -> bool:
    """Limit each variable by the room that the others leave in each row. True if a range halved."""
    has_gained = False
    for turn in range(2 * len(row_lower)):  # Each side of a row, as sign·row·x ≤ room.
        i, sign = turn // 2, 1.0 - 2 * (turn % 2)
        room = row_upper[i] if sign > 0 else -row_lower[i]
        if not math.isfinite(room):
            continue
        size, open_ends = abs(room), 0
        for entry in range(starts[i], starts[i + 1]):
            a, j = sign * entries[entry], columns[entry]
            least = a * (low[j] if a > 0 else high[j])
            if math.isfinite(least):
                room, size = room - least, size + abs(least)
            else:
                open_ends += 1
        room += ROUNDING * size
        for entry in range(starts[i], starts[i + 1] if open_ends < 2 else 0):
            a, j = sign * entries[entry], columns[entry]
            end = low[j] if a > 0 else high[j]
            if open_ends == (not math.isfinite(end)):
                limit, width = room / a + (0.0 if open_ends else end), high[j] - low[j]
                if a > 0:
                    high[j] = min(high[j], limit)
                else:
                    low[j] = max(low[j], limit)
                has_gained |= open_ends > 0 or high[j] - low[j] < width / 2
    return has_gained


def aggregate(
    matrix: Sparse, lower: Vector, upper: Vector, units: Vector, variables: Indices
) -> Vector:
    """Upper bounds on `variables`, each from the mean of the rows in which it weighs most.

    In a dense matrix no single row bounds a variable, because a few other entries have the wrong
    sign. Those average out over several rows, which gives nearly the LP's bound for a tiny part of
    its cost. Variables without a lower bound must not occur.
    """
    n = matrix.shape[1]
    sides = np.concatenate([upper[n:], -lower[n:]])
    is_lower, which = np.divmod(np.isfinite(sides).nonzero()[0], matrix.shape[0])
    rows, sides = matrix.toarray()[which], sides[np.isfinite(sides)]
    rows[is_lower == 1] *= -1
    rooms = sides + ROUNDING * abs(sides)
    if lower[:n].any():
        rooms += ROUNDING * abs(rows) @ abs(lower[:n]) - rows @ lower[:n]
    if not (rooms > 0).all():
        rows, rooms = rows[rooms > 0], rooms[rooms > 0]
    rows /= rooms[:, None]  # Each now reads row·(x − lower) ≤ 1.
    rest()
    weights = rows.T[variables]
    ranked = np.sort(weights, axis=1)
    widths = np.minimum(upper[:n] - lower[:n], INFINITY)
    for count in _AGGREGATED_ROWS:
        if 0 < len(rows) >= count / 2:
            chosen = 1.0 * (weights >= ranked[:, -min(count, len(rows)), None])
            blocks = np.array_split(chosen, 1 + chosen.size * n // _PRODUCTS_AT_ONCE)
            sums = np.vstack([block @ rows for block in in_batches(blocks, size=1)])
            own = sums[np.arange(len(variables)), variables]
            reach = (1 + MARGIN) * (chosen.sum(axis=1) - np.minimum(sums, 0) @ widths) / own
            widths[variables] = np.minimum(widths[variables], np.where(own > 0, reach, np.inf))
    widest = np.minimum((upper - lower)[variables], 1 / MARGIN * units[variables])
    is_tighter = widths[variables] < widest
    return np.where(is_tighter, lower[variables] + widths[variables], upper[variables])
