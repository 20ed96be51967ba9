"""A quadratic as a `Term`."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Sparse, Vector, for_products
from anytime_sbb.meter import Meter
from anytime_sbb.model.terms.squares import Squares
from anytime_sbb.model.terms.term import Curvature, Kind, Term
from anytime_sbb.tolerances import DESCENT, LAST_DIGITS, ROUNDING


class Form(NamedTuple):
    """½ yᵀQy + linear·y + constant."""

    Q: Sparse
    linear: Vector
    constant: float


class QuadraticTerm(Term):
    """½ yᵀQy, with `form` as its underestimator."""

    kinds, curvature = frozenset([Kind.QUADRATIC]), Curvature.CONCAVE
    smooth = True

    def __init__(self, variables: Indices, Q: Sparse, form: Form, meter: Meter) -> None:
        self.variables = variables
        self.form = form
        self._meter = meter
        self._exact = for_products(Q)
        self._concave = self._exact if form.Q is Q else for_products(form.Q)
        self._absolute = abs(self._exact)
        self._squares = Squares(Q, self._exact.diagonal())
        self._concave_squares = self._squares if form.Q is Q else Squares(form.Q)

    def value(self, y: Vector) -> float:
        self._meter.evaluations += 1
        return self._squares.refined(y, 0.5 * float(y.dot(self._exact.dot(y))))

    def values(self, points: Matrix) -> Vector:
        self._meter.evaluations += len(points)
        return 0.5 * np.einsum("ij,ji->i", points, self._exact @ points.T)

    def underestimate(self, y: Vector) -> float:
        self._meter.evaluations += 1
        curved = self._concave_squares.refined(y, 0.5 * float(y.dot(self._concave.dot(y))))
        return curved + float(y.dot(self.form.linear)) + self.form.constant

    def affine_underestimator(
        self, lower: Vector, upper: Vector, lengths: Vector
    ) -> tuple[Vector, float]:
        """The tangent at the box's centre, lowered by the most that each entry of Q can bend it."""
        centre, radius = (lower + upper) / 2, (upper - lower) / 2
        slope = self._exact.dot(centre)
        rounding = ROUNDING * self.magnitude(abs(centre) + radius)
        return slope, -0.5 * float(slope.dot(centre)) - self.magnitude(radius) - rounding

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector | None:
        if self._concave is not self._exact:
            return None
        return self.values(points) - np.vecdot(radii, (abs(points) + radii) @ self._absolute)

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        self._meter.evaluations += len(origin)
        curvature = self._concave.diagonal()
        rounding = LAST_DIGITS * abs(steps) * self._absolute.dot(abs(origin))
        rises = steps * (self.slope(origin) + 0.5 * steps * curvature)
        return self.underestimate(origin) + rises - rounding

    def slope(self, y: Vector) -> Vector:
        return self._concave.dot(y) + self.form.linear

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        spread = self._absolute @ abs(direction)
        curvature = direction @ (self._exact @ direction)
        if abs(curvature) > DESCENT * (abs(direction) @ spread):
            return float(np.copysign(np.inf, curvature)), 0.0
        return float(y @ (self._exact @ direction)), float(abs(y) @ spread)

    def magnitude(self, y: Vector) -> float:
        return 0.5 * float(abs(y).dot(self._absolute.dot(abs(y))))
