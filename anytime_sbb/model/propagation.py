"""Bounds that the rows imply, by interval arithmetic."""

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.tolerances import INFINITY, MARGIN, ROUNDING

_ROUNDS = 3
_AGGREGATED_ROWS = (48, 20)


def activity_range(matrix: Sparse, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest value of each row over a box."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least, most = (
        np.bincount(rows, end(*ends), matrix.shape[0]) for end in (np.minimum, np.maximum)
    )
    return least.astype(float), most.astype(float)


def propagate(matrix: Sparse, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Tighter bounds on the variables. The arguments list the variables and then the rows."""
    m, n = matrix.shape
    rows = np.repeat(np.arange(m), np.diff(matrix.indptr))
    columns, a = matrix.indices, matrix.data
    low, high = lower[:n].copy(), upper[:n].copy()
    for _ in range(_ROUNDS):
        for signed, side in ((a, upper[n:]), (-a, -lower[n:])):  # Each row as signed·x ≤ side.
            least = signed * np.where(signed > 0, low[columns], high[columns])
            is_open = np.isinf(least)
            least[is_open] = 0
            room = side - np.bincount(rows, least, m)
            room += ROUNDING * (abs(side) + np.bincount(rows, abs(least), m))
            usable = np.bincount(rows, is_open, m)[rows] == is_open
            implied = (room[rows] + least) / signed
            np.minimum.at(high, columns[usable & (signed > 0)], implied[usable & (signed > 0)])
            np.maximum.at(low, columns[usable & (signed < 0)], implied[usable & (signed < 0)])
    return np.minimum(low, high), high


def aggregate(
    matrix: Sparse, lower: Vector, upper: Vector, units: Vector, variables: Indices
) -> Vector:
    """Upper bounds on `variables`, each from the mean of the rows in which it weighs most.

    In a dense matrix no single row bounds a variable, because a few other entries have the wrong
    sign. Those average out over several rows, which gives nearly the LP's bound for a tiny part of
    its cost. Variables without a lower bound must not occur.
    """
    n = matrix.shape[1]
    dense = matrix.toarray() / units[n:, None]
    sides = np.concatenate([upper[n:] / units[n:], -lower[n:] / units[n:]])
    rows = np.concatenate([dense, -dense])[np.isfinite(sides)]
    sides = sides[np.isfinite(sides)]
    rooms = sides - rows @ lower[:n] + ROUNDING * (abs(sides) + abs(rows) @ abs(lower[:n]))
    rows = rows[rooms > 0] / rooms[rooms > 0, None]  # Each now reads row·(x − lower) ≤ 1.
    ranks = np.argsort(-rows[:, variables].T, axis=1)
    widths = np.minimum(upper[:n] - lower[:n], INFINITY)
    for count in _AGGREGATED_ROWS:
        if 0 < len(rows) >= count / 2:
            chosen = np.zeros(ranks.shape)
            np.put_along_axis(chosen, ranks[:, :count], 1, axis=1)
            sums = chosen @ rows
            own = sums[np.arange(len(variables)), variables]
            reach = (1 + MARGIN) * (chosen.sum(axis=1) - np.minimum(sums, 0) @ widths) / own
            widths[variables] = np.minimum(widths[variables], np.where(own > 0, reach, np.inf))
    is_tighter = widths[variables] < np.minimum(
        (upper - lower)[variables], 1 / MARGIN * units[variables]
    )
    return np.where(is_tighter, lower[variables] + widths[variables], upper[variables])
