"""`simplicial_ms` on a warm-started HiGHS primal simplex: the baseline for our own simplex."""

from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np

import anytime_sbb as sbb
from anytime_sbb.lp.highs.highs_calls import pass_model
from heuristics.compiled.layouts import Vector
from heuristics.multistart import Multistart


class HighsLandscape:
    """A smooth quadratic over HiGHS. Only the costs change, so every LP starts from the last basis.

    HiGHS cannot be asked for one pivot, so the gradient is renewed after each whole LP.
    """

    smooth = True

    def __init__(self, problem: sbb.Problem) -> None:
        assert isinstance(problem.objective, sbb.Quadratic)
        self.value = self._objective = problem.objective
        self.best = np.inf
        self._columns = np.arange(problem.n, dtype=np.int32)
        self._highs = highspy.Highs()
        for name, value in {"output_flag": False, "presolve": "off", "simplex_strategy": 4}.items():
            self._highs.setOptionValue(name, value)
        lower = np.concatenate([problem.lower, problem.row_lower])
        upper = np.concatenate([problem.upper, problem.row_upper])
        rows = problem.matrix
        pass_model(self._highs, (rows.indptr, rows.indices, rows.data), lower, upper)

    def slope(self, x: Vector) -> Vector:
        return self._objective.Q @ x + self._objective.c

    def minimize(self, cost: Vector) -> Vector:
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.run()
        return np.array(self._highs.getSolution().col_value)

    def descend(self, x: Vector) -> Vector:
        return self.minimize(self.slope(x))

    def report(self, x: Vector, value: float) -> None:
        self.best = min(self.best, value)

    def neighbours(self) -> Iterator[Any]:
        return iter(())

    def mark(self) -> None:
        """A step down an exact gradient never has to be taken back."""

    def return_to(self, mark: None) -> None:
        pass


def multistart(problem: sbb.Problem, p: int, K: int, rng: int = 0) -> float:
    """The best value of K starts, drawn as `simplicial_ms` draws them, for the 2007 family."""
    land: Any = HighsLandscape(problem)
    nonlinear = np.arange(problem.n) < p
    size = land.minimize(-1.0 * nonlinear) @ nonlinear
    generator, starts = np.random.default_rng(rng), Multistart(land)
    for _ in range(K):
        weights = generator.standard_exponential(p + 1)
        point = np.zeros(problem.n)
        point[:p] = size * weights[:p] / weights.sum()
        starts.search_near(point)
    return land.best
