"""Finds the objective in a model that states it through a helper variable and a quadratic row.

SCIP takes linear objectives only, so its files say min t subject to t >= f(x) for min f(x).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_array

from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.statement.objectives import Quadratic
from anytime_sbb.model.statement.problem import Problem


class _Row(NamedTuple):
    """lower <= x'(hessian)x / 2 + linear'x <= upper."""

    hessian: csr_array
    linear: np.ndarray
    lower: float
    upper: float


def quadratic_refusal(reason: str) -> ParseError:
    """Return the error for a quadratic row that is more than the objective's definition."""
    return ParseError(
        f"quadratic constraints are not supported, except one that defines the objective: {reason}"
    )


def without_helper(problem: Problem, index: int, hessian: csr_array) -> Problem:
    """Substitute row `index`, whose quadratic part is `hessian`, into the objective.

    The row and the helper leave the model. Raises ParseError unless that is exactly equivalent.
    """
    objective, names = problem.objective, list(problem.names or ())
    assert isinstance(objective, Quadratic) and objective.c is not None
    linear = problem.matrix[[index]].toarray()[0]
    row = _Row(hessian, linear, problem.row_lower[index], problem.row_upper[index])
    rows = np.delete(np.arange(len(problem.row_lower)), index)
    matrix, Q = problem.matrix[rows], csr_array(objective.Q)
    is_elsewhere = np.zeros(problem.n, dtype=bool)
    is_elsewhere[np.concatenate([matrix.indices, Q.indices, hessian.indices])] = True
    helper = _helper(problem, (objective.c != 0) & (linear != 0), is_elsewhere, linear, names)
    factor = objective.c[helper] / linear[helper]
    limit = row.lower if (factor > 0) == (problem.sense == "min") else row.upper
    if math.isinf(limit):
        way = "in the direction that the objective drives it"
        raise quadratic_refusal(f"this row does not limit {quote(names[helper])} {way}")
    kept = np.delete(np.arange(problem.n), helper)
    _check_bounds_are_idle(problem, row, limit, helper, quote(names[helper]))
    Q, c = (Q - factor * hessian)[kept][:, kept], (objective.c - factor * linear)[kept]
    objective, names = Quadratic(Q, c, objective.offset + factor * limit), [names[j] for j in kept]
    others = LinearConstraint(matrix[:, kept], problem.row_lower[rows], problem.row_upper[rows])
    substituted = Problem(
        objective,
        bounds=Bounds(problem.lower[kept], problem.upper[kept]),
        constraints=others,
        sense=problem.sense,
        names=names,
        integrality=problem.integrality[kept],
    )
    substituted.row_names = problem.row_names and [problem.row_names[i] for i in rows]
    return substituted


def _helper(
    problem: Problem,
    is_in_both: np.ndarray,
    is_elsewhere: np.ndarray,
    linear: np.ndarray,
    names: list[str],
) -> int:
    """Of the variables in both the objective and the row, the one that can offset the others."""
    if not is_in_both.any():
        raise quadratic_refusal("no variable is linear in both this row and the objective")

    def freedom(j: int) -> tuple[float, int]:
        low, high = problem.lower[j], problem.upper[j]
        return abs(linear[j]) * (high - low), math.isinf(low) + math.isinf(high)

    candidates, kinds = np.flatnonzero(is_in_both).tolist(), problem.integrality
    helper = max(candidates, key=lambda j: (not is_elsewhere[j], not kinds[j], freedom(j)))
    name = quote(names[helper])
    if is_elsewhere[helper]:
        raise quadratic_refusal(f"{name} also appears in another row or in a quadratic term")
    if kinds[helper]:
        kind = "semi-continuous" if kinds[helper] == 2 else "integer"
        raise quadratic_refusal(f"{name} is {kind}, so it cannot take every value of the row")
    return helper


def _check_bounds_are_idle(
    problem: Problem, row: _Row, limit: float, helper: int, name: str
) -> None:
    may_be_zero = problem.integrality >= 2
    lower = np.where(may_be_zero, np.minimum(problem.lower, 0), problem.lower)
    upper = np.where(may_be_zero, np.maximum(problem.upper, 0), problem.upper)
    lower[helper] = upper[helper] = 0
    least, most = sorted((limit - end) / row.linear[helper] for end in _span(row, lower, upper))
    for side, bound, is_idle in (
        ("lower", problem.lower[helper], least >= problem.lower[helper]),
        ("upper", problem.upper[helper], most <= problem.upper[helper]),
    ):
        if not is_idle:
            remedy = "declare it free if it only stands for the objective"
            raise quadratic_refusal(f"the {side} bound {bound:g} of {name} could bind; {remedy}")


def _span(row: _Row, lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    """Limits on the row's value within the bounds, term by term."""
    terms, box = row.hessian.tocoo(), np.array([lower, upper])
    products = _product(box[:, terms.row], box[:, terms.col])
    is_square = terms.row == terms.col
    products[0, is_square] = np.maximum(products[0, is_square], 0)
    least, most = _product(
        np.hstack([products, box]), np.concatenate([terms.data / 2, row.linear])[None]
    ).sum(axis=1)
    return least, most


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Multiply intervals, each a column of its ends. Zero times an infinite end is zero."""
    with np.errstate(invalid="ignore"):
        corners = np.array([a * b for a in first for b in second])
    corners[np.isnan(corners)] = 0
    return np.array([corners.min(axis=0), corners.max(axis=0)])
