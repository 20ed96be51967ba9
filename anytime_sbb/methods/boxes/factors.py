"""Ways to write a concave quadratic as a sum of squares, −Q = LLᵀ."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from anytime_sbb.arrays import Matrix, Sparse, Vector, compressed, in_order, rows_of, scaled
from anytime_sbb.background.errands import apart
from anytime_sbb.model.statement.checks import compress
from anytime_sbb.model.terms.concavity import SLOW_ORDER, symmetric_lu
from anytime_sbb.tolerances import ROUNDING

_LARGEST_DENSE = 1500

# A Cholesky factor with at most this many entries in a row, on average, beats the eigenvectors.
_SPARSE_ROW = 4

# The shift that makes a very large semidefinite matrix definite.
_SHIFT = 1e-9


class Factor(NamedTuple):
    """½ yᵀQy ≥ −½‖rows @ y‖² + linear·y + constant, with equality up to noise."""

    rows: Sparse
    linear: Vector
    constant: float


def candidate_factors(Q: Sparse, lower: Vector, upper: Vector, allowance: float) -> list[Factor]:
    """The factors worth comparing. Over the box, the noise that they drop costs at most `allowance`."""
    p = Q.shape[0]
    diagonal = -Q.diagonal()
    exact = np.zeros(p), 0.0
    if Q.nnz == np.count_nonzero(diagonal):
        curved = np.flatnonzero(diagonal)
        entries = np.sqrt(abs(diagonal[curved])), curved, np.arange(len(curved) + 1)
        return [Factor(compressed(*entries, (len(curved), p)), *exact)]
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    unit = scaled(Q, -1 / scale, 1 / scale)
    bounded = np.isfinite(upper - lower)
    centre = np.where(bounded, (lower + upper) / 2, np.clip(0, lower, upper))

    is_full = Q.nnz > 100_000
    if Q.nnz <= 3 * _SPARSE_ROW * p or p > _LARGEST_DENSE:
        rows = apart(_sparse_cholesky, unit, long=is_full)
        if rows is not None and (rows.nnz <= _SPARSE_ROW * p or p > _LARGEST_DENSE):
            return [Factor(scaled(rows, np.ones(p), scale), *exact)]
    if p > _LARGEST_DENSE:
        rows = apart(_sparse_cholesky, unit + _SHIFT * sparse.identity(p), 0.0, long=is_full)
        pull = _SHIFT * scale**2 * centre
        return [Factor(scaled(rows, np.ones(p), scale), pull, -0.5 * pull @ centre)]

    radius = float(((scale * (upper - lower) / 2) ** 2).sum())
    return apart(_dense_factors, unit, scale, centre, radius, allowance, long=p > SLOW_ORDER)


def _dense_factors(
    unit: Sparse, scale: Vector, centre: Vector, radius: float, allowance: float
) -> list[Factor]:
    """Eigenvectors and a triangular factor. `radius` is the box's, squared, after scaling."""
    eigenvalues, vectors = linalg.eigh(unit.toarray())
    kept = eigenvalues > max(ROUNDING * eigenvalues[-1], 2 * allowance / max(radius, 1e-300))
    roots = (vectors[:, kept] * np.sqrt(eigenvalues[kept])).T
    # What is only the decomposition's rounding is no curvature, however wide the box.
    dropped = ~kept & (eigenvalues > ROUNDING * eigenvalues[-1])
    noise = (vectors[:, dropped] * eigenvalues[dropped]) @ vectors[:, dropped].T
    pull = scale * (noise @ (scale * centre))
    charge = eigenvalues[dropped].max() * radius / 2 if dropped.any() else 0.0
    rotations = [roots, _triangular(roots)] if kept.any() else [roots]
    return [Factor(compress(rows * scale), -pull, pull @ centre / 2 - charge) for rows in rotations]


def _sparse_cholesky(unit: Sparse, least_pivot: float = 1e-6) -> Sparse | None:
    """Lᵀ for a clearly definite matrix. A banded one keeps its order, which leaves no fill."""
    p, rows = unit.shape[0], rows_of(unit)
    if (width := int((unit.indices - rows).max()) + 1) <= _SPARSE_ROW:
        band, is_upper = np.zeros((p, width)), unit.indices >= rows
        band[rows[is_upper], (unit.indices - rows)[is_upper]] = unit.data[is_upper]
        factor, failure = linalg.lapack.dpbtrf(band.T, lower=1)
        if failure or not factor[0].min() ** 2 > least_pivot:
            return None
        band = compress(factor.T)
        return compressed(band.data, band.indices + rows_of(band), band.indptr, (p, p))
    try:
        factors = symmetric_lu(unit)
    except RuntimeError:
        return None
    pivots = factors.U.diagonal()
    if (factors.perm_r != factors.perm_c).any() or not pivots.min() > least_pivot:
        return None
    rows = scaled(in_order(factors.U), 1 / np.sqrt(pivots), np.ones(p))
    return in_order(rows[:, factors.perm_c])


def _triangular(roots: Matrix) -> Matrix:
    """The pivoted Cholesky factor of the same matrix, which is as sparse as that allows."""
    triangle, order = linalg.qr(roots, mode="r", pivoting=True)
    triangle[abs(triangle) < ROUNDING] = 0
    return triangle[:, np.argsort(order)]
