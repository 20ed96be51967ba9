"""A known function of Mx + v on boxes in its image, by the summands of `model.terms.outers`."""

import copy
import math
from typing import Any

import numpy as np
from scipy import linalg

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.methods.boxes.parts import Part, among_all
from anytime_sbb.model.statement.checks import compress
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.outers import Length
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import LAST_DIGITS, ROUNDING
from heuristics.arithmetic import product, quotient

_MOST_TURNED_ENTRIES = 500_000
_FAR = 1e100


class ImagePart(Part):
    """g_k = −weight·summand_k(z_k + v_k), at a level that each box chooses for itself.

    `turned` is [M, v] after a rotation that leaves a norm as it is, with fewer rows.
    """

    def __init__(self, run: Run, term: ImageTerm, turned: Matrix | None) -> None:
        self._run, self._outer, self._weight, self.turned = run, term.outer, term.weight, turned
        self._v: Vector
        M, self._v = (
            (term.M, term.v) if turned is None else (compress(turned[:, :-1]), turned[:, -1])
        )
        self.rows = among_all(M, term.variables, run.model.n)
        self.offset: float | None = None
        """The rest of the objective, if that is a constant."""
        self._level: Any = None
        self._ends = self._v, self._v

    def fitted(self, lower: Vector, upper: Vector, near: Vector | None) -> Part:
        """If this is the only term, the summands are fitted to be exact at the incumbent's value."""
        part, run, value = copy.copy(self), self._run, None
        if self.offset is not None and run.x is not None:
            value = (self.offset - run.value) / self._weight
        shares, widths = np.full(len(lower), 0.5), upper - lower
        if near is not None:
            shares = quotient(near - lower, widths, (widths > 0) & np.isfinite(lower), 0.5).clip(
                0, 1
            )
        rounding = LAST_DIGITS * abs(self._v)
        part._ends = lower + self._v - rounding, upper + self._v + rounding
        part._level = self._outer.level(*part._ends, shares, value)
        part.bends = np.full(len(lower), self._weight * self._outer.bend(part._level))
        return part

    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        slopes, intercepts = self._outer.chords(*self._ends, self._level)
        if not math.isfinite(slopes.sum() + intercepts.sum()):
            return np.zeros(len(lower)), np.where(
                upper - lower == (upper - lower).max(), -np.inf, 0
            )
        shifts = slopes * self._v
        intercepts += shifts + LAST_DIGITS * (abs(intercepts) + abs(shifts))
        return -self._weight * slopes, -self._weight * intercepts

    def heights(self, places: Indices, points: Vector) -> Vector:
        z = points + self._v[places]
        return -self._weight * self._outer.summands(z, self._level, places, len(self._v))

    def errors(self, z: Vector, slopes: Vector, intercepts: Vector) -> Vector:
        """Branching scores: each chord's error at z, plus a share of the summands' own error.

        That error is the amount by which their sum overestimates the outer function at z. It is
        shared in proportion to each range's width times the size of the function's slope there.
        """
        outer, (lower, upper) = self._outer, self._ends
        heights = self.heights(np.arange(len(z)), z)
        total = -float(heights.sum()) / self._weight
        total = total if self.offset is None else outer.sharpened(total, self._level)
        missed = self._weight * (total - outer.values(z + self._v))
        weights = abs(outer.gradient(z + self._v)) + abs(outer.gradient(np.minimum(upper, _FAR)))
        spans = weights * np.minimum(upper - lower, _FAR)
        return (
            heights
            - slopes * z
            - intercepts
            + product(spans / (spans.sum() or 1.0), max(missed, 0))
        )

    def sharpened(self, bound: float) -> float:
        """The bound on the objective that follows from one on the sum of the g_k."""
        if self.offset is None or not math.isfinite(bound):
            return bound
        rounding = ROUNDING * (abs(self.offset) + abs(bound))
        most = self._outer.sharpened((self.offset - bound + rounding) / self._weight, self._level)
        return max(bound, self.offset - self._weight * most - rounding)


def turned_image(term: ImageTerm) -> Matrix | None:
    """A tall norm has as many independent entries as variables. The principal axes keep boxes tight."""
    count, p = term.M.shape
    if not (isinstance(term.outer, Length) and 0 < p + 1 < count <= _MOST_TURNED_ENTRIES / (p + 1)):
        return None
    M = term.M.toarray()
    axes = linalg.svd(M / np.linalg.norm(M, axis=0), full_matrices=False)[0]
    rest = np.linalg.norm(term.v - axes @ (axes.T @ term.v))
    return np.vstack([axes.T @ np.column_stack([M, term.v]), np.append(np.zeros(p), rest)])
