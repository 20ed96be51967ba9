"""A cvxpy problem as a `Problem`, whose source shows only the user's variables."""

from typing import Any, NamedTuple

import cvxpy as cp

from anytime_sbb.cvxpy.collected_terms import Terms
from anytime_sbb.cvxpy.curvature import check_curvature
from anytime_sbb.cvxpy.linear_rules import check_kind, domain_of, linear_forms
from anytime_sbb.cvxpy.matrices import Matrices
from anytime_sbb.cvxpy.model_source import ModelSource
from anytime_sbb.cvxpy.objective_parts import Split
from anytime_sbb.cvxpy.plain_copy import PlainCopy, text_of
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.lift import Argument
from anytime_sbb.model.statement.problem import Problem


class _Origin(NamedTuple):
    """Where a constraint comes from. It becomes text only for a message, since that is slow."""

    wording: str
    item: Any

    def __str__(self) -> str:
        return self.wording.format(text_of(self.item))


def converted(problem: cp.Problem, layout: Layout, meter: Meter) -> Problem:
    """The layout's columns come first. The others serve the constraints and the domains."""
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

    terms, start = Terms(Argument(A[:1], b[:1]), region, sense, meter), 1
    for part, weights in zip(split.parts, found.weights, strict=True):
        end = start + sum(argument.size for argument in part.arguments)
        if weights.any():
            part.add(terms, weights, Argument(A[start:end], b[start:end]))
        start = end
    rows = region.rows if len(region.owners) else None
    limits = {"bounds": region.bounds, "constraints": rows, "integrality": region.integrality}
    result = Problem(terms.objective(), sense=sense, **limits)
    defined = [(found.first_column(own), own) for own, _ in split.definitions]
    result.source = ModelSource(result, layout, region.owners, [o for _, o in pairs], defined)
    return result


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
