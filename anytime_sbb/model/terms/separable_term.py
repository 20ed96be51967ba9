"""A sum of costs of one variable as a `Term`."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.background.errands import in_batches, on_caller
from anytime_sbb.model.terms.atoms import far_slope
from anytime_sbb.model.terms.gateway import Gateway, not_concave
from anytime_sbb.model.terms.sampling import dents, grid, largest_finite
from anytime_sbb.model.terms.term import Term
from anytime_sbb.rounding import sum_below, without_dust
from anytime_sbb.tolerances import DIFFERENCE_STEP, INFINITY, LAST_DIGITS, SNAP, STEEP_STEP
from heuristics.arithmetic import quotient, slope_between
from heuristics.compiled import cost_table
from heuristics.compiled.cost_table import JUMP, Atom

# The samples for concavity: in all, and the most for one function. Very many get three each.
_PROBES = 40_000
_PROBES_PER_FUNCTION = 80
_MANY_FUNCTIONS = 5000

_REMEMBERED = 128


class SeparableTerm(Term):
    """Σ f_j(y_j). Library costs run in compiled code, and `functions` through the gateway.

    A function is called only within its variable's bounds. Its floor follows the chord of a short
    last stretch below the upper bound, and continues on that line beyond.
    """

    def __init__(
        self,
        variables: Indices,
        atoms: list[list[Atom]],
        functions: dict[int, Callable[[float], float]],
        limits: tuple[Vector, Vector, Vector],
        name: Callable[[int], str],
        gateway: Gateway,
    ) -> None:
        self.variables = variables
        self.table = cost_table.build_table(in_batches(atoms))
        self.black_box = bool(functions)
        self.is_function = np.zeros(len(variables), dtype=bool)
        self.is_function[list(functions)] = True
        self._atoms = atoms
        self._functions = functions
        self._name = name
        self._gateway = gateway
        self._lower, self._upper, units = limits
        self._units = np.minimum(units, self._upper - self._lower)
        self._all = np.arange(len(variables))
        self._known: dict[int, dict[float, float]] = {j: {} for j in functions}
        self._probed = 0
        owners = cost_table.owners_of(self.table)
        fees = np.bincount(owners, self.table.a * (self.table.kinds == JUMP), len(variables))
        self._jumps = fees.astype(float) if fees.any() else None

    def costs(self, which: Indices, points: Vector) -> Vector:
        """Cost which[k] at points[k], for points within the bounds."""
        out = np.empty(len(which))
        cost_table.evaluate(self.table, which, points, out)
        if self._functions:
            plain = np.flatnonzero(self.is_function[which])
            pairs = [*zip(which[plain].tolist(), points[plain].tolist(), strict=True)]
            out[plain] = on_caller(lambda: [self._call(j, x) for j, x in pairs])
        return out

    def record_costs(self, which: Indices, points: Vector) -> None:
        """Leave the meter the plain costs that are known there, so that no report calls them again."""
        receipts, sign = self._gateway.meter.receipts, self._gateway.sign
        plain = np.flatnonzero(self.is_function[which] & (points != 0))
        for j, x in zip(which[plain].tolist(), points[plain].tolist(), strict=True):
            if x in self._known[j]:
                receipts[id(self._functions[j]), x] = sign * self._known[j][x]

    def _call(self, j: int, x: float) -> float:
        known = self._known[j]
        value = known.get(x)
        if value is None:
            inside = min(max(x, self._lower.item(j)), self._upper.item(j))
            value = self._gateway.number(self._functions[j], inside)
            if len(known) >= _REMEMBERED:
                known.clear()
            known[x] = value
        return value

    def _count(self, evaluations: int) -> None:
        if not self._functions:
            self._gateway.meter.evaluations += evaluations

    def value(self, y: Vector) -> float:
        self._count(1)
        costs = self.costs(self._all, y)
        total = float(costs.sum())
        if not math.isfinite(total):
            if (near := without_dust(y, self._lower, self._upper, self._units)) is not None:
                return self.value(near)
            j = int(np.isfinite(costs).argmin())
            value = self._known[j].pop(y[j], costs[j]) if j in self._known else costs[j]
            raise self._gateway.refuse_value(value, f"with {self._name(j)} = {y[j]:.9g}")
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

    def _underestimates(self, y: Vector) -> Vector:
        y = np.maximum(y, self._lower)
        if not self._functions:
            return self.costs(self._all, y)
        spans = np.minimum(self._upper - self._lower, np.maximum(self._units, abs(self._upper)))
        knees = self._upper - STEEP_STEP * np.minimum(spans, INFINITY)
        beyond = np.flatnonzero(self.is_function & (y > knees))
        inside = y.copy()
        inside[beyond] = self._upper[beyond]
        floors = self.costs(self._all, inside)
        rise = floors[beyond] - self.costs(beyond, knees[beyond])
        rise -= 4 * LAST_DIGITS * abs(floors[beyond]) * (y > inside)[beyond]
        floors[beyond] += rise * (y - inside)[beyond] / (inside - knees)[beyond]
        return floors

    def underestimate(self, y: Vector) -> float:
        self._count(1)
        return float(self._underestimates(y).sum())

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector | None:
        self._count(len(points))
        ends = np.minimum(np.maximum([points - radii, points + radii], self._lower), self._upper)
        costs = self.costs(np.tile(self._all, 2 * len(points)), ends.ravel()).reshape(ends.shape)
        return (costs - LAST_DIGITS * abs(costs)).min(axis=0).sum(axis=1)

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        self._count(len(origin))
        base = self._underestimates(origin)
        return sum_below(base) + (self._underestimates(origin + steps) - base)

    def slope(self, y: Vector) -> Vector:
        slope = np.empty(len(y))
        y = np.maximum(y, self._lower)
        cost_table.differentiate(self.table, y, STEEP_STEP * self._units, slope)
        if self._functions:
            plain = np.flatnonzero(self.is_function)
            steps = DIFFERENCE_STEP * (self._units + abs(y))
            right = np.minimum(y + steps, self._upper)[plain]
            left = np.maximum(np.minimum(y, self._upper - steps), self._lower)[plain]
            slope[plain] = slope_between(
                left, right, *(self.costs(plain, x) for x in (left, right))
            )
        return slope

    def far_slope(self, j: int, start: float, direction: float) -> float:
        """The slope of cost j from `start` to infinity, in the direction ±1."""
        if j not in self._functions:
            return far_slope(self._atoms[j], direction)
        distance = INFINITY
        while not math.isfinite(far := self._call(j, start + direction * distance)):
            if distance < self._units[j]:
                return math.nan
            distance /= 100
        slope = (far - self._call(j, start)) / distance
        return -math.inf if distance < INFINITY and slope < 0 else slope

    def last_slopes(self, upper: Vector) -> Vector:
        """The slope of each cost at the upper end of its range, where a concave cost is flattest."""
        slopes = self.slope(np.minimum(upper, INFINITY))
        for j in np.flatnonzero(np.isinf(upper)).tolist():
            slopes[j] = self.far_slope(j, self._lower[j], 1.0)
        return slopes

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        total = size = 0.0
        for j in np.flatnonzero(direction).tolist():
            speed, sign = abs(direction[j]), np.sign(direction[j])
            slope = self.far_slope(j, y[j], sign)
            total += speed * slope
            size += speed * abs(slope) if math.isfinite(slope) else 0.0
            if j in self._functions:  # One that only levels off is not concave, and not unbounded.
                near = (self._call(j, y[j] + k * sign * self._units[j]) for k in (0, 1))
                size += speed * STEEP_STEP * sum(map(abs, near)) / self._units[j]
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
            slopes[k] = direction * self.far_slope(k, left[k], direction)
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
        return sum(map(self._typical_cost, self._functions))

    def _typical_cost(self, j: int) -> float:
        base, unit = min(max(0.0, self._lower[j]), self._upper[j]), self._units[j]
        return largest_finite([self._call(j, base + k * unit) for k in (-1, 0, 1)])

    def probe(self, origin: Vector, steps: Vector) -> None:
        """Test each function from origin to origin + steps, within its bounds."""
        plain = list(self._functions)
        count = 3 if len(plain) > _MANY_FUNCTIONS else _PROBES // max(1, len(plain))
        count = min(count, _PROBES_PER_FUNCTION)
        ends = np.clip([origin, origin + steps], self._lower, self._upper)
        lows, highs = ends.min(axis=0).tolist(), ends.max(axis=0).tolist()
        grids = cache(partial(grid, count=count))
        for j in plain[self._probed :]:
            if lows[j] < highs[j]:
                self.check_points(j, grids(lows[j], highs[j], self._units.item(j)))
            self._probed += 1

    def check_points(self, j: int, points: list[float]) -> None:
        """Raise `NotConcaveError` if function j bends the wrong way at one of these sorted points."""
        values = [self._call(j, x) for x in points]
        for k in dents(points, values, partial(self._typical_cost, j)):
            sign = self._gateway.sign
            shown = (f"{sign * values[i]:.9g} at {points[i]:.9g}" for i in (k - 1, k, k + 1))
            raise not_concave(sign, f"the cost of {self._name(j)}", f"it is {', '.join(shown)}")
