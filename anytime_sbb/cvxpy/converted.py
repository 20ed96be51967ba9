"""A cvxpy problem as a `Problem` that shows only the user's variables."""

from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from anytime_sbb.arrays import Vector
from anytime_sbb.background.errands import apart
from anytime_sbb.cvxpy.collected_terms import Terms
from anytime_sbb.cvxpy.curvature import check_curvature
from anytime_sbb.cvxpy.linear_rules import check_kind, domain_of, linear_forms
from anytime_sbb.cvxpy.matrices import Matrices
from anytime_sbb.cvxpy.objective_parts import Split
from anytime_sbb.cvxpy.plain_copy import PlainCopy, text_of
from anytime_sbb.cvxpy.variable_layout import Layout, index_text
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.lifts import Argument
from anytime_sbb.model.statement.problem import Problem

_QUICK_ENTRIES = 5000


class _Origin(NamedTuple):
    """Where a constraint comes from. It becomes text only for a message, since that is slow."""

    wording: str
    item: Any

    def __str__(self) -> str:
        return self.wording.format(text_of(self.item))


class Converted(Problem):
    """The layout's columns come first. The others serve the constraints and the domains."""

    def __init__(self, problem: cp.Problem, layout: Layout, meter: Meter) -> None:
        sense = sense_of(problem)
        copy = PlainCopy(layout.variables, layout.names)
        objective = copy(problem.objective.expr)
        check_curvature(objective, sense)
        split = Split(objective)
        stated = _stated_constraints(problem, copy) + _implied_constraints(split, copy)
        pairs = [
            (form, origin)
            for each, origin in meter.ticking(stated)
            for form in linear_forms(each, origin)
        ]
        arguments = [argument for part in split.parts for argument in part.arguments]
        found = Matrices(
            layout,
            copy.variables,
            [form for form, _ in pairs],
            [split.skeleton, *arguments],
            split.markers,
        )
        meter.tick()
        region, (A, b) = found.region, found.image
        self._layout, self._owners = layout, region.owners
        self._origins = [origin for _, origin in pairs]
        self._defined = [(found.first_column(own), own) for own, _ in split.definitions]

        terms, start = Terms(Argument(A[:1], b[:1]), region, sense, meter), 1
        for part, weights in zip(split.parts, found.weights, strict=True):
            end = start + sum(argument.size for argument in part.arguments)
            if weights.any():
                part.add(terms, weights, Argument(A[start:end], b[start:end]))
            start = end
        super().__init__(
            terms.objective(),
            bounds=region.bounds,
            constraints=region.rows if len(region.owners) else None,
            sense=sense,
            integrality=region.integrality,
        )

    @property
    def _first_added(self) -> int:
        return self._layout.selection.shape[1]

    def _shown(self, x: Vector) -> Vector:
        return self._layout.selection @ x[: self._first_added]

    def _named(self, shown: Vector) -> dict[str, Any]:
        return self._layout.named(shown)

    def _name(self, variable: int) -> str:
        if variable < self._first_added:
            return self._layout.name_of(variable)
        for start, own in self._defined:
            if start <= variable < start + own.size:
                return own.name() + index_text(variable - start, own.shape)
        owners = self._owners[self.matrix[:, [variable]].nonzero()[0]]
        if (owner := owners.max(initial=-1)) < 0:
            return "a subexpression of the problem"
        return f"a subexpression of {self._origins[owner]}"

    def _row_name(self, row: int) -> str:
        owner = self._owners[row]
        return "a constraint" if owner < 0 else str(self._origins[owner])

    def _completed(self, x: Vector, meter: Meter) -> Vector:
        """The added variables get the values with which the rows are missed the least."""
        first = self._first_added
        x = np.clip(x[self._layout.entry_of_column], self.lower[:first], self.upper[:first])
        if first == self.n:
            return x
        rows = np.flatnonzero(np.diff(self.matrix[:, first:].indptr))
        matrix, slack, added = self.matrix[rows], sparse.eye_array(len(rows)), self.n - first
        used, spare = matrix[:, :first] @ x, (0, 2 * len(rows))
        elastic = sparse.hstack([matrix[:, first:], slack, -slack], format="csr")
        lower, upper = self.lower[first:], self.upper[first:]
        solve = partial(
            milp,
            np.pad(np.zeros(added), spare, constant_values=1),
            constraints=LinearConstraint(
                elastic, self.row_lower[rows] - used, self.row_upper[rows] - used
            ),
            bounds=Bounds(np.pad(lower, spare), np.pad(upper, spare, constant_values=np.inf)),
            integrality=np.pad(self.integrality[first:], spare),
        )
        call = partial(apart, solve, long=elastic.nnz > _QUICK_ENTRIES)
        lp = meter.finish("completion", call, long=True)
        meter.lps += 1
        return np.append(x, np.clip(0 if lp.x is None else lp.x[:added], lower, upper))


def sense_of(problem: cp.Problem) -> str:
    return "min" if isinstance(problem.objective, cp.Minimize) else "max"


def _stated_constraints(
    problem: cp.Problem, copy: PlainCopy
) -> list[tuple[cp.Constraint, _Origin]]:
    stated = [(each, _Origin("the constraint {}", each)) for each in problem.constraints]
    for variable in problem.variables():
        stated += [(each, _Origin("the bounds of {}", variable)) for each in variable.domain]
    for constraint, origin in stated:
        check_kind(constraint, origin)
    distinct = {id(pair[0]): pair for pair in stated}.values()
    return [(each.copy(list(map(copy, each.args))), origin) for each, origin in distinct]


def _implied_constraints(split: Split, copy: PlainCopy) -> list[tuple[cp.Constraint, _Origin]]:
    implied = [
        (own == argument, _Origin("the domain in which {} has to lie", argument))
        for own, argument in split.definitions
    ]
    for expression in [*(part.expression for part in split.parts), *copy.vanished]:
        domain = domain_of(expression)
        implied += [(each, _Origin("the domain of {}", atom)) for each, atom in domain]
    return implied
