"""A term as a sum of concave functions g_k of one coordinate each, and their chords."""

import copy
import math
from abc import ABC, abstractmethod

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector, compressed, part_of
from anytime_sbb.methods.boxes.factors import Factor
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.model.terms.term import Term
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import ABOVE_ZERO, STEEP_STEP


class Part(ABC):
    """term ≥ Σ g_k(z_k) + linear·x + constant, where z lists x[variables] and then rows @ x."""

    variables: Indices = np.zeros(0, np.int64)
    rows: Sparse | None = None
    linear: Vector | None = None
    constant = 0.0
    bends: Vector | None = None
    """On a range, g_k lies above its chord by at least bend·(z − lower)·(upper − z)."""
    needs_ends = False
    """Whether an infinite range leaves it without any chord."""

    def fitted(self, lower: Vector, upper: Vector, near: Vector | None) -> "Part":
        """The part for this box, if its g_k depend on the box. They fit best at `near`."""
        return self

    @abstractmethod
    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The slope and intercept of a line below each g_k on its range."""

    @abstractmethod
    def heights(self, places: Indices, points: Vector) -> Vector:
        """g_k for each k of `places`, at its point."""

    def errors(self, z: Vector, slopes: Vector, intercepts: Vector) -> Vector:
        """By how much the term exceeds these chords at z, divided among the coordinates."""
        return self.heights(np.arange(len(z)), z) - slopes * z - intercepts

    def branch_point(self, k: int, lower: float, upper: float, at: float) -> tuple[float, float]:
        """The left child's upper bound and the right child's lower, if the relaxation put z_k `at`."""
        point = (lower + upper) / 4 + at / 2 if math.isfinite(upper - lower) else at
        return point, point


class SquarePart(Part):
    """g_k = −½·w_k·z_k². A row of the factor with a single entry needs no row in the LP."""

    needs_ends = True
    bends: Vector

    def __init__(self, term: QuadraticTerm, factor: Factor, n: int) -> None:
        self.factor = factor
        rows = among_all(factor.rows, term.variables, n)
        is_single = np.diff(rows.indptr) == 1
        firsts = rows.indptr[:-1][is_single]
        weights = np.bincount(rows.indices[firsts], rows.data[firsts] ** 2, n)
        self.variables, added = np.flatnonzero(weights), int((~is_single).sum())
        self.rows = part_of(rows, ~is_single) if added else None
        self.bends = np.append(weights[self.variables], np.ones(added)).astype(float) / 2
        self.linear = np.zeros(n)
        self.linear[term.variables] = term.form.linear + factor.linear
        self.constant = term.form.constant + factor.constant

    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The chord of −h·z² from l to u is −h·(l + u)·z + h·l·u."""
        return -self.bends * (lower + upper), self.bends * lower * upper

    def heights(self, places: Indices, points: Vector) -> Vector:
        return -self.bends[places] * points * points


class CostPart(Part):
    """The variables of a `Separable` objective. A range may be infinite."""

    def __init__(self, run: Run, term: SeparableTerm) -> None:
        self.term, self.variables = term, term.variables
        self._steepest = steepest_slopes(run, run.model.units[self.variables])
        jumps = term.jumps()
        self.jumps = np.zeros(len(self.variables)) if jumps is None else jumps

    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        return self.term.chords(lower, upper, self._steepest)

    def heights(self, places: Indices, points: Vector) -> Vector:
        return self.term.costs(places, points)

    def branch_point(self, k: int, lower: float, upper: float, at: float) -> tuple[float, float]:
        if lower == 0 and self.jumps[k] > 0:
            return 0.0, ABOVE_ZERO
        if self.term.is_function[k] and np.isfinite(upper - lower):
            self.term.check_points(k, [lower, at, upper])
        return at, at


class FunctionPart(Part):
    """A plain function. Its g_k are the plane through its values on a simplex around the box."""

    needs_ends = True

    def __init__(self, run: Run, term: Term) -> None:
        self._term, self.variables = term, term.variables
        self._units = run.model.units[self.variables]

    def fitted(self, lower: Vector, upper: Vector, near: Vector | None) -> Part:
        part, widths = copy.copy(self), upper - lower
        slopes, constant = self._term.affine_underestimator(
            lower, upper, np.count_nonzero(widths) * widths
        )
        if not math.isfinite(constant + slopes.sum()):
            slopes, constant = np.zeros(len(lower)), -math.inf
        part._is_widest = np.arange(len(lower)) == (widths / self._units).argmax()
        part._slopes, part._intercepts = slopes, np.where(part._is_widest, constant, 0.0)
        return part

    _is_widest: np.ndarray
    _slopes: Vector
    _intercepts: Vector

    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        return self._slopes, self._intercepts

    def heights(self, places: Indices, points: Vector) -> Vector:
        return self._slopes[places] * points + self._intercepts[places]

    def errors(self, z: Vector, slopes: Vector, intercepts: Vector) -> Vector:
        return np.where(
            self._is_widest, self._term.underestimate(z) - slopes @ z - intercepts.sum(), 0.0
        )


def among_all(rows: Sparse, variables: Indices, n: int) -> Sparse:
    """Rows over these variables, as rows over all n."""
    return compressed(rows.data, variables[rows.indices], rows.indptr, (rows.shape[0], n))


def steepest_slopes(run: Run, units: Vector) -> Vector:
    """Limits on a chord's slope over a tiny range, where it would swamp the LP's other costs."""
    size = next((abs(x) for x in (run.value, run.bound) if math.isfinite(x)), 0.0)
    return (size or 1.0) / (STEEP_STEP * units)
