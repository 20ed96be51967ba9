"""Judges whether a point meets the rows, and repairs one that misses them only by rounding."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector, absolute
from anytime_sbb.tolerances import ABSOLUTE, LAST_DIGITS, PIVOT, PRIMAL, ROW_FEASIBILITY

# A row whose terms are all near zero is measured against this share of its unit.
_SMALLEST_ROW_SCALE = 1e-2

_MOST_REPAIRED_ENTRIES = 100_000
_MOST_DENSE_ENTRIES = 20_000
_REPAIR_ROUNDS = 2
_LARGEST = float(np.finfo(float).max)


class Feasibility:
    """The limits and units list the variables and then the rows."""

    def __init__(self, matrix: Sparse, lower: Vector, upper: Vector, units: Vector) -> None:
        n = matrix.shape[1]
        self._matrix, self._bounds, self._sizes = matrix, (lower[:n], upper[:n]), units[:n]
        self._lower, self._upper, self._units = lower[n:], upper[n:], units[n:]
        self._finite = np.maximum(lower[:n], -_LARGEST), np.minimum(upper[:n], _LARGEST)
        self._least_scale = _SMALLEST_ROW_SCALE * self._units
        self._always_allowed = np.minimum(ROW_FEASIBILITY * self._least_scale, ABSOLUTE / 1000)

    @cached_property
    def _absolute(self) -> Sparse:
        return absolute(self._matrix)

    def excess(self, x: Vector) -> Vector:
        """By how much x misses each row. It is negative where there is room."""
        activity = self._matrix @ x
        return np.maximum(self._lower - activity, activity - self._upper)

    def is_within_bounds(self, x: Vector) -> bool:
        """Neither NaN nor infinity is."""
        return np.count_nonzero((self._finite[0] <= x) & (x <= self._finite[1])) == len(x)

    def _allowed(self, terms: Vector) -> Vector:
        """Large terms widen the tolerance only by their rounding, or they would hide small ones."""
        return self._always_allowed + np.minimum(PRIMAL * terms, ABSOLUTE) + LAST_DIGITS * terms

    def violated_row(self, x: Vector) -> int | None:
        """A row that x misses by more than the widest tolerance, if there is one."""
        scale = np.maximum(self._absolute @ abs(x), self._least_scale)
        holds = self.excess(x) <= ROW_FEASIBILITY * scale
        return None if holds.all() else int(holds.argmin())

    def admits_ray(self, ray: Vector) -> bool:
        """Whether no limit, however wide, ever blocks this direction."""
        rates, rounding = self._matrix @ ray, PIVOT * (self._absolute @ abs(ray))
        rates = np.concatenate([ray, np.where(abs(rates) > rounding, rates, 0)])
        lower, upper = map(np.append, self._bounds, (self._lower, self._upper))
        return bool(np.isinf(upper[rates > 0]).all() and np.isinf(lower[rates < 0]).all())

    def is_vertex(self, x: Vector) -> bool:
        """Whether the limits that the feasible x meets hold it in place. Many are only counted."""
        lower, upper = self._bounds
        is_held = np.minimum(x - lower, upper - x) <= PRIMAL * self._sizes
        is_held |= (x == 0) & np.isinf(lower) & np.isinf(upper)  # On a line, which has no vertex.
        scale = np.maximum(self._absolute @ abs(x), self._units)
        rows = np.flatnonzero(self.excess(x) >= -ROW_FEASIBILITY * scale)
        free = np.flatnonzero(~is_held)
        if not 0 < len(free) <= len(rows) or len(rows) * len(free) > _MOST_DENSE_ENTRIES:
            return len(free) <= len(rows)
        system = self._matrix[rows][:, free].toarray() * self._sizes[free] / self._units[rows, None]
        return bool(np.linalg.matrix_rank(system) == len(free))

    def accepted(self, x: Vector, held: Indices | None = None) -> Vector | None:
        """x if it meets bounds and rows, or else a near point that does and keeps the `held`."""
        if not self.is_within_bounds(x) and not self.is_within_bounds(
            x := np.clip(x, *self._bounds)
        ):
            return None
        point = x
        for repairs in range(_REPAIR_ROUNDS + 1):
            excess = self.excess(point)
            if np.count_nonzero(excess <= self._always_allowed) == len(excess):
                return point
            allowed = self._allowed(self._absolute @ abs(point))
            if (excess <= allowed).all():
                return point
            largest = max(1.0, float(abs(point / self._sizes).max()))
            if (
                repairs == _REPAIR_ROUNDS
                or not (excess <= 100 * PRIMAL * largest * self._units).all()
            ):
                break
            rows = np.flatnonzero(excess >= -allowed)
            free = np.flatnonzero((self._bounds[0] < point) & (point < self._bounds[1]))
            free = free if held is None else np.setdiff1d(free, held)
            if len(rows) * len(free) > _MOST_REPAIRED_ENTRIES:
                return x if (excess <= 100 * allowed).all() else None
            point = self._repaired(point, rows, free, allowed)
        return None

    def _repaired(self, x: Vector, rows: np.ndarray, free: np.ndarray, allowed: Vector) -> Vector:
        """The least relative change of the free variables that mends the tight rows.

        Each row weighs by its own tolerance, so the rounding of large rows stays with them.
        """
        activity = self._matrix @ x
        misses = np.clip(activity, self._lower, self._upper) - activity
        sizes = abs(x[free]) + PRIMAL * self._sizes[free]
        system = self._matrix[rows][:, free].toarray() * sizes / allowed[rows, None]
        change = sizes * np.linalg.lstsq(system, (misses / allowed)[rows], rcond=1e-14)[0]
        moved = x.copy()
        moved[free] = np.where(abs(x[free] + change) < 1e-3 * abs(change), 0, x[free] + change)
        return np.clip(moved, *self._bounds)
