"""The nonlinear part of an objective, as the searches see it: to be minimized, in y = x[variables]."""

import enum
from abc import ABC, abstractmethod

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import LAST_DIGITS
from heuristics.arithmetic import quotient


class Curvature(enum.IntEnum):
    """Of a term to be minimized. That of a sum is the greatest of its parts'."""

    CONCAVE = 0
    SAMPLED_CONCAVE = 1
    """A plain function is taken to be concave until its values show otherwise."""
    UNKNOWN = 2


class Kind(enum.Enum):
    """The values are what `explain` says."""

    QUADRATIC = "a quadratic"
    COSTS = "costs of one variable each"
    FORM = "a known function of Mx + v"
    FUNCTION = "a plain function"


class Term(ABC):
    """A function f(y), with its curvature and its underestimators.

    `value` is for feasible points. Bounds use `underestimate`: a concave function that is defined
    outside the constraints too, and is at most f on them. It differs from f only by rounding.
    """

    variables: Indices
    kinds: frozenset[Kind]
    curvature: Curvature

    smooth = False
    """Whether the gradient is exact and finite, so that it settles local optimality."""

    black_box = False
    """Whether the user's code is called, which is slow and may turn out not to be concave."""

    needs_simplex = False
    """Whether only values at the corners of a simplex can bound it."""

    @abstractmethod
    def value(self, y: Vector) -> float:
        """f at a feasible point. Raises `ModelError` if it is not finite."""

    @abstractmethod
    def underestimate(self, y: Vector) -> float:
        """At a point above the lower bounds. Not finite where f is undefined."""

    @abstractmethod
    def slope(self, y: Vector) -> Vector:
        """A finite stand-in for the gradient. No bound relies on its being a supergradient."""

    @abstractmethod
    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        """The slope of f far out along a feasible ray, and the size of the terms that it sums."""

    def affine_underestimator(
        self, lower: Vector, upper: Vector, lengths: Vector
    ) -> tuple[Vector, float]:
        """The slope and constant of a plane below f, on the points that lie both in this box and
        in the simplex with the corners lower and lower + lengths[j]·e_j.
        """
        at_origin, corners = self.underestimate(lower), self.axis_underestimates(lower, lengths)
        slope = quotient(corners - at_origin, lengths, lengths > 0)
        rounding = LAST_DIGITS * abs(corners).max(initial=0)
        return slope, sum_below(at_origin, -slope * lower, -rounding)

    def typical_size(self) -> float:
        """The size of a plain function's values, from which its own rounding comes."""
        return 0.0

    def values(self, points: Matrix) -> Vector:
        return np.array([self.value(y) for y in points])

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector | None:
        """For each point, a bound on f within these distances. None if f is not plainly concave."""
        return None

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        """The underestimate at origin + steps[j]·e_j, for each j."""
        lows = np.empty(len(origin))
        for j, step in enumerate(steps):
            y = origin.copy()
            y[j] += step
            lows[j] = self.underestimate(y)
        return lows

    def jumps(self) -> Vector | None:
        """The known fixed charge that each variable pays on leaving zero, if any has one."""
        return None

    def magnitude(self, y: Vector) -> float:
        """The size of the terms that f sums, which sets its rounding error."""
        return abs(self.value(y))

    def probe(self, origin: Vector, steps: Vector) -> None:  # noqa: B027
        """Raise `NotConcaveError` if f is seen to break concavity in the simplex with these axes."""
