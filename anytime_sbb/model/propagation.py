"""Bounds that the rows imply, by interval arithmetic."""

import numpy as np

from anytime_sbb.arrays import Sparse, Vector
from anytime_sbb.tolerances import ROUNDING

_ROUNDS = 3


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
