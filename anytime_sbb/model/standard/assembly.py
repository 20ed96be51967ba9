"""Turns the plain parts of an objective into one `Term` and an affine rest."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector, absolute, part_of, with_entries
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.reductions.chain import Chain
from anytime_sbb.model.statement.composites import KnownForm
from anytime_sbb.model.statement.cost_list import CostList, as_cost_list
from anytime_sbb.model.statement.objectives import (
    Function,
    Objective,
    Prepared,
    Quadratic,
    Separable,
    Sum,
)
from anytime_sbb.model.terms.atoms import (
    CONVEX,
    SOUND,
    Split,
    flaw_of,
    in_words,
    some_costs,
    split_atoms,
)
from anytime_sbb.model.terms.concavity import concave_form
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.model.terms.function_term import FunctionTerm
from anytime_sbb.model.terms.gateway import Gateway, not_concave
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.quadratic_term import Form, QuadraticTerm
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.model.terms.sum_term import SumTerm
from anytime_sbb.model.terms.term import Curvature, Term
from heuristics.compiled.cost_table import CostTable, owners_of


class Assembly:
    """term(x[term.variables]) + linear·x + offset, to be minimized. `more` adds to the costs."""

    def __init__(
        self,
        chain: Chain,
        units: Vector,
        gateway: Gateway,
        check_concavity: bool,
        more: dict[int, Any] | None = None,
    ) -> None:
        self._problem, self._name = (problem := chain.problem), chain.variable_name
        self._units, self._gateway = units, gateway
        self._check_concavity, self._sign, self._more = check_concavity, gateway.sign, more or {}
        objective = problem.objective
        self.linear = np.zeros(problem.n) if objective.c is None else self._sign * objective.c
        self.offset = self._sign * objective.offset if isinstance(objective, Sum) else 0.0
        parts = objective.parts if isinstance(objective, Sum) else [(1.0, objective)]
        terms = [self._term(*part) for part in parts]
        if len(terms) > 1:  # A function of fixed variables alone still has a value.
            idle = [
                t
                for t in terms
                if isinstance(t, SeparableTerm | QuadraticTerm) and not len(t.variables)
            ]
            terms = [term for term in terms if term not in idle] or [idle[-1]]
        self.term = terms[0] if len(terms) == 1 else SumTerm(terms)
        if not check_concavity:
            self.term.curvature = Curvature.UNKNOWN

    def value(self, x: Vector) -> float:
        return self.term.value(x[self.term.variables]) + float(self.linear.dot(x)) + self.offset

    def slope(self, x: Vector) -> Vector:
        slope, variables = self.linear.copy(), self.term.variables
        slope[variables] += self.term.slope(x[variables])
        return slope

    def _term(self, factor: float, objective: Objective) -> Term:
        problem = self._problem
        if isinstance(objective, Quadratic):
            return self._quadratic_term(objective)
        if isinstance(objective, Separable):
            costs = objective.costs
            added = {j: more + costs.get(j, 0) for j, more in in_batches(self._more.items())}
            return self._separable_term(
                dict(sorted({**costs, **added}.items())) if added else costs
            )
        if isinstance(objective, KnownForm):
            return self._image_term(factor, objective)
        if isinstance(objective, Prepared):
            return objective.term
        assert isinstance(objective, Function)
        arguments = np.arange(problem.n) if objective.variables is None else objective.variables
        limits = problem.lower, problem.upper, self._units
        return FunctionTerm(objective, arguments, *limits, self._gateway)

    def _image_term(self, factor: float, form: KnownForm) -> Term:
        problem, weight = self._problem, -self._sign * factor
        if weight < 0 and self._check_concavity:
            what = type(form).__name__ if factor > 0 else f"the negative of {type(form).__name__}"
            raise not_concave(self._sign, what, "it bends the other way", opposite=True)
        M = form.M.copy()
        M.resize((M.shape[0], problem.n))
        bounds = problem.lower, problem.upper
        return ImageTerm(form._outer, weight, (M, form.v), bounds, self._gateway.meter)

    def _quadratic_term(self, objective: Quadratic) -> Term:
        problem = self._problem
        Q = with_entries(objective.Q, self._sign * objective.Q.data)
        is_free = problem.lower < problem.upper
        self.offset += self._sign * objective.offset
        if not is_free.all():
            at_fixed = np.where(is_free, 0, problem.lower)
            pull = Q @ at_fixed
            self.linear += np.where(is_free, pull, 0)
            self.offset += 0.5 * float(at_fixed @ pull)
        is_curved = is_free & (absolute(Q) @ (1.0 * is_free) > 0)
        variables = is_curved.nonzero()[0]
        if len(variables) < problem.n or not Q.data.all():
            Q = part_of(Q, is_curved, is_curved)
        form = Form(Q, np.zeros(len(variables)), 0.0)
        if self._check_concavity:
            anchor = np.minimum(np.maximum(problem.lower, 0), problem.upper)[variables]
            equalities = partial(self._equalities, variables)
            form = concave_form(Q, self._units[variables], anchor, equalities, self._sign)
        return QuadraticTerm(variables, Q, form, self._gateway.meter)

    def _equalities(self, variables: Indices) -> tuple[Sparse, Vector, Indices]:
        """The equality rows over the variables that are not fixed, and where `variables` stand."""
        problem = self._problem
        rows = np.flatnonzero(problem.row_lower == problem.row_upper)
        free = problem.lower < problem.upper
        A = problem.matrix[rows]
        b = problem.row_upper[rows] - A @ np.where(free, 0, problem.lower)
        return A[:, np.flatnonzero(free)], b, np.cumsum(free)[variables] - 1

    def _separable_term(self, costs: Mapping[int, Callable[[float], float]]) -> SeparableTerm:
        problem, listed = self._problem, as_cost_list(costs)
        lower, upper = problem.lower[listed.variables], problem.upper[listed.variables]
        (table, slopes, constants), is_free = self.split(listed, lower, upper), lower < upper
        is_kept = table.starts[1:] > table.starts[:-1]
        for k in in_batches(np.flatnonzero(~is_free).tolist()):
            slopes[k], constants[k] = (
                0.0,
                self._fixed_cost(listed.variables.item(k), listed.curve(k)),
            )
        self.linear[listed.variables] += slopes
        self.offset += float(constants.sum())
        is_kept[listed.others] = True
        kept = np.flatnonzero(is_kept & is_free)
        plain = [k for k in listed.others if is_free[k]]
        functions = dict(
            zip(kept.searchsorted(plain).tolist(), map(listed.curve, plain), strict=True)
        )
        if len(kept) < len(is_kept):
            table = some_costs(table, kept)
        indices, name = listed.variables[kept], self._name
        limits = lower[kept], upper[kept], self._units[indices]
        pieces = CostPieces(table, functions, limits, lambda p: name(indices[p]), self._gateway)
        return SeparableTerm(indices, pieces)

    def _fixed_cost(self, j: int, cost: Callable[[float], float]) -> float:
        x = float(self._problem.lower[j])
        value = self._gateway.cost(cost, x)
        if not math.isfinite(value):
            raise self._gateway.refuse_value(value, f"with {self._name(j)} = {x:.9g}")
        return value

    def split(self, costs: CostList, lower: Vector, upper: Vector) -> Split:
        """The checked nonlinear atoms of each cost on its range, its slope and its constant."""
        table, allowed = costs.table, SOUND if self._check_concavity else CONVEX
        room = CostTable(
            np.zeros_like(table.starts), table.kinds.copy(), table.a.copy(), table.b.copy()
        )
        split = Split(room, np.zeros(len(costs)), np.zeros(len(costs)))
        rest()
        if (atom := split_atoms(table, lower, upper, float(self._sign), allowed, split)) >= 0:
            k, kind = owners_of(table).item(atom), table.kinds.item(atom)
            a, b = table.a.item(atom), table.b.item(atom)
            what = f"the cost {costs.curve(k)!r} of {self._name(costs.variables.item(k))}"
            reason = in_words(flaw := flaw_of(kind, self._sign * a, b, lower.item(k)), kind, b)
            if flaw == CONVEX:
                raise not_concave(self._sign, what, reason)
            raise ModelError(f"{what} is not defined on all its range: {reason}")
        count = room.starts[-1]
        return split._replace(
            curved=CostTable(room.starts, room.kinds[:count], room.a[:count], room.b[:count])
        )
