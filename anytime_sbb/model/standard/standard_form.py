"""The form in which every search sees a problem: a minimization, with units."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector, with_entries
from anytime_sbb.incidence import Network, recognize, total_supply
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.chain import Chain
from anytime_sbb.model.scaling import find_units
from anytime_sbb.model.standard.assembly import Assembly
from anytime_sbb.model.standard.choices import Choices
from anytime_sbb.model.standard.feasibility import Feasibility
from anytime_sbb.model.standard.propagation import propagate
from anytime_sbb.model.standard.tier_shapes import concave_underestimators
from anytime_sbb.model.statement.composites import OfImage
from anytime_sbb.model.statement.kinds import discrete_part, ticks_in_set_up
from anytime_sbb.model.statement.objectives import Prepared, Quadratic, Sum
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.concavity import is_plainly_concave
from anytime_sbb.model.terms.gateway import Gateway
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.model.terms.term import Curvature
from anytime_sbb.tolerances import ABSOLUTE, DESCENT, LAST_DIGITS, MARGIN, PRIMAL, ROUNDING, SNAP


class Model:
    """Minimize term(x[variables]) + linear·x + offset subject to lower ≤ (x, matrix @ x) ≤ upper.

    `lower`, `upper` and `units` list the n variables and then the m rows. Fixed variables are not
    among the nonlinear ones. `sign` is -1 if the user maximizes.

    With discrete `choices` this is a continuous relaxation, so any bound on it holds. Only
    `admitted` and `true_value` then speak of the problem itself.
    """

    def __init__(self, problem: Problem, meter: Meter, *, check_concavity: bool = True) -> None:
        self.chain = Chain(problem, meter)
        self.problem = problem = self.chain.problem
        self.sign = 1.0 if problem.sense == "min" else -1.0
        # Kernels take no read-only array, such as one from shared memory.
        is_writable = problem.matrix.data.flags.writeable
        self.matrix = problem.matrix if is_writable else problem.matrix.copy()
        self.m, self.n = self.matrix.shape
        self.lower = np.concatenate([problem.lower, problem.row_lower])
        self.upper = np.concatenate([problem.upper, problem.row_upper])
        self.bounds = self.lower[: self.n], self.upper[: self.n]
        self.units = find_units(self.matrix, self.lower, self.upper)
        self.feasibility = Feasibility(self.matrix, self.lower, self.upper, self.units)
        given = self.chain, self.units, Gateway(meter, self.sign), check_concavity
        self.base = relaxed = Assembly(*given)
        """The objective without its `Tiers`."""
        self.choices: Choices | None = None
        if problem.allowed_amounts is not None:
            self.choices = Choices(self.chain, self.base, *given[1:])
            if self.choices.is_tiered.any() and not self.choices.is_empty:
                relaxed = Assembly(*given, more=concave_underestimators(self.choices, self.sign))
        self.term, self.linear, self.offset = relaxed.term, relaxed.linear, relaxed.offset
        self.variables = self.term.variables
        self.is_concave = self.term.curvature < Curvature.UNKNOWN
        """Whether bounds may rely on it. The optimum of the relaxation is then at a vertex."""
        self.network: Network | None = None
        """The graph whose flow balances the rows are. A quadratic does better on a tableau."""
        self.routing = problem.routing
        is_prepared = isinstance(problem.objective, Prepared)
        if not (isinstance(self.term, QuadraticTerm) or is_prepared or self.routing):
            self.network = recognize(self.matrix, self.lower, self.upper)

    def value(self, x: Vector) -> float:
        return self.term.value(x[self.variables]) + float(self.linear.dot(x)) + self.offset

    def true_value(self, x: Vector) -> float:
        return self.base.value(x) + (0.0 if self.choices is None else self.choices.cost(x))

    def admitted(self, x: Vector) -> Vector | None:
        """The feasible point that x stands for, if there is one. It may be x itself."""
        point = None
        if (self.choices or not self.term.smooth) and np.count_nonzero(
            x[is_dust := abs(x) <= self._dust]
        ):
            point = self._admitted(np.where(is_dust, 0.0, x))
        return self._admitted(x) if point is None else point

    def _admitted(self, x: Vector) -> Vector | None:
        choices = self.choices
        for near, held in [(x, None)] if choices is None else choices.near(x):
            accepted = self.feasibility.accepted(near, held)
            point = None if accepted is None else self._canonical(accepted, held)
            if point is not None and (choices is None or choices.allows(point)):
                return point
        return None

    def _canonical(self, x: Vector, held: Indices | None) -> Vector | None:
        """It is checked anew: large flows that cancel may have hidden an error in a small one."""
        feasibility, point = self.feasibility, self.chain.canonical(x)
        if point is x or (repaired := feasibility.accepted(point, held)) is point:
            return point
        is_close = feasibility.is_within_bounds(point) and feasibility.violated_row(point) is None
        return point if is_close else repaired

    @cached_property
    def _dust(self) -> Vector:
        """Amounts up to these are rounding, on which no fixed charge should fall."""
        return np.minimum(SNAP * self.units[: self.n], SNAP / PRIMAL * ABSOLUTE)

    def record_costs(self, x: Vector) -> None:
        for term in summands(self.base.term):
            if term.black_box and isinstance(term, SeparableTerm):
                term.pieces.record_costs(term.pieces.all, x[term.variables])
        if self.choices is not None:
            self.choices.record_costs(x)

    def values(self, points: Matrix) -> Vector:
        return self.term.values(points[:, self.variables]) + points @ self.linear + self.offset

    def cost(self, slope: Vector) -> Vector:
        """The LP objective in which a linear function of y stands in for the term."""
        cost = self.linear.copy()
        cost[self.variables] += slope
        return cost

    def magnitude(self, x: Vector) -> float:
        """The size of the terms that the objective sums at x."""
        linear = float(abs(self.linear).dot(abs(x)))
        return self.term.magnitude(x[self.variables]) + linear + abs(self.offset)

    @cached_property
    def ranges(self) -> tuple[Vector, Vector]:
        """The variables' bounds, moved in wherever single rows imply clearly tighter ones.

        On a network whose costs never fall, they hold only the flows that go round no cycle in vain.
        """
        (lower, upper), margin = self.bounds, MARGIN * self.units[: self.n]
        low, high = propagate(self.matrix, self.lower, self.upper)
        if self.network and isinstance(self.term, SeparableTerm) and self.choices is None:
            high = np.minimum(high, self._acyclic_limits(self.network, high))
        least = np.where(low > lower + margin, np.minimum(low, upper), lower)
        return least, np.where(high < upper - margin, np.maximum(high, lower), upper)

    def _acyclic_limits(self, network: Network, high: Vector) -> Vector:
        """No path carries more than all the supply that the lower bounds leave."""
        least, _, demand = network.limits(self.lower, self.upper)
        most = total_supply(network.tails, network.heads, least, demand)
        limits = least[: self.n] + most * (1 + ROUNDING)
        if (limits >= high).all():
            return high
        return high if self.may_fall(high).any() else limits

    def may_fall(self, high: Vector) -> np.ndarray:
        """Which separable costs may fall below these limits. A flat end may tilt by its rounding."""
        assert isinstance(self.term, SeparableTerm)
        slopes = self.cost(self.term.last_slopes(high[self.variables]))
        return ~(slopes >= -10 * LAST_DIGITS * abs(self.linear))

    def declines_along(self, x: Vector, ray: Vector) -> bool:
        """Whether the objective falls without limit from the feasible x along the ray."""
        if not self.feasibility.admits_ray(ray):
            return False
        term, linear = self.base.term, self.base.linear
        slope, size = term.recession(x[term.variables], ray[term.variables])
        if self.choices is not None:
            linear = linear + self.choices.far_slopes(len(x))
            size += float(abs(self.base.linear) @ abs(ray))
        return bool(slope + linear @ ray < -DESCENT * (size + abs(linear) @ abs(ray)))

    def nonlinear_name(self, j: int) -> str:
        return self.chain.variable_name(self.variables[j])


def is_slow_to_prepare(problem: Problem) -> bool:
    """Whether building the `Model` could overrun a time limit, or be cut short by a stop."""
    objective = problem.objective
    if problem.n > 200 and (isinstance(objective, Sum | OfImage) or discrete_part(problem)):
        return True
    if isinstance(objective, Quadratic) and problem.n > 200:
        Q = with_entries(objective.Q, objective.Q.data * (1 if problem.sense == "min" else -1))
        is_large = np.count_nonzero(np.diff(Q.indptr)) > 200
        if Q.nnz > 100_000 or (is_large and not is_plainly_concave(Q)):
            return True
    is_large = problem.matrix.nnz > 400_000 or problem.n + problem.matrix.shape[0] > 3000
    return is_large or ticks_in_set_up(problem)
