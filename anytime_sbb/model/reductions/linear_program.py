"""The LPs of the set-up, which stop and count like all others."""

import math
from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Sparse, Vector
from anytime_sbb.background.errands import on_caller
from anytime_sbb.lp.backends import open_polytope
from anytime_sbb.lp.polytope import Polytope, Region, Status
from anytime_sbb.meter import Meter
from anytime_sbb.model.scaling import find_units
from anytime_sbb.tolerances import INFINITY


class LinearProgram:
    """lower ≤ (x, matrix @ x) ≤ upper. Each LP starts from the last one's basis."""

    def __init__(self, matrix: Sparse, lower: Vector, upper: Vector, meter: Meter) -> None:
        self._given, self._meter = (matrix, lower, upper), meter

    @cached_property
    def _region(self) -> Region:
        matrix, *sides = self._given
        lower, upper = (np.where(abs(x) >= INFINITY, np.copysign(np.inf, x), x) for x in sides)
        return Region(matrix, lower, upper, find_units(matrix, lower, upper))

    @cached_property
    def _polytope(self) -> Polytope:
        return open_polytope(self._region, self._meter)

    def minimize(self, cost: Vector) -> tuple[float, Vector]:
        """The least value and its point. It is inf if there is no point, and −inf if unknown."""
        cost = np.ascontiguousarray(cost, np.float64)
        status, _, x, _ = on_caller(lambda: self._polytope.minimize(cost))
        if status == Status.OPTIMAL:
            return float(cost @ x), x
        return math.inf if status == Status.INFEASIBLE else -math.inf, x
