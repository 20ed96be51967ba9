"""A known convex function of Mx + v as a `Term`."""

import numpy as np

from anytime_sbb.arrays import Matrix, Sparse, Vector, for_products, part_of
from anytime_sbb.background.errands import in_batches
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.propagation import activity_range
from anytime_sbb.model.terms.outers import Outer
from anytime_sbb.model.terms.term import Curvature, Kind, Term
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import LAST_DIGITS, ROUNDING

_WORK_PER_VALUE, _WORK_PER_ENTRY = 5e-6, 1e-9
_AXES_AT_ONCE = 40


class ImageTerm(Term):
    """−weight·outer(M y + v). The fixed variables are part of v."""

    kinds, curvature = frozenset([Kind.FORM]), Curvature.CONCAVE

    def __init__(
        self,
        outer: Outer,
        weight: float,
        image: tuple[Sparse, Vector],
        bounds: tuple[Vector, Vector],
        meter: Meter,
    ) -> None:
        (M, v), (lower, upper) = image, bounds
        is_free = lower < upper
        is_used = is_free & (np.bincount(M.indices, M.data != 0, len(lower)) > 0)
        self.outer, self.weight, self.variables = outer, weight, np.flatnonzero(is_used)
        self.M = part_of(M, np.ones(len(v), bool), is_used)
        self.v = v + M @ np.where(is_free, 0, lower)
        self._product, self._meter = for_products(self.M), meter
        self._absolute = abs(self._product)

    def _count(self, evaluations: int) -> None:
        self._meter.evaluations += evaluations
        self._meter.work += _WORK_PER_VALUE + _WORK_PER_ENTRY * evaluations * self.M.nnz

    def image(self, y: Vector) -> Vector:
        return self._product @ y + self.v

    def value(self, y: Vector) -> float:
        self._count(1)
        return -self.weight * float(self.outer.values(self.image(y)))

    def underestimate(self, y: Vector) -> float:
        return self.value(y) - LAST_DIGITS * self.magnitude(y)

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        axes = in_batches(range(len(origin)), self._meter.tick, _AXES_AT_ONCE)
        return np.array(
            [
                self.underestimate(np.where(np.arange(len(steps)) == j, origin + steps, origin))
                for j in axes
            ]
        )

    def values(self, points: Matrix) -> Vector:
        self._count(len(points))
        return -self.weight * self.outer.values((self._product @ points.T).T + self.v)

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector:
        reach = self._absolute @ (radii + LAST_DIGITS * abs(points)).T
        return self.values(points) - self.weight * (
            reach.sum(axis=0) + LAST_DIGITS * abs(self.v).sum()
        )

    def slope(self, y: Vector) -> Vector:
        return -self.weight * (self.outer.gradient(self.image(y)) @ self._product)

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        slope = -self.weight * self.outer.far_slope(self._product @ direction)
        return slope, abs(self.weight) * float((self._absolute @ abs(direction)).sum())

    def magnitude(self, y: Vector) -> float:
        weights = abs(self.outer.gradient(self.image(y)))
        return abs(self.weight) * float(weights @ (self._absolute @ abs(y) + abs(self.v)))

    def affine_underestimator(
        self, lower: Vector, upper: Vector, lengths: Vector
    ) -> tuple[Vector, float]:
        """The chords of the summands, over the ranges that the box gives the image."""
        least, most = (side + self.v for side in activity_range(self.M, lower, upper))
        level = self.outer.level(least, most, np.ones(len(least)), None)
        slopes, intercepts = self.outer.chords(least, most, level)
        reach = self._absolute @ np.maximum(abs(lower), abs(upper)) + abs(self.v)
        constant = sum_below(-intercepts, -slopes * self.v, -ROUNDING * reach)
        return -self.weight * (slopes @ self._product), self.weight * constant
