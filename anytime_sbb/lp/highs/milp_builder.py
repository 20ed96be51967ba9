"""Assembles a MILP from blocks of columns and rows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.lp.highs.milp import Milp


class MilpBuilder:
    """Columns and rows keep the order in which they are added. A scalar serves a whole block.

    `start` and `is_tight` are passed on to the `Milp`.
    """

    def __init__(self) -> None:
        self.width = self._height = 0
        self.start: Vector | None = None
        self.is_tight = False
        self._columns: list[Vector] = []
        self._row_limits: list[Vector] = []
        self._entries: list[tuple[Vector, Indices, Indices]] = []

    def add_columns(
        self,
        count: int,
        lower: ArrayLike,
        upper: ArrayLike,
        cost: ArrayLike = 0.0,
        is_integer: ArrayLike = False,
    ) -> int:
        """Returns the index of the first new column."""
        self._columns.append(_table(count, lower, upper, cost, is_integer))
        self.width += count
        return self.width - count

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *blocks: tuple[int, Sparse]) -> None:
        """lower ≤ Σ matrix @ columns[first:] ≤ upper, over the blocks (first, matrix)."""
        for first, matrix in blocks:
            block = matrix.tocoo()
            self._entries.append((block.data, block.row + self._height, block.col + first))
        count = blocks[0][1].shape[0]
        self._row_limits.append(_table(count, lower, upper))
        self._height += count

    def build(self) -> Milp:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (self._height, self.width))
        table = np.hstack(self._columns)
        lower, upper = np.hstack([table[:2], *self._row_limits])
        cost, integers = table[2], table[3].astype(np.int8)
        return Milp(matrix, lower, upper, cost, integers, self.start, self.is_tight)


def selection(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    """A matrix with ones at these places."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def _table(count: int, *fields: ArrayLike) -> Vector:
    return np.array([np.broadcast_to(field, count) for field in fields], float)
