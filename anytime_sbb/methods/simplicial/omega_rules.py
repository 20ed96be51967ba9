"""ω-subdivision, and the ω-k-section of Kuno and Ishihama that includes it."""

import itertools
import math
from functools import cache

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.methods.simplicial.bisection import bisect
from anytime_sbb.methods.simplicial.simplex import Simplex, Split
from anytime_sbb.tolerances import SUPPORT

OMEGA_PERIOD = 50
"""The levels from one bisection to the next under ω-subdivision."""

_MOST_SUBSETS = 2000


def support(weights: Vector) -> Indices:
    """J: the vertices that ω needs."""
    return np.flatnonzero(weights > SUPPORT * weights.max())


def subdivide(
    simplex: Simplex, weights: Vector | None, depth: int, *, k: float, period: int
) -> Split | None:
    """Split around ω's projection onto the best face with k vertices; k = inf splits around ω.

    The papers' convergence needs strict concavity, so every `period`-th level is bisected instead,
    and so is a simplex in which ω is a vertex.
    """
    axes = len(simplex.values) - 1
    if weights is None or (depth + 1) % period == 0 or len(slots := support(weights)) < 2:
        return bisect(simplex, axes)
    if len(slots) > k:
        slots = slots[widest_face(simplex.vertices(slots)[:, :axes], weights[slots], int(k))]
    return Split(slots, weights[slots] / weights[slots].sum())


def widest_face(points: Matrix, weights: Vector, k: int) -> Indices:
    """The k points K whose weighted mean u_K lies furthest from the nearest of them (ρ_K).

    All subsets are compared while they are few. Beyond that, the best pair grows greedily.
    """
    count = len(points)
    centred = points - points[0]
    products = centred @ centred.T
    squared = products.diagonal()[:, None] + products.diagonal() - 2 * products
    size = k if math.comb(count, k) <= _MOST_SUBSETS else 2
    face = _widest_of(_subsets(count, size), squared, weights)
    while len(face) < k:
        others = np.setdiff1d(np.arange(count), face)
        faces = np.column_stack([np.tile(face, (len(others), 1)), others])
        face = _widest_of(faces, squared, weights)
    return np.sort(face)


def _widest_of(faces: np.ndarray, squared: Matrix, weights: Vector) -> Indices:
    shares = weights[faces]
    shares /= shares.sum(axis=1, keepdims=True)
    # |v_j − u|² = Σ_i w_i·|v_j − v_i|² − ½ Σ_ab w_a·w_b·|v_a − v_b|²
    pulls = np.einsum("fij,fj->fi", squared[faces[:, :, None], faces[:, None, :]], shares)
    return faces[(pulls.min(axis=1) - 0.5 * (pulls * shares).sum(axis=1)).argmax()]


def _subsets(count: int, size: int) -> np.ndarray:
    if math.comb(count, size) > _MOST_SUBSETS:
        return np.column_stack(np.triu_indices(count, 1))
    return _few_subsets(count, size)


@cache
def _few_subsets(count: int, size: int) -> np.ndarray:
    return np.array(list(itertools.combinations(range(count), size)))
