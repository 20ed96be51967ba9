"""The projection half of a splitting step: the multipliers that restore flow conservation.

These prices lie in slabs, [commodity // width, node, commodity % width]. One factorization of the
Laplacian serves all commodities, and those of a slab are solved side by side.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Sparse, Vector, rows_of
from anytime_sbb.background.errands import apart
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.terms.concavity import symmetric_lu
from heuristics.compiled.kernels import inlined, kernel
from heuristics.compiled.layouts import Singles, Slabs

# Limits on a cheap overestimate of the factor's entries. A graph without small cuts fills it up.
_SLOW_PROFILE = 5e6
_LARGEST_PROFILE = 1e8
_SLOW_SIZE = 100_000
_SLOW_ORDERING = 2e7


class Triangle(NamedTuple):
    """The entries beside a unit diagonal, in compressed rows."""

    starts: Indices
    columns: Indices
    entries: Singles


class Laplacian(NamedTuple):
    """L·D·Lᵀ, without one node of each connected part, whose price stays as it is."""

    lower: Triangle
    upper: Triangle
    inverse_pivots: Singles


def factorize(
    tails: Indices, heads: Indices, penalty: Vector, typical: float, free: int, size: int
) -> tuple[Indices, Laplacian]:
    """The place of each node in the factor's order, and the factor over the first `free` nodes.

    An arc's weight is the inverse of its penalty parameter, of which `typical` is the size.
    """
    weights = typical / penalty
    ends = (
        np.concatenate([tails, heads, tails, heads]),
        np.concatenate([tails, heads, heads, tails]),
    )
    entries = np.concatenate([weights, weights, -weights, -weights])
    matrix = sparse.csr_array((entries, ends), (size, size))[:free, :free]
    profile = _profile(matrix) if free**2 > _SLOW_PROFILE else 0.0
    if profile > _LARGEST_PROFILE:
        raise NoBound("the network is too large and too densely linked for the commodity bound")
    places, laplacian = apart(_factorize, matrix, long=profile > _SLOW_PROFILE or free > _SLOW_SIZE)
    laplacian = laplacian._replace(inverse_pivots=laplacian.inverse_pivots * np.float32(typical))
    return np.append(places, np.arange(free, size)), laplacian


def _is_hub(matrix: Sparse) -> np.ndarray:
    degrees = np.diff(matrix.indptr)
    return degrees >= 10 * degrees.mean()


def _with_hubs_last(matrix: Sparse) -> tuple[Any, Indices]:
    """The factors and each node's place. SuperLU's ordering takes the square of a hub's degree."""
    is_hub = _is_hub(matrix)
    if (np.diff(matrix.indptr)[is_hub].astype(float) ** 2).sum() < _SLOW_ORDERING:
        factors = symmetric_lu(matrix)
        return factors, factors.perm_c
    usual = np.flatnonzero(~is_hub)
    first = usual[np.argsort(symmetric_lu(matrix[usual][:, usual]).perm_c)]
    order = np.append(first, np.flatnonzero(is_hub))
    factors = symmetric_lu(matrix[order][:, order], "NATURAL")
    return factors, factors.perm_c[np.argsort(order)]


def _profile(matrix: Sparse) -> float:
    """The entries within the band of a bandwidth-reducing order, in which hubs come last."""
    degrees, usual = np.diff(matrix.indptr), np.flatnonzero(~_is_hub(matrix))
    band = matrix[usual][:, usual]
    places = np.argsort(csgraph.reverse_cuthill_mckee(band, symmetric_mode=True))
    reach = np.zeros(len(usual), np.int64)
    np.maximum.at(reach, rows_of(band), places[rows_of(band)] - places[band.indices])
    return float(reach.sum() + (len(degrees) - len(usual)) * len(degrees))


def _factorize(matrix: Sparse) -> tuple[Indices, Laplacian]:
    factors, places = _with_hubs_last(matrix)
    lower = sparse.tril(factors.L, -1, "csr")
    triangles = (
        Triangle(
            part.indptr.astype(np.int64), part.indices.astype(np.int64), part.data.astype("f4")
        )
        for part in (lower, lower.T.tocsr())
    )
    inverses = (1 / factors.U.diagonal()).astype("f4")
    return places.astype(np.int64), Laplacian(next(triangles), next(triangles), inverses)


@inlined
def _substitute(triangle: Triangle, slabs: Slabs, slab: int, row: int) -> None:
    """Subtract the row's multiples of the other rows, four at a time to save loads and stores."""
    target, columns, entries = slabs[slab, row], triangle.columns, triangle.entries
    first, end = triangle.starts[row], triangle.starts[row + 1]
    for p in range(first, end - 3, 4):
        a, b = slabs[slab, columns[p]], slabs[slab, columns[p + 1]]
        c, d = slabs[slab, columns[p + 2]], slabs[slab, columns[p + 3]]
        ea, eb, ec, ed = entries[p], entries[p + 1], entries[p + 2], entries[p + 3]
        for k in range(len(target)):
            target[k] -= ea * a[k] + eb * b[k] + ec * c[k] + ed * d[k]
    for p in range(end - (end - first) % 4, end):
        a, ea = slabs[slab, columns[p]], entries[p]
        for k in range(len(target)):
            target[k] -= ea * a[k]


@kernel
def project(
    laplacian: Laplacian,
    slab: int,
    scale: float,
    relaxation: float,
    weight: float,
    price: Slabs,
    mean: Slabs,
    offered: Slabs,
) -> None:
    """`offered` holds what each node still lacks of each commodity. Solve for the change s of the
    prices that makes that up. Then `offered` is price + 2s, the price moves by relaxation·s, and
    the mean takes in price + s with this weight.
    """
    nodes, width = len(laplacian.inverse_pivots), offered.shape[2]
    for row in range(nodes):
        _substitute(laplacian.lower, offered, slab, row)
    for row in range(nodes - 1, -1, -1):
        change, inverse = offered[slab, row], laplacian.inverse_pivots[row]
        for k in range(width):
            change[k] *= inverse
        _substitute(laplacian.upper, offered, slab, row)
    step, stride, share = np.float32(scale), np.float32(relaxation), np.float32(weight)
    for row in range(nodes):
        now, average, offer = price[slab, row], mean[slab, row], offered[slab, row]
        for k in range(width):
            move = step * offer[k]
            average[k] += share * (now[k] + move - average[k])
            offer[k] = now[k] + move + move
            now[k] += stride * move
    for row in range(nodes, offered.shape[1]):
        for k in range(width):
            offered[slab, row, k] = mean[slab, row, k] = price[slab, row, k]
