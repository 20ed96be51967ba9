"""A user's function of several variables as a `Term`."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_floats
from anytime_sbb.model.statement.objectives import Function
from anytime_sbb.model.terms.gateway import Gateway, not_concave, show
from anytime_sbb.model.terms.sampling import dents, grid, largest_finite
from anytime_sbb.model.terms.term import Curvature, Kind, Term
from anytime_sbb.rounding import without_dust
from anytime_sbb.tolerances import CONCAVITY, DIFFERENCE_STEP, LAST_DIGITS

_MEMORY_BYTES = 2**24
_CHORDS = 8
_RAYS = 2
_POINTS_PER_RAY = 40

# In units. Much further out, rounding inside the function could pass for a decline.
_FAR = 1e9


class FunctionTerm(Term):
    """fun of the variables `arguments`, of which the fixed ones are filled in.

    Recent values are remembered. A step that a stop cut short then costs nothing to repeat, so
    even very short runs add up.
    """

    kinds, curvature = frozenset([Kind.FUNCTION]), Curvature.SAMPLED_CONCAVE
    black_box = needs_simplex = True

    def __init__(
        self,
        objective: Function,
        arguments: Indices,
        lower: Vector,
        upper: Vector,
        units: Vector,
        gateway: Gateway,
    ) -> None:
        self._fun, self._jac = objective.fun, objective.jac
        self._gateway = gateway
        self._free = np.flatnonzero(lower[arguments] < upper[arguments])
        self._template = lower[arguments]
        self.variables = arguments[self._free]
        self._lower, self._upper = lower[self.variables], upper[self.variables]
        self._units = np.minimum(units[self.variables], self._upper - self._lower)
        self._known: dict[bytes, float] = {}

    def _argument(self, y: Vector) -> Vector:
        argument = self._template.copy()
        argument[self._free] = np.maximum(y, self._lower)
        return argument

    def underestimate(self, y: Vector) -> float:
        key = y.tobytes()
        value = self._known.get(key)
        if value is None:
            value = self._gateway.number(self._fun, self._argument(y))
            if len(self._known) * (len(key) + 150) > _MEMORY_BYTES:
                self._known.clear()
            self._known[key] = value
        return value

    def value(self, y: Vector) -> float:
        value = self.underestimate(y)
        if not math.isfinite(value):
            del self._known[y.tobytes()]
            if (near := without_dust(y, self._lower, self._upper, self._units)) is not None:
                return self.value(near)
            raise self._gateway.refuse_value(value, show(self._argument(y)))
        return value

    def slope(self, y: Vector) -> Vector:
        slope = np.full(len(y), np.nan)
        if self._jac is not None:
            given = self._gateway.call(self._jac, self._argument(y))
            if not (isinstance(given, float) and math.isnan(given)):
                given = as_floats(given, "the result of jac").reshape(-1)
                if len(given) != len(self._template):
                    wanted = len(self._template)
                    raise ModelError(f"jac must return {wanted} numbers, not {len(given)}")
                slope = self._gateway.sign * given[self._free]
        unknown = np.flatnonzero(~np.isfinite(slope))
        if len(unknown):
            here = self.underestimate(y)
            steps = DIFFERENCE_STEP * (self._units + abs(y))
            for j in unknown.tolist():
                slope[j] = self._difference(y, here, j, steps[j])
        return slope

    def _difference(self, y: Vector, here: float, j: int, step: float) -> float:
        inward = -step if y[j] <= self._upper[j] < y[j] + step else step
        for signed_step in (inward, -inward):
            near = y.copy()
            near[j] += signed_step
            if near[j] >= self._lower[j]:
                slope = (self.underestimate(near) - here) / signed_step
                if math.isfinite(slope):
                    return slope
        return 0.0

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        speed = abs(direction / self._units).max(initial=0)
        if speed == 0:
            return 0.0, 0.0
        here = self.value(y)
        distance = _FAR / speed
        while (
            not math.isfinite(far := self.underestimate(y + distance * direction))
            and distance > 1 / speed
        ):
            distance /= 10  # It overflows out there, as -exp(x) does.
        # The far half alone, on which a function that only levels off shows no decline.
        middle = self.underestimate(y + distance / 2 * direction)
        slope = (far - middle) / (distance / 2)
        return slope, abs(slope) + (abs(here) + abs(middle) / _FAR**0.5) * speed

    def typical_size(self) -> float:
        base = np.clip(0, self._lower, self._upper)
        steps = np.where(base < self._upper, self._units, -self._units)
        return largest_finite([self.underestimate(base), *self.axis_underestimates(base, steps)])

    def probe(self, origin: Vector, steps: Vector) -> None:
        """Test a few chords across the simplex, and every scale of a few rays from its corner."""
        rng = np.random.default_rng(0)
        p = len(origin)
        for k in range(_CHORDS if p else 0):
            ends = steps * rng.dirichlet(np.full(p + 1, (1 + k % 2) / (p + 1)), 2)[:, :p]
            self._check_line(origin + ends[0], ends[1] - ends[0], [0.0, 0.5, 1.0])
            if k < _RAYS:
                ray = steps * rng.dirichlet(np.ones(p))
                unit = 1 / max(abs(ray / self._units).max(), 1.0)
                self._check_line(origin, ray, grid(0.0, 1.0, 100 * unit, _POINTS_PER_RAY))

    def _check_line(self, start: Vector, direction: Vector, shares: list[float]) -> None:
        points = [start + share * direction for share in shares]
        values = [self.underestimate(point) for point in points]
        # Far out, the last digits of the point itself show in the value.
        reach = float(abs(np.array(points) / self._units).max())

        def typical() -> float:
            return self.typical_size() * (1 + LAST_DIGITS / CONCAVITY * reach)

        for k in dents(shares, values, typical):
            sign = self._gateway.sign
            first, middle, last = (
                f"{sign * values[i]:.9g} at {show(self._argument(points[i]))}"
                for i in (k - 1, k, k + 1)
            )
            evidence = f"it is {first} and {last}, but {middle} between them"
            raise not_concave(sign, "the objective", evidence)
