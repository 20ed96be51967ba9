"""The first simplex: a tight one around the feasible set, in the nonlinear variables alone."""

import math

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.polytope import Polytope, Status
from anytime_sbb.methods.simplicial.truncation import Orthant, truncate
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.terms.gateway import show
from anytime_sbb.model.terms.sampling import PROBE_REACH
from anytime_sbb.rounding import is_wide, sum_below
from anytime_sbb.search import records
from anytime_sbb.search.state import State, Stateful
from anytime_sbb.tolerances import ROUNDING, STEEP_STEP

# Up to this many nonlinear variables, an LP for each side of each is cheap and pays off.
_MEASURED = 8

# Variables whose units differ by less than this factor count as being on one scale.
_SAME_SCALE = 16


class FirstSimplex(Stateful):
    """The simplex with the corners origin + lengths[j]·e_j, and `origin` itself as the last.

    `values` holds the underestimator at these p + 1 corners. If there is no such simplex, or the
    term is undefined on it, `obstacle` says why, and the geometry serves only to draw starts from.
    """

    record = records.FIRST_SIMPLEX
    saved = (
        *("origin", "lengths", "values", "obstacle", "ready"),
        *("shrink_rounds", "_cut", "start.has_searched"),
    )

    def __init__(self, start: Start) -> None:
        self.start, self.run = start, start.run
        self.origin = self.lengths = self.values = np.zeros(0)
        self.obstacle: str | None = None
        self.ready = False
        self.shrink_rounds = 0
        self._cut: Vector | None = None

    def point(self, weights: Vector) -> Vector:
        """The y with these barycentric coordinates."""
        return self.origin + self.lengths * weights[:-1]

    def weights(self, x: Vector) -> Vector:
        """The barycentric coordinates of the model's point x."""
        weights = (x[self.run.model.variables] - self.origin) / self.lengths
        return np.append(weights, 1 - weights.sum())

    def envelope_slope(self) -> Vector:
        """The gradient of the affine function that takes `values` at the corners."""
        return (self.values[:-1] - self.values[-1]) / self.lengths

    def envelope_constant(self) -> float:
        """What to add to the LP with the envelope's slope, for a bound on the objective."""
        at_origin = self.envelope_slope() * self.origin
        return sum_below(self.values[-1], -at_origin, self.run.model.offset)

    def underestimate(self, weights: Vector) -> float:
        value = self.run.model.term.underestimate(self.point(weights))
        if not math.isfinite(value):
            raise NoBound(_undefined_at(self.point(weights)))
        return value

    def require(self) -> None:
        """Prepare, and raise `NoBound` if no bound can be built on the simplex."""
        self.prepare()
        if self.obstacle is not None:
            raise NoBound(self.obstacle)

    def bound_by_envelope(self) -> None:
        """The bound of the first simplex alone, where there is one."""
        self.prepare()
        run = self.run
        if self.obstacle is not None:
            run.note_obstacle(self.obstacle)
            return
        slope = self.envelope_slope()
        solution = run.inspect(self.start.polytope.minimize(run.model.cost(slope)))
        run.raise_bound(sum_below(solution.bound, self.envelope_constant()))

    def prepare(self) -> None:
        if self.ready:
            return
        run, model = self.run, self.run.model
        home = run.polytope.basis()
        self.origin = run.polytope.point()[model.variables]
        self.lengths = model.units[model.variables]
        try:
            self._fit(self._find_orthant())
            if run.model.is_concave:
                if self._cut is not None:  # The cut relies on concavity beyond it.
                    is_open = np.isinf(model.ranges[1] - model.ranges[0])[model.variables]
                    run.probe(self.origin, self.lengths * np.where(is_open, PROBE_REACH, 1))
                run.probe(self.origin, self.lengths)
            else:
                self.obstacle = ""
        except NoBound as reason:
            self.obstacle = str(reason)
            self.values = np.full(len(self.origin) + 1, -np.inf)
        if self.start.polytope is run.polytope:
            run.polytope.load_basis(home)
        self.ready = True

    def _find_orthant(self) -> Orthant:
        model = self.run.model
        lower, upper = model.lower[model.variables], model.upper[model.variables]
        units, measured = model.units[model.variables], len(lower) <= _MEASURED
        for j in np.flatnonzero(measured | is_wide(lower, units)).tolist():
            lower[j] = self.run.extreme(int(model.variables[j]), 1.0)
            if measured or math.isinf(lower[j]):
                upper[j] = self.run.extreme(int(model.variables[j]), -1.0)
            if math.isinf(lower[j]) and math.isinf(upper[j]):
                raise NoBound.asks_for_bound(model.nonlinear_name(j))
        sizes = np.where(np.isfinite(upper - lower), upper - lower, units)
        if not measured and is_wide(upper - lower, units).any():
            sizes = np.minimum(sizes, units)
        upward = np.isfinite(lower)
        steps = np.where(upward, 1, -1) * np.maximum(sizes, STEEP_STEP * units)
        return Orthant(np.where(upward, lower, upper), steps)

    def _fit(self, orthant: Orthant) -> None:
        """Take the smallest of the candidate simplices on which the term is defined."""
        run, term = self.run, self.run.model.term
        origin, steps = orthant
        shapes = [np.sign(steps)]
        spread = abs(steps).max(initial=0) / abs(steps).min(initial=np.inf)
        if spread > (1 if len(steps) <= _MEASURED else _SAME_SCALE):
            shapes.append(steps)
        polytope = run.polytope
        candidates = [self._stretch(polytope, Orthant(origin, shape)) for shape in shapes]
        if candidates[0] is None:
            polytope = truncate(run, orthant)
            candidates = [self._stretch(polytope, Orthant(origin, shape)) for shape in shapes]
        found = [lengths for lengths in candidates if lengths is not None]
        if not found:
            raise NoBound("the LP for the first simplex failed")
        self.origin = origin
        found.sort(key=lambda lengths: np.log(abs(lengths)).sum())
        # Rounding alone may push a corner past the edge of a domain such as Σy ≤ 1.
        for self.lengths in [lengths * share for lengths in found for share in (1, 1 - ROUNDING)]:
            self.values = np.append(
                term.axis_underestimates(origin, self.lengths), term.underestimate(origin)
            )
            if np.isfinite(self.values).all():
                break
        else:
            corner = np.arange(len(self.values)) == np.isfinite(self.values).argmin()
            raise NoBound(_undefined_at(self.point(corner.astype(float))))
        if polytope is not run.polytope:
            self._cut_off(self.lengths)

    def _stretch(self, polytope: Polytope, orthant: Orthant) -> Vector | None:
        """The lengths of the least simplex of this shape around the polytope, if it is bounded."""
        model = self.run.model
        if not len(orthant.steps):
            return orthant.steps
        shape = Orthant(orthant.origin, orthant.steps / abs(orthant.steps).max())
        row, _ = shape.depth(model)
        solution = self.run.inspect(polytope.minimize(-row))
        if solution.status != Status.OPTIMAL or math.isinf(solution.bound):
            return None
        size = -sum_below(solution.bound, row[model.variables] * shape.origin)
        return shape.steps * max(size, STEEP_STEP * abs(orthant.steps).min())

    def restore(self, state: State) -> None:
        super().restore(state)
        if self._cut is not None and self.start.region is self.run.region:
            self._cut_off(self._cut)

    def _cut_off(self, lengths: Vector) -> None:
        """Search only the part of an unbounded region in the simplex, which holds an optimum."""
        row, level = Orthant(self.origin, lengths).depth(self.run.model)
        self.start.restrict(row, level + 1)
        self._cut = lengths


def _undefined_at(y: Vector) -> str:
    cause = "the objective is undefined outside the constraints"
    return f"{cause}, where its nonlinear variables are {show(y)}"
