"""Array types, and shortcuts for sparse matrices in compressed rows."""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from heuristics.compiled.layouts import Flags, Indices, Matrix, Vector

__all__ = ["Flags", "Indices", "Matrix", "Sparse", "Vector"]

# SciPy ships no types for its sparse arrays.
Sparse: TypeAlias = Any

_CACHE_LINE = 64


def compressed(entries: Vector, columns: Any, starts: Any, shape: tuple[int, int]) -> Sparse:
    """`csr_array` without its checks, which would take half the time of a small solve."""
    matrix = object.__new__(sparse.csr_array)
    starts = starts.astype(columns.dtype, copy=False)
    vars(matrix).update(data=entries, indices=columns, indptr=starts, _shape=shape, maxprint=50)
    return matrix


def in_order(matrix: Sparse) -> Sparse:
    """With each row's columns sorted, and no stored zero. SciPy's products leave them unsorted."""
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def with_entries(matrix: Sparse, entries: Vector) -> Sparse:
    """The two share their columns, which must be `in_order`: SciPy would sort them in place."""
    return compressed(entries, matrix.indices, matrix.indptr, matrix.shape)


def absolute(matrix: Sparse) -> Sparse:
    return with_entries(matrix, abs(matrix.data))


def part_of(matrix: Sparse, rows: np.ndarray, columns: np.ndarray | None = None) -> Sparse:
    """The rows and columns at which these masks are true, without stored zeros."""
    kept, places, width = (
        rows[rows_of(matrix)] & (matrix.data != 0),
        matrix.indices,
        matrix.shape[1],
    )
    if columns is not None:
        kept &= columns[places]
        places, width = (columns.cumsum() - 1)[places], int(np.count_nonzero(columns))
    ends = np.concatenate(([0], kept.cumsum()))[matrix.indptr[1:][rows]]
    return compressed(
        matrix.data[kept], places[kept], np.concatenate(([0], ends)), (len(ends), width)
    )


def rows_from(matrix: Sparse, first: int) -> Sparse:
    start, shape = matrix.indptr[first], (matrix.shape[0] - first, matrix.shape[1])
    return compressed(
        matrix.data[start:], matrix.indices[start:], matrix.indptr[first:] - start, shape
    )


def stacked(top: Sparse, bottom: Sparse) -> Sparse:
    entries, columns = np.append(top.data, bottom.data), np.append(top.indices, bottom.indices)
    starts = np.append(top.indptr, top.indptr[-1] + bottom.indptr[1:])
    return compressed(entries, columns, starts, (len(starts) - 1, top.shape[1]))


def rows_of(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def stable_order(labels: Indices, count: int) -> Indices:
    """Of labels below `count`. Up to 16 bits, NumPy sorts them by radix."""
    return np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")


def spans(first: Indices, end: Indices) -> Indices:
    """All the numbers of these ranges, one range after the other."""
    counts = end - first
    return np.arange(counts.sum()) + np.repeat(end - np.cumsum(counts), counts)


def scaled(matrix: Sparse, by_row: Vector, by_column: Vector) -> Sparse:
    """diag(by_row) @ matrix @ diag(by_column), in a tenth of SciPy's time."""
    by_entry = by_row.repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    return with_entries(matrix, matrix.data * by_entry * by_column[matrix.indices])


def aligned_zeros(*shape: int, dtype: type = np.float64) -> Any:
    """Rows that start on a cache line are updated a third faster."""
    size, line = math.prod(shape), _CACHE_LINE // np.dtype(dtype).itemsize
    memory: Any = np.zeros(size + line, dtype)
    start = -(memory.__array_interface__["data"][0] // memory.itemsize) % line
    return memory[start : start + size].reshape(shape)


def for_products(matrix: Sparse) -> Any:
    """Dense where a dense product is the faster one."""
    return matrix.toarray() if math.prod(matrix.shape) <= 8 * matrix.nnz + 16_000 else matrix
