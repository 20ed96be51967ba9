"""Seeded instances of the papers' two test families."""

from typing import Any

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Matrix, Sparse, Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_count, as_number
from anytime_sbb.model.statement.objectives import Quadratic
from anytime_sbb.model.statement.problem import Problem

__all__ = ["kuno_2018", "kuno_shiguro_2007"]


def kuno_shiguro_2007(m: int, n: int, p: int, omega: float, rng: Any = 0) -> Problem:
    """Problem (12) of Kuno and Shiguro: min ½ xᵀCx + d_x·x + ω·d_y·y, with p variables in x.

    As in the paper, n counts the m slacks, so the problem has n − m variables. C is tridiagonal
    with −1 on the diagonal. Its other entries come from [−0.5, 0], since the paper's [−1, 0]
    almost never gives a concave function.
    """
    size = as_count(n, "n") - as_count(m, "m", least=1)
    if not 1 <= as_count(p, "p") <= size:
        raise ModelError(f"p must be between 1 and n - m = {size}, not {p}")
    rng = np.random.default_rng(rng)
    A, b = _constraints(m, size, rng)
    C = _tridiagonal(-np.ones(p), rng.uniform(-0.5, 0, p - 1), size)
    d = rng.uniform(-1, 0, size)
    d[p:] *= as_number(omega, "omega")
    return Problem(Quadratic(C, d), A, b)


def kuno_2018(m: int, n: int, q: int, theta: float = 5.0, rng: Any = 0) -> Problem:
    """Problem (19) of Kuno (2018): max ½ xᵀQx + c·x + θ·d·y, with q of the n variables in x.

    Kuno and Ishihama's ω-k-section paper uses the same family with θ = 5. Q is tridiagonal with
    entries in [0, 1]. Each entry beside the diagonal is drawn up to half the geometric mean of its
    two diagonal neighbours, which makes Q positive semidefinite.
    """
    if not 1 <= as_count(q, "q") <= as_count(n, "n"):
        raise ModelError(f"q must be between 1 and n = {n}, not {q}")
    rng = np.random.default_rng(rng)
    A, b = _constraints(as_count(m, "m", least=1), n, rng)
    diagonal = rng.uniform(0, 1, q)
    beside = rng.uniform(0, 0.5, q - 1) * np.sqrt(diagonal[1:] * diagonal[:-1])
    c = _mostly_positive(n, rng)
    c[q:] *= as_number(theta, "theta")
    return Problem(Quadratic(_tridiagonal(diagonal, beside, n), c), A, b, sense="max")


def _mostly_positive(shape: Any, rng: np.random.Generator) -> Any:
    """Numbers in [−0.5, 1], of which a fifth are zero and a tenth negative."""
    kind, size = rng.uniform(size=shape), rng.uniform(size=shape)
    return size * np.select([kind < 0.2, kind < 0.3], [0.0, -0.5], 1.0)


def _constraints(m: int, size: int, rng: np.random.Generator) -> tuple[Matrix, Vector]:
    A = np.vstack([_mostly_positive((m - 1, size), rng), np.ones(size)])
    return A, np.append(np.ones(m - 1), size)


def _tridiagonal(diagonal: Vector, beside: Vector, size: int) -> Sparse:
    matrix = sparse.csr_array(sparse.diags([beside, diagonal, beside], [-1, 0, 1]))
    matrix.resize((size, size))
    return matrix
