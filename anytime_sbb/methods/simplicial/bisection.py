"""Bisection of a longest edge, the one rule known to shrink every nested sequence to a point."""

import numpy as np

from anytime_sbb.arrays import Indices, Matrix
from anytime_sbb.methods.simplicial.simplex import Simplex, Split
from anytime_sbb.tolerances import ROUNDING
from heuristics.compiled.kernels import kernel


def bisect(simplex: Simplex, axes: int, alpha: float = 0.5) -> Split | None:
    """Divide a longest edge [v_r, v_s] at (1 − α)·v_r + α·v_s. None once only rounding is left.

    Lengths are measured in the first `axes` coordinates.
    """
    is_moved = np.zeros(len(simplex.values), np.int64)
    r, s, squared = _longest_edge(simplex.slots, simplex.moved, axes, is_moved)
    if squared <= (ROUNDING / 100) ** 2:
        return None
    return Split(np.array([r, s]), np.array([1 - alpha, alpha]))


@kernel
def _longest_edge(
    slots: Indices, moved: Matrix, axes: int, is_moved: Indices
) -> tuple[int, int, float]:
    """Its two vertices and squared length. Vertex j is the unit vector e_j unless it was moved."""
    for slot in slots:
        is_moved[slot] = 1
    r, s, longest = 0, 0, 0.0
    first = -1
    for j in range(len(is_moved)):
        if not is_moved[j] and first < 0:
            first = j
        elif not is_moved[j]:
            if j < axes:
                return first, j, 2.0  # No edge is longer than one between two first corners.
            r, s, longest = first, j, 1.0
    for a in range(len(slots)):
        norm = 0.0
        for j in range(axes):
            norm += moved[a, j] * moved[a, j]
        for j in range(len(is_moved)):
            if not is_moved[j]:
                squared = norm - moved[a, j] ** 2 + (1 - moved[a, j]) ** 2 if j < axes else norm
                if squared > longest:
                    r, s, longest = slots[a], j, squared
        for b in range(a):
            squared = 0.0
            for j in range(axes):
                squared += (moved[a, j] - moved[b, j]) ** 2
            if squared > longest:
                r, s, longest = slots[b], slots[a], squared
    return r, s, longest
