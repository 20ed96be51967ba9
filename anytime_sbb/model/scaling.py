"""Finds the typical magnitude, or unit, of every variable and row."""

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector
from heuristics.compiled.kernels import inner, kernel

_PASSES = 4

# In powers of two: a unit is at most 2^7 times the smallest limit, so that small limits are still
# resolved, and at least 2^-20 times the mean one, so that one stray tiny limit does no harm.
_ABOVE_SMALLEST = 7.0
_BELOW_MEAN = 20.0


def find_units(matrix: Sparse, lower: Vector, upper: Vector) -> Vector:
    """Powers of two, for the n variables and then the m rows, like `lower` and `upper`.

    Dividing by them brings the matrix entries and the finite limits near 1, whatever the user's
    scaling of rows and columns, and loses no digit.
    """
    size = len(lower)
    exponents = np.zeros(size)
    groups = np.arange(size)
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    logs = np.log2(abs(matrix.data))
    _balance(starts, columns, logs, exponents, np.zeros(size), np.zeros(size), groups)

    # Balancing leaves one factor free in each connected part; the limits decide it.
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = np.log2(abs(np.array([lower, upper, upper - lower]))) - exponents
    known = np.isfinite(limits)
    smallest = np.full(size, np.inf)
    np.minimum.at(smallest, groups, np.where(known, limits, np.inf).min(axis=0))
    # Bounds on variables are often just large numbers, so rows come first.
    is_row = np.arange(size) >= matrix.shape[1]
    weights = known * np.where(is_row, 1.0, 1e-9)
    total = np.bincount(groups, (weights * np.where(known, limits, 0)).sum(axis=0), size)
    mean = total / np.maximum(np.bincount(groups, weights.sum(axis=0), size), 1e-300)
    shift = np.clip(smallest + _ABOVE_SMALLEST, mean - _BELOW_MEAN, mean)
    return np.exp2(np.round(exponents + shift[groups]))


@kernel
def _balance(
    starts: Indices,
    columns: Indices,
    logs: Vector,
    exponents: Vector,
    sums: Vector,
    counts: Vector,
    groups: Indices,
) -> None:
    """Curtis and Reid's scaling by alternating means, and the connected parts of the matrix."""
    m = len(starts) - 1
    n = len(exponents) - m
    for i in range(m):
        group = _find_group(groups, n + i)
        for entry in range(starts[i], starts[i + 1]):
            j = columns[entry]
            counts[j] += 1
            if groups[j] != group:
                other = _find_group(groups, j)
                groups[max(group, other)] = min(group, other)
                group = min(group, other)
    for k in range(n + m):
        groups[k] = _find_group(groups, k)

    for _ in range(_PASSES):
        for i in range(m):
            total = 0.0
            for entry in range(starts[i], starts[i + 1]):
                total += logs[entry] + exponents[columns[entry]]
            exponents[n + i] = total / max(1, starts[i + 1] - starts[i])
            for entry in range(starts[i], starts[i + 1]):
                sums[columns[entry]] += exponents[n + i] - logs[entry]
        for j in range(n):
            exponents[j] = sums[j] / max(1.0, counts[j])
            sums[j] = 0.0


@inner
def _find_group(groups: Indices, member: int) -> int:
    while groups[member] != member:
        groups[member] = groups[groups[member]]
        member = groups[member]
    return member
