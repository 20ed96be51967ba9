"""The reduction that flattens an objective, with a new variable for each entry of an image Mx + v."""

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Vector, in_order
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import Namer, PointMap
from anytime_sbb.model.reductions.image_bounds import (
    enclosing_bounds,
    lifted_bounds,
    tighten_to_domains,
)
from anytime_sbb.model.reductions.lift import Lift
from anytime_sbb.model.reductions.reduction import Reduced
from anytime_sbb.model.statement.composites import OfImage, image
from anytime_sbb.model.statement.kinds import discrete_part
from anytime_sbb.model.statement.library_costs import Quadratic as Square
from anytime_sbb.model.statement.objectives import Objective, Quadratic, Separable, Sum
from anytime_sbb.model.statement.problem import Problem, changed


def lift_images(problem: Problem, meter: Meter) -> Reduced | None:
    """The new variables come last, and so do the rows that define them."""
    is_discrete = discrete_part(problem) is not None
    if not (is_discrete or isinstance(problem.objective, Sum | OfImage)):
        return None
    lift, matrix = Lift(problem.objective, problem.n), problem.matrix
    A, b = lift.added
    if len(b):
        matrix = in_order(sparse.block_array([[matrix, None], [A, -sparse.eye_array(len(b))]]))
    lower, upper = lifted_bounds(problem, lift)
    lifted = changed(
        problem,
        objective=_flat_sum(lift, 1.0 if problem.sense == "min" else -1.0, is_discrete),
        matrix=matrix,
        row_lower=np.append(problem.row_lower, -b),
        row_upper=np.append(problem.row_upper, -b),
        lower=lower,
        upper=upper,
        integrality=np.pad(problem.integrality, (0, len(b))),
    )
    tighten_to_domains(lifted, lift, meter)
    return Reduced(lifted, ImageMap(lift, lifted))


def _flat_sum(lift: Lift, sign: float, is_discrete: bool) -> Objective:
    """At most one quadratic, then the costs, the forms and functions, and the `Tiers` if any."""
    Q, tiers = lift.hessian(), lift.tiers
    costs = {j: cost for j, cost in lift.costs.items() if j not in tiers}
    Q.eliminate_zeros()
    diagonal = Q.diagonal()
    is_separable = Q.nnz == np.count_nonzero(diagonal) and (sign * diagonal <= 0).all()
    parts: list[tuple[float, Objective]] = []
    if Q.nnz and not (is_separable and (costs or is_discrete)):
        parts.append((1.0, Quadratic(Q)))
    else:  # As costs, the squares suit the MILP.
        for j in np.flatnonzero(diagonal).tolist():
            costs[j] = Square(diagonal[j] / 2) + costs.get(j, 0)
    parts.append((1.0, Separable(costs, np.pad(lift.linear, (0, lift.size - len(lift.linear))))))
    total = Sum(parts, lift.offset)
    total.parts += lift.others + [(1.0, Separable(tiers))] * bool(tiers)
    return total


class ImageMap(PointMap):
    def __init__(self, lift: Lift, lifted: Problem) -> None:
        self._added, self._tiered = lift.added, list(lift.tiers)
        self._bounds, self.has_centres = enclosing_bounds(lifted), lift.has_centres
        count = len(lift.added.b)
        self._rows, self._variables = len(lifted.row_lower) - count, lifted.n - count
        if count:
            self.summary = f"added {count:,} variables for entries of Mx + v"

    def to_original(self, x: Vector) -> Vector:
        return x[: self._variables]

    def to_reduced(self, x: Vector, meter: Meter) -> Vector:
        return self._with_image(x)

    def _with_image(self, x: Vector) -> Vector:
        return np.clip(np.append(x, image(*self._added, x)), *self._bounds)

    def canonical(self, x: Vector) -> Vector:
        """An entry is recomputed from the original variables, unless rounding could change its tier."""
        if len(x) == self._variables:
            return x
        exact = self._with_image(self.to_original(x))
        exact[self._tiered] = x[self._tiered]
        return exact

    def variable_name(self, j: int, original: Namer) -> str:
        return original(j) if j < self._variables else self._entry(j - self._variables, original)

    def row_name(self, i: int, original: Namer, original_variable: Namer) -> str:
        return original(i) if i < self._rows else self._entry(i - self._rows, original_variable)

    def _entry(self, k: int, name: Namer) -> str:
        """Such as "2 x[0] - 1 x[3] + 5"."""
        row, constant = self._added.A[[k]], self._added.b[k]
        terms = [f"{a:g} {name(j)}" for a, j in zip(row.data[:4], row.indices, strict=False)]
        terms += ["..."] * (row.nnz > 4) + [f"{constant:g}"] * bool(constant or not terms)
        return " + ".join(terms).replace("+ -", "- ")
