"""A large LP in which a few variables are fixed, again and again at other values."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Vector, part_of
from anytime_sbb.lp.highs.highs_polytope import HighsPolytope
from anytime_sbb.lp.polytope import Region, Solution, Status
from anytime_sbb.meter import Meter
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import LAST_DIGITS, ROUNDING


class FixedPart:
    """A row that is left with one variable, as "output ≤ capacity" is, becomes a bound on it.

    Such rows are often most, and the simplex method passes a bound without a pivot.
    """

    def __init__(self, region: Region, fixed: Indices, meter: Meter) -> None:
        matrix, (m, n) = region.matrix, region.matrix.shape
        self._region, self._fixed = region, fixed
        is_free = ~np.isin(np.arange(n), fixed)
        counts = np.diff(part_of(matrix, np.ones(m, bool), is_free).indptr)
        singles = part_of(matrix, counts == 1, is_free)
        self._single_rows = np.flatnonzero(counts == 1)
        self._owners, self._entries = np.flatnonzero(is_free)[singles.indices], singles.data
        self._on_fixed = matrix[:, fixed]
        self._is_kept = is_kept = np.append(np.ones(n, bool), counts != 1)
        rest = part_of(matrix, counts != 1)
        self.polytope = HighsPolytope(Region(rest, *(side[is_kept] for side in region[1:])), meter)

    def minimize(self, cost: Vector, y: Vector) -> tuple[Solution, Vector | None]:
        """The solution at y, and the slopes and constant of a plane over the fixed variables.

        If the LP is feasible the plane lies below its value. Else it is positive at y, and at no
        point that has a solution. `cost` is zero on the fixed variables.
        """
        n, rows, owners = len(cost), self._single_rows, self._owners
        lower, upper = self._region.lower.copy(), self._region.upper.copy()
        taken = (self._on_fixed @ y)[rows]
        ends = (np.array([lower[n + rows], upper[n + rows]]) - taken) / self._entries
        least, most = ends.min(axis=0), ends.max(axis=0)
        np.maximum.at(lower, owners, least)
        np.minimum.at(upper, owners, most)
        lower[self._fixed] = upper[self._fixed] = y
        sizes = ROUNDING * (abs(taken) + self._region.units[n + rows]) / abs(self._entries)
        crossings = (lower - upper)[owners] - sizes
        if crossings.max(initial=0) > 0:
            j = owners[crossings.argmax()]
            push, limits = 1.0 * (np.arange(n) == j), (lower, upper, least, most)
            slopes = self._slopes(push, *limits) + self._slopes(-push, *limits)
            excess = sum_below(lower[j], -upper[j])
            return Solution(Status.INFEASIBLE, math.inf, lower[:n]), self._plane(excess, slopes, y)
        self.polytope.set_bounds(np.minimum(lower, upper)[self._is_kept], upper[self._is_kept])
        solution = self.polytope.minimize(cost)
        level = self.polytope.excess if solution.status == Status.INFEASIBLE else solution.bound
        if not math.isfinite(level):
            return solution, None
        reduced = self.polytope.reduced_costs()[:n]
        slopes = reduced[self._fixed] + self._slopes(reduced, lower, upper, least, most)
        x = np.clip(solution.x, self._region.lower[:n], self._region.upper[:n])
        rounding = (abs(reduced[owners]) * sizes).sum() * LAST_DIGITS / ROUNDING
        return solution._replace(x=x), self._plane(level - rounding, slopes, y)

    def _slopes(
        self, prices: Vector, lower: Vector, upper: Vector, least: Vector, most: Vector
    ) -> Vector:
        """How Σ prices·bound follows the fixed variables, through one row that sets each bound."""
        owners, own = self._owners, prices[self._owners]
        is_binding = np.where(own > 0, least == lower[owners], (own < 0) & (most == upper[owners]))
        binding = np.flatnonzero(is_binding)
        binding = binding[np.unique(owners[binding], return_index=True)[1]]
        multipliers = np.zeros(self._on_fixed.shape[0])
        multipliers[self._single_rows[binding]] = own[binding] / self._entries[binding]
        return -(multipliers @ self._on_fixed)

    def _plane(self, level: float, slopes: Vector, y: Vector) -> Vector:
        """Lowered by what the slopes' rounding is worth a few units away."""
        reach = abs(y) + self._region.units[self._fixed]
        return np.append(slopes, sum_below(level, -slopes * y, -ROUNDING * abs(slopes) * reach))
