"""Evaluates a quadratic far out along a direction in which it is flat."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Matrix, Sparse, Vector
from anytime_sbb.tolerances import ROUNDING

# Terms this much larger than their sum leave it too few digits.
_CANCELLATION = 1e6

_MOST_VARIABLES = 500


class Squares:
    """½ yᵀQy as a signed sum of squares.

    At y = 1e9 the terms of yᵀQy are 1e18, and the rounding of Q alone is worth 100. The squares
    cancel only terms of 1e9, and leave out the directions that only rounding has curved.
    """

    def __init__(self, Q: Sparse, diagonal: Vector | None = None) -> None:
        self._Q = Q
        self._diagonal = abs(Q.diagonal() if diagonal is None else diagonal)
        self._steepest = float(self._diagonal.max(initial=0))

    def refined(self, y: Vector, plain: float) -> float:
        """The value at y, given what the plain formula made of it."""
        limit = _CANCELLATION * abs(plain)
        if self._steepest * y.dot(y) <= limit or self._diagonal.dot(y * y) <= limit:
            return plain
        if self._rows is None:
            return plain
        signs, rows = self._rows
        return 0.5 * float(signs @ (rows @ y) ** 2)

    @cached_property
    def _rows(self) -> tuple[Vector, Matrix] | None:
        used = np.flatnonzero(np.diff(self._Q.indptr))
        if len(used) > _MOST_VARIABLES:
            return None
        scale = np.sqrt(np.where(self._diagonal > 0, self._diagonal, 1))[used]
        values, vectors = np.linalg.eigh(self._Q[used][:, used].toarray() / scale / scale[:, None])
        kept = abs(values) > ROUNDING * abs(values).max()
        rows = np.zeros((kept.sum(), len(self._diagonal)))
        rows[:, used] = (vectors[:, kept] * np.sqrt(abs(values[kept]))).T * scale
        return np.sign(values[kept]), rows
