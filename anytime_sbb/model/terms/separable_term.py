"""A sum of costs of one variable as a `Term`."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.model.terms.term import Curvature, Kind, Term
from anytime_sbb.rounding import sum_below, without_dust
from anytime_sbb.tolerances import INFINITY, LAST_DIGITS, SNAP, STEEP_STEP
from heuristics.arithmetic import quotient
from heuristics.compiled import cost_table
from heuristics.compiled.cost_table import JUMP


class SeparableTerm(Term):
    """Σ f_j(y_j), where f_j is piece j of the table, over all of its variable's range."""

    kinds = frozenset([Kind.COSTS])

    def __init__(self, variables: Indices, pieces: CostPieces) -> None:
        self.variables, self.pieces = variables, pieces
        self.black_box = pieces.has_functions
        self.curvature = Curvature.SAMPLED_CONCAVE if self.black_box else Curvature.CONCAVE
        self._lower, self._upper, self._units = pieces.left, pieces.right, pieces.units
        self._all, table = pieces.all, pieces.table
        owners = cost_table.owners_of(table)
        fees = np.bincount(owners, table.a * (table.kinds == JUMP), len(variables))
        self._jumps = fees.astype(float) if fees.any() else None
        self.table, self.is_function = table, pieces.is_function
        self.costs, self.check_points = pieces.values, pieces.check_points

    def _count(self, evaluations: int) -> None:
        if not self.black_box:
            self.pieces.gateway.meter.evaluations += evaluations

    def value(self, y: Vector) -> float:
        self._count(1)
        costs = self.costs(self._all, y)
        total = float(costs.sum())
        if not math.isfinite(total):
            if (near := without_dust(y, self._lower, self._upper, self._units)) is not None:
                return self.value(near)
            j = int(np.isfinite(costs).argmin())
            raise self.pieces.refusal(j, y[j], costs[j])
        return total

    def values(self, points: Matrix) -> Vector:
        if len(points) == 0:
            return np.zeros(0)
        # Adjacent vertices differ in few variables, so only those are evaluated.
        self._count(len(points))
        base = self.costs(self._all, points[0].copy())
        rows, columns = np.nonzero(points != points[0])
        columns = np.ascontiguousarray(columns)
        changes = self.costs(columns, points[rows, columns]) - base[columns]
        totals = base.sum() + np.bincount(rows, changes, len(points))
        return totals if np.isfinite(totals).all() else super().values(points)

    def underestimate(self, y: Vector) -> float:
        self._count(1)
        return float(self.pieces.underestimates(y).sum())

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector | None:
        self._count(len(points))
        ends = np.minimum(np.maximum([points - radii, points + radii], self._lower), self._upper)
        costs = self.costs(np.tile(self._all, 2 * len(points)), ends.ravel()).reshape(ends.shape)
        return (costs - LAST_DIGITS * abs(costs)).min(axis=0).sum(axis=1)

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        self._count(len(origin))
        base = self.pieces.underestimates(origin)
        return sum_below(base) + (self.pieces.underestimates(origin + steps) - base)

    def slope(self, y: Vector) -> Vector:
        return self.pieces.slopes(y)

    def last_slopes(self, upper: Vector) -> Vector:
        """The slope of each cost at the upper end of its range, where a concave cost is flattest."""
        slopes = self.slope(np.minimum(upper, INFINITY))
        for j in np.flatnonzero(np.isinf(upper)).tolist():
            slopes[j] = self.pieces.far_slope(j, self._lower[j], 1.0)
        return slopes

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        total = size = 0.0
        for j in np.flatnonzero(direction).tolist():
            speed, sign = abs(direction[j]), np.sign(direction[j])
            slope = self.pieces.far_slope(j, y[j], sign)
            total += speed * slope
            size += speed * abs(slope) if math.isfinite(slope) else 0.0
            # A function that only levels off is not concave, and not unbounded.
            size += speed * self.pieces.steep_size(j, y[j], sign)
        return float(total), float(size)

    def jumps(self) -> Vector | None:
        return self._jumps

    def magnitude(self, y: Vector) -> float:
        return float(abs(self.costs(self._all, y)).sum())

    def chords(self, lower: Vector, upper: Vector, steepest: Vector) -> tuple[Vector, Vector]:
        """The slope and intercept of a line below each cost on its range, which may be infinite.

        Across a sliver, a fixed charge would make a slope that drowns an LP's other costs. There
        the slope is at most `steepest`.
        """
        left = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        right = np.where(np.isfinite(upper), upper, left)
        at_left, at_right = self.costs(self._all, left), self.costs(self._all, right)
        wide = right - left > SNAP * (self._units + abs(left))
        slopes = quotient(at_right - at_left, right - left, wide)
        steepest = np.where(right - left < STEEP_STEP * self._units, steepest, np.inf)
        slopes = np.minimum(np.maximum(slopes, -steepest), steepest)
        for k in np.flatnonzero(np.isinf(upper - lower)).tolist():
            direction = 1.0 if np.isinf(upper[k]) else -1.0
            slopes[k] = direction * self.pieces.far_slope(k, left[k], direction)
        # Tilted by its rounding, a chord from zero stays below the far end and exact at the near one.
        slopes -= 2 * LAST_DIGITS * np.where(abs(right) > abs(left), abs(slopes), -abs(slopes))
        intercepts = np.minimum(at_left - slopes * left, at_right - slopes * right)
        intercepts -= LAST_DIGITS * abs(slopes) * np.minimum(abs(left), abs(right))
        no_line = (np.isinf(lower) & np.isinf(upper)) | ~np.isfinite(slopes + intercepts)
        return np.where(no_line, 0, slopes), np.where(no_line, -np.inf, intercepts)

    def affine_underestimator(
        self, lower: Vector, upper: Vector, lengths: Vector
    ) -> tuple[Vector, float]:
        slopes, intercepts = self.chords(lower, upper, np.zeros(len(lower)))
        return slopes, sum_below(intercepts)

    def typical_size(self) -> float:
        return self.pieces.typical_size()

    def probe(self, origin: Vector, steps: Vector) -> None:
        self.pieces.probe(origin, steps)
