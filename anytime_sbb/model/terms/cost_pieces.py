"""The one table of costs of one variable. Separable terms, tiers and arcs are all stated in it."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.background.errands import on_caller
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.terms.atoms import far_slopes
from anytime_sbb.model.terms.gateway import Gateway, not_concave
from anytime_sbb.model.terms.sampling import dents, grid, largest_finite
from anytime_sbb.tolerances import DIFFERENCE_STEP, INFINITY, LAST_DIGITS, STEEP_STEP
from heuristics.arithmetic import slope_between
from heuristics.compiled import cost_table
from heuristics.compiled.cost_table import CostTable

# The samples for concavity: in all, and the most for one function. Very many get three each.
_PROBES = 40_000
_PROBES_PER_FUNCTION = 80
_MANY_FUNCTIONS = 5000

_LONGER_CHORD = 1000
_REMEMBERED = 128


# In units, how far a piece without an end is followed.
_OPEN_RANGE = 100.0


class CostPieces:
    """Piece p is a concave cost on [left[p], right[p]]: library atoms, or else a plain function.

    `table` is the view that kernels take. A function goes through the gateway, and is called only
    within its range. Its underestimate follows the secant of a short last stretch beyond that.
    """

    def __init__(
        self,
        table: CostTable,
        functions: dict[int, Callable[[float], float]],
        limits: tuple[Vector, Vector, Vector],
        name: Callable[[int], str],
        gateway: Gateway,
    ) -> None:
        self.table = table
        self.has_functions = bool(functions)
        self.is_function = np.zeros(len(table.starts) - 1, dtype=bool)
        self.is_function[list(functions)] = True
        self.left, self.right, units = limits
        self.units = np.minimum(units, self.right - self.left)
        self.name, self.gateway = name, gateway
        self.all = np.arange(len(self.is_function))
        self._functions = functions
        self._known: dict[int, dict[float, float]] = {p: {} for p in functions}
        self._probed = 0

    @classmethod
    def of(
        cls, costs: Sequence[Callable[[float], float]], left: Vector, right: Vector, meter: Meter
    ) -> "CostPieces":
        """The costs as the user states them, unchecked."""
        listed = CostList.of(list(costs), between=meter.tick)
        functions, limits = {p: costs[p] for p in listed.others}, (left, right, np.ones(len(left)))
        return cls(listed.table, functions, limits, str, Gateway(meter, 1.0))

    def finite_right(self, units: Vector) -> Vector:
        """Stand-ins for the right ends, for what only steers or samples."""
        return np.minimum(self.right, 2 * self.left + _OPEN_RANGE * units)

    def values(self, which: Indices, points: Vector) -> Vector:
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
        receipts, sign = self.gateway.meter.receipts, self.gateway.sign
        plain = np.flatnonzero(self.is_function[which] & (points != 0))
        for j, x in zip(which[plain].tolist(), points[plain].tolist(), strict=True):
            if x in self._known[j]:
                receipts[id(self._functions[j]), x] = sign * self._known[j][x]

    def _call(self, j: int, x: float) -> float:
        known = self._known[j]
        value = known.get(x)
        if value is None:
            inside = min(max(x, self.left.item(j)), self.right.item(j))
            value = self.gateway.cost(self._functions[j], inside)
            if len(known) >= _REMEMBERED:
                known.clear()
            known[x] = value
        return value

    def refusal(self, p: int, x: float, value: float) -> ModelError:
        """For a value that is not finite. The next look calls the function again."""
        value = self._known[p].pop(x, value) if p in self._known else value
        return self.gateway.refuse_value(value, f"with {self.name(p)} = {x:.9g}")

    def underestimates(self, y: Vector) -> Vector:
        y = np.maximum(y, self.left)
        if not self._functions:
            return self.values(self.all, y)
        spans = np.minimum(self.right - self.left, np.maximum(self.units, abs(self.right)))
        knees = self.right - STEEP_STEP * np.minimum(spans, INFINITY)
        beyond = np.flatnonzero(self.is_function & (y > knees))
        inside = y.copy()
        inside[beyond] = self.right[beyond]
        values = self.values(self.all, inside)
        rise = values[beyond] - self.values(beyond, knees[beyond])
        # Noise in a function may feign a steeper end than any longer chord allows.
        far = inside[beyond] - _LONGER_CHORD * (inside - knees)[beyond]
        longer = (values[beyond] - self.values(beyond, far)) / _LONGER_CHORD
        rise = np.where(y[beyond] > inside[beyond], np.fmin(rise, longer), rise)
        rise -= 4 * LAST_DIGITS * abs(values[beyond]) * (y > inside)[beyond]
        values[beyond] += rise * (y - inside)[beyond] / (inside - knees)[beyond]
        return values

    def slopes(self, y: Vector) -> Vector:
        slope = np.empty(len(y))
        y = np.maximum(y, self.left)
        cost_table.differentiate(self.table, y, STEEP_STEP * self.units, slope)
        if self._functions:
            plain = np.flatnonzero(self.is_function)
            steps = DIFFERENCE_STEP * (self.units + abs(y))
            right = np.minimum(y + steps, self.right)[plain]
            left = np.maximum(np.minimum(y, self.right - steps), self.left)[plain]
            slope[plain] = slope_between(
                left, right, *(self.values(plain, x) for x in (left, right))
            )
        return slope

    @cached_property
    def _far_slopes(self) -> tuple[Vector, Vector]:
        return far_slopes(self.table, -1.0), far_slopes(self.table, 1.0)

    def far_slope(self, j: int, start: float, direction: float) -> float:
        """The slope of cost j from `start` to infinity, in the direction ±1."""
        if j not in self._functions:
            return self._far_slopes[bool(direction > 0)].item(j)
        distance = INFINITY
        while not math.isfinite(far := self._call(j, start + direction * distance)):
            if distance < self.units[j]:
                return math.nan
            distance /= 100
        slope = (far - self._call(j, start)) / distance
        return -math.inf if distance < INFINITY and slope < 0 else slope

    def steep_size(self, p: int, x: float, direction: float) -> float:
        """A slope that a plain function's rounding near x could feign."""
        if p not in self._functions:
            return 0.0
        near = (self._call(p, x + k * direction * self.units[p]) for k in (0, 1))
        return STEEP_STEP * sum(map(abs, near)) / self.units[p]

    def typical_size(self) -> float:
        return sum(map(self._typical_cost, self._functions))

    def _typical_cost(self, j: int) -> float:
        base, unit = min(max(0.0, self.left[j]), self.right[j]), self.units[j]
        return largest_finite([self._call(j, base + k * unit) for k in (-1, 0, 1)])

    def probe(self, origin: Vector, steps: Vector) -> None:
        """Test each function from origin to origin + steps, within its bounds."""
        plain = list(self._functions)
        count = 3 if len(plain) > _MANY_FUNCTIONS else _PROBES // max(1, len(plain))
        count = min(count, _PROBES_PER_FUNCTION)
        ends = np.clip([origin, origin + steps], self.left, self.right)
        lows, highs = ends.min(axis=0).tolist(), ends.max(axis=0).tolist()
        grids = cache(partial(grid, count=count))
        for j in plain[self._probed :]:
            if lows[j] < highs[j]:
                self.check_points(j, grids(lows[j], highs[j], self.units.item(j)))
            self._probed += 1

    def check_points(self, j: int, points: list[float]) -> None:
        """Raise `NotConcaveError` if function j bends the wrong way at one of these sorted points."""
        values = [self._call(j, x) for x in points]
        for k in dents(points, values, partial(self._typical_cost, j)):
            sign = self.gateway.sign
            shown = (f"{sign * values[i]:.9g} at {points[i]:.9g}" for i in (k - 1, k, k + 1))
            raise not_concave(sign, f"the cost of {self.name(j)}", f"it is {', '.join(shown)}")
