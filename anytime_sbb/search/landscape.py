"""Shows a run to the heuristics, through the protocols that they declare."""

from collections.abc import Iterator

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Vector
from anytime_sbb.lp.dense.dense_polytope import DensePolytope, Hessian
from anytime_sbb.lp.polytope import Polytope, Solution, Status
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.search.run import Run
from heuristics.local_search import Visit


class RunLandscape:
    """A `heuristics.protocols.Landscape` on a polytope whose variables are the model's."""

    def __init__(self, run: Run, polytope: Polytope) -> None:
        self._run = run
        self._model = model = run.model
        self._polytope = polytope
        self.smooth, self.opaque = model.term.smooth, model.term.needs_simplex
        self.value = model.value
        self.values = model.values
        self.report = run.offer
        self.point = polytope.point
        self.lowest, self.highest = model.bounds[0], model.ranges[1]
        ranges = (model.upper - model.lower)[: model.n]
        self.sizes = np.minimum(model.units[: model.n], np.where(ranges > 0, ranges, np.inf))
        self._hessian = None
        if isinstance(model.term, QuadraticTerm) and run.model.is_concave:
            Q, linear, _ = model.term.form
            self._cost_at_zero = model.cost(linear)
            starts, columns = Q.indptr.astype(np.int64), Q.indices.astype(np.int64)
            self._hessian = Hessian(model.variables, starts, columns, Q.data)

    @property
    def best(self) -> Visit:
        """The best point that has been reported, with its value in the sign of a minimization."""
        assert self._run.x is not None
        return Visit(self._run.x, self._run.value)

    def tick(self) -> None:
        self._run.meter.tick()

    def slope(self, x: Vector) -> Vector:
        return self._model.cost(self._model.term.slope(x[self._model.variables]))

    def secants(self, x: Vector, reach: float = 1.0) -> Vector:
        model, variables = self._model, self._model.variables
        y = x[variables]
        steps = reach * self.sizes[variables]
        slopes = (model.term.axis_underestimates(y, steps) - model.term.underestimate(y)) / steps
        return model.cost(np.where(np.isfinite(slopes), slopes, 0))

    def _arrive(self, solution: Solution) -> Vector:
        if self._run.inspect(solution).status in (Status.OPTIMAL, Status.UNBOUNDED):
            return solution.x
        return self.point()

    def minimize(self, cost: Vector) -> Vector:
        return self._arrive(self._polytope.minimize(np.ascontiguousarray(cost, np.float64)))

    def descend(self, x: Vector) -> Vector:
        """Renew the gradient after each pivot, as the paper does, unless it is the dearer part."""
        polytope = self._polytope
        if self._hessian is not None and isinstance(polytope, DensePolytope):
            return self._arrive(polytope.slide(self._cost_at_zero, self._hessian))
        move = polytope.minimize if self._model.term.black_box else polytope.pivot
        return self._arrive(move(self.slope(x)))

    def neighbours(self) -> Iterator[tuple[Indices, Matrix]]:
        return self._polytope.neighbours()

    def move(self, edge: int) -> Vector:
        self._polytope.move(edge)
        return self.point()

    def mark(self) -> Flags:
        return self._polytope.basis()

    def return_to(self, mark: Flags) -> None:
        self._polytope.load_basis(mark)
