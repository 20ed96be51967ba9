"""Decides whether a quadratic is concave where it matters, and gives it a concave underestimator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from anytime_sbb.arrays import Indices, Matrix, Sparse, Vector, absolute, rows_of, scaled
from anytime_sbb.background.errands import apart
from anytime_sbb.model.statement.checks import compress
from anytime_sbb.model.terms.gateway import not_concave
from anytime_sbb.model.terms.quadratic_term import Form
from anytime_sbb.tolerances import EIGENVALUE_NOISE, ROUNDING

SLOW_ORDER = 700
"""Decomposing a larger dense matrix takes too long to leave it to a thread."""

_SMALL, _LARGEST_DENSE = 40, 3000

# A diagonal entry is scaled up to 1 only from this share of the largest entry, so that noise on
# the diagonal stays noise.
_SMALLEST_DIAGONAL = 1e-3


def concave_form(
    Q: Sparse,
    units: Vector,
    anchor: Vector,
    equalities: Callable[[], tuple[Sparse, Vector, Indices]],
    sign: float,
) -> Form:
    """A concave quadratic that matches ½ yᵀQy on the equalities, up to noise, and never exceeds it.

    `equalities` gives (A, b, the columns of A that are y). Noise is removed so that the two agree at
    `anchor`. Raises `NotConcaveError` if more than noise has the wrong sign.
    """
    p = Q.shape[0]
    form = Form(Q, np.zeros(p), 0.0)
    if (p <= _SMALL and _is_definite(Q.toarray())) or is_plainly_concave(Q):
        return form

    diagonal = Q.diagonal()
    largest = abs(Q.data * units[rows_of(Q)] * units[Q.indices]).max()
    scale = 1 / np.sqrt(np.maximum(abs(diagonal), _SMALLEST_DIAGONAL * largest / units**2))
    unit = scaled(Q, scale, scale)
    norm = (absolute(unit) @ np.ones(p)).max()
    if apart(_is_below, unit, ROUNDING * norm, long=Q.nnz > 4 * SLOW_ORDER**2):
        return form
    if p > _LARGEST_DENSE:
        return apart(_shift_noise, form, unit, scale, norm, anchor, sign, long=True)
    given = Q, unit, scale, norm, anchor, equalities(), sign
    return apart(_by_eigenvalues, *given, long=p > SLOW_ORDER)


def _by_eigenvalues(
    Q: Sparse,
    unit: Sparse,
    scale: Vector,
    norm: float,
    anchor: Vector,
    equalities: tuple[Sparse, Vector, Indices],
    sign: float,
) -> Form:
    p = len(scale)
    form = Form(Q, np.zeros(p), 0.0)
    eigenvalues, vectors = linalg.eigh(unit.toarray())
    noise = EIGENVALUE_NOISE * abs(eigenvalues).max()
    if eigenvalues[-1] > noise:
        normals, levels = _normals(*equalities, scale)
        tangents = linalg.null_space(normals.T) if normals.size else np.eye(p)
        eigenvalues, vectors = linalg.eigh(tangents.T @ (unit @ tangents))
        if (eigenvalues > noise).any():
            basis = linalg.qr(scale[:, None] * tangents, mode="economic")[0]
            worst = linalg.eigvalsh(basis.T @ (Q @ basis))[-1]
            where = " on the null space of the equalities" if normals.size else ""
            raise _refusal(sign, worst, where, opposite=eigenvalues[0] >= -noise)
        vectors = tangents @ vectors
        base = scale * (normals @ levels)
        projector = scale[:, None] * (tangents @ tangents.T) / scale
        linear = projector.T @ (Q @ base)
        form = Form(None, linear, 0.5 * base @ (Q @ base))

    vectors = vectors / scale[:, None]
    convex = (vectors * np.maximum(eigenvalues, 0)) @ vectors.T
    concave = (vectors * np.where(eigenvalues < -ROUNDING * norm, eigenvalues, 0)) @ vectors.T
    tangent = convex @ anchor
    return Form(compress(concave), form.linear + tangent, form.constant - 0.5 * anchor @ tangent)


def _is_definite(Q: Matrix) -> bool:
    return not len(Q) or linalg.lapack.dpotrf(-Q)[1] == 0


def is_plainly_concave(Q: Sparse) -> bool:
    """Whether Gershgorin's discs all lie left of zero."""
    diagonal = Q.diagonal()
    return bool((absolute(Q) @ np.ones(Q.shape[0]) + 2 * diagonal <= -ROUNDING * diagonal).all())


def _is_below(matrix: Sparse, limit: float) -> bool:
    """Whether every eigenvalue is below `limit`, by a Cholesky or LDLᵀ factorization."""
    p = matrix.shape[0]
    try:
        if p <= 500 or matrix.nnz > p * p / 20:
            return _is_definite(matrix.toarray() - limit * np.eye(p))
        factors = symmetric_lu(limit * sparse.identity(p) - matrix)
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())


def symmetric_lu(matrix: Sparse, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU with diagonal pivots, which is LDLᵀ for a positive definite matrix."""
    return sparse_linalg.splu(
        sparse.csc_matrix(matrix),
        ordering,
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )


def _shift_noise(
    form: Form, unit: Sparse, scale: Vector, norm: float, anchor: Vector, sign: float
) -> Form:
    """For a Q too large to decompose: lower its diagonal by what the noise needs."""
    for share in np.geomspace(10 * ROUNDING, EIGENVALUE_NOISE, 7):
        if _is_below(unit, share * norm):
            shift = share * norm / scale**2
            Q = sparse.csr_array(form.Q - sparse.diags(shift))
            return Form(Q, shift * anchor, -0.5 * shift @ anchor**2)
    start = np.random.default_rng(0).normal(size=len(scale))
    worst = sparse_linalg.eigsh(form.Q, 1, which="LA", v0=start, tol=1e-3)[0][0]
    where = f" (equalities are not considered beyond {_LARGEST_DENSE} nonlinear variables)"
    raise _refusal(sign, worst, where, opposite=_is_below(-unit, EIGENVALUE_NOISE * norm))


def _normals(A: Sparse, b: Vector, columns: Indices, scale: Vector) -> tuple[Matrix, Vector]:
    """Orthonormal N and levels h such that the equalities imply Nᵀ(y / scale) = h."""
    m, n = A.shape
    if A.nnz == 0:
        return np.zeros((len(columns), 0)), np.zeros(0)
    others = np.setdiff1d(np.arange(n), columns)
    _, parts = csgraph.connected_components(sparse.bmat([[None, A], [A.T, None]]), directed=False)
    rows = np.isin(parts[:m], parts[m + columns])
    if rows.sum() * np.isin(parts[m:], parts[m + columns]).sum() > _LARGEST_DENSE**2:
        rows &= abs(A[:, others]) @ np.ones(len(others)) == 0  # Nothing to eliminate in these.
    if not rows.any():
        return np.zeros((len(columns), 0)), np.zeros(0)
    A, b = A[np.flatnonzero(rows)], b[rows]
    nonlinear = A[:, columns].toarray() * scale
    linear = A[:, np.intersect1d(others, A.indices)].toarray()
    lengths = np.linalg.norm(nonlinear, axis=1)
    lengths = np.where(lengths > 0, lengths, np.linalg.norm(linear, axis=1))
    nonlinear, linear, b = nonlinear / lengths[:, None], linear / lengths[:, None], b / lengths
    if linear.size:
        combinations = linalg.null_space((linear / np.linalg.norm(linear, axis=0)).T).T
        nonlinear, b = combinations @ nonlinear, combinations @ b
    left, singular, right = np.linalg.svd(nonlinear, full_matrices=False)
    kept = singular > 1e3 * ROUNDING
    return right[kept].T, (b @ left[:, kept]) / singular[kept]


def _refusal(sign: float, eigenvalue: float, where: str, *, opposite: bool) -> Exception:
    evidence = f"Q has the eigenvalue {sign * eigenvalue:.6g}{where}"
    return not_concave(sign, "the quadratic objective", evidence, opposite=opposite)
