"""A sum of costs of one variable as a `Term`."""

import math
from collections.abc import Callable

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.model import cost_table
from anytime_sbb.model.costs import JUMP, Atom
from anytime_sbb.model.gateway import Gateway, dips, not_concave
from anytime_sbb.model.term import Term
from anytime_sbb.tolerances import DIFFERENCE_STEP, INFINITY, STEEP_STEP

_PROBE_SHARES = np.array([0.0, 0.02, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0])
_MOST_PROBES = 50_000
_REMEMBERED = 64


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
        self.table = cost_table.build_table(atoms)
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
        self._largest: dict[int, float] = {}
        owners = cost_table.owners_of(self.table)
        fees = np.bincount(owners, self.table.a * (self.table.kinds == JUMP), len(variables))
        self._jumps = fees.astype(float) if fees.any() else None

    def costs(self, which: Indices, points: Vector) -> Vector:
        """Cost which[k] at points[k], for points within the bounds."""
        out = np.empty(len(which))
        cost_table.evaluate(self.table, which, points, out)
        if self._functions:
            plain = np.flatnonzero(self.is_function[which])
            pairs = zip(which[plain].tolist(), points[plain].tolist(), strict=True)
            out[plain] = [self._call(j, x) for j, x in pairs]
        return out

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

    def _floors(self, y: Vector) -> Vector:
        y = np.maximum(y, self._lower)
        if not self._functions:
            return self.costs(self._all, y)
        knees = self._upper - STEEP_STEP * self._units
        beyond = np.flatnonzero(self.is_function & (y > knees))
        inside = y.copy()
        inside[beyond] = self._upper[beyond]
        floors = self.costs(self._all, inside)
        rise = floors[beyond] - self.costs(beyond, knees[beyond])
        floors[beyond] += rise * (y - inside)[beyond] / (inside - knees)[beyond]
        return floors

    def floor(self, y: Vector) -> float:
        self._count(1)
        return float(self._floors(y).sum())

    def axis_floors(self, origin: Vector, steps: Vector) -> Vector:
        self._count(len(origin))
        base = self._floors(origin)
        return base.sum() + (self._floors(origin + steps) - base)

    def slope(self, y: Vector) -> Vector:
        slope = np.empty(len(y))
        y = np.maximum(y, self._lower)
        cost_table.differentiate(self.table, y, STEEP_STEP * self._units, slope)
        if self._functions:
            plain = np.flatnonzero(self.is_function)
            steps = DIFFERENCE_STEP * (self._units + abs(y))
            right = np.minimum(y + steps, self._upper)[plain]
            left = np.maximum(np.minimum(y, self._upper - steps), self._lower)[plain]
            differences = (self.costs(plain, right) - self.costs(plain, left)) / (right - left)
            slope[plain] = np.where(np.isfinite(differences), differences, 0)
        return slope

    def far_slope(self, j: int, start: float, direction: float) -> float:
        """The slope of cost j from `start` to infinity, in the direction ±1."""
        if j not in self._functions:
            return cost_table.far_slope(self._atoms[j], direction)
        distance = INFINITY
        while not math.isfinite(far := self._call(j, start + direction * distance)):
            if distance < self._units[j]:
                return math.nan
            distance /= 100
        slope = (far - self._call(j, start)) / distance
        return -math.inf if distance < INFINITY and slope < 0 else slope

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

    def probe(self, origin: Vector, steps: Vector) -> None:
        """Test each function on a grid from origin to origin + steps, within its bounds."""
        plain = list(self._functions)
        shares = _PROBE_SHARES
        if len(plain) * len(shares) > _MOST_PROBES:
            shares = np.array([0.0, 0.25, 1.0])
        ends = np.clip([origin, origin + steps], self._lower, self._upper)
        lows, highs, grid = ends.min(axis=0).tolist(), ends.max(axis=0).tolist(), shares.tolist()
        for j in plain[self._probed :]:
            if lows[j] < highs[j]:
                self.check_points(j, [lows[j] + (highs[j] - lows[j]) * share for share in grid])
            self._probed += 1

    def check_points(self, j: int, points: list[float]) -> None:
        """Raise `NotConcaveError` if function j bends the wrong way at one of these sorted points."""
        values = [self._call(j, x) for x in points]
        size = self._largest[j] = max(self._largest.get(j, 0.0), *map(abs, values))
        for k in range(1, len(points) - 1):
            left, middle, right = points[k - 1 : k + 2]
            share = (middle - left) / (right - left) if right > left else 0.0
            chord = values[k - 1] + share * (values[k + 1] - values[k - 1])
            if dips(values[k], chord, size):
                sign = self._gateway.sign
                listed = ", ".join(
                    f"{sign * values[i]:.9g} at {points[i]:.9g}" for i in (k - 1, k, k + 1)
                )
                raise not_concave(sign, f"the cost of {self._name(j)}", f"it is {listed}")
