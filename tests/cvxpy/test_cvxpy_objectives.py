"""Each kind of objective, against cvxpy's own values at all vertices."""

import cvxpy as cp
import numpy as np
import pytest
from oracle import vertices
from scipy import sparse

import anytime_sbb as sbb
from anytime_sbb.cvxpy.converted import converted
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.meter import Meter
from anytime_sbb.model.statement.library_costs import Cost

RNG = np.random.default_rng(0)
M, V, W = RNG.normal(size=(6, 3)), RNG.normal(size=6), RNG.uniform(0.5, 2, 6) * [1, 1, 0, 1, 1, 1]
ROWS, SIDES = RNG.uniform(0.1, 1, (2, 3)), np.array([2.1, 2.3])
LOWER, UPPER = np.full(3, 0.1), np.array([3, 2.5, 1e9])
CORNERS = vertices(ROWS, np.full(2, -np.inf), SIDES, LOWER, np.minimum(UPPER, 1e3))


def table(x):
    return cp.reshape(M @ x + V, (2, 3), order="C")


# The objective, and the forms that it is to get.
OBJECTIVES = {
    "affine": (lambda x: V[:3] @ x + 7, ""),
    "sum_squares": (lambda x: cp.sum_squares(M @ x + V) / 3 - 2 * x[0], "Quadratic"),
    "squares by axis": (lambda x: W[:3] @ cp.sum_squares(table(x), axis=0), "Quadratic"),
    "square": (lambda x: W @ (M @ x + V) ** 2.0, "Quadratic"),
    "quad_form": (lambda x: -0.5 * cp.quad_form(x - 1, M.T @ M), "Quadratic"),
    "sparse quad_form": (lambda x: cp.quad_form(x, sparse.diags_array([1, 2.5, 3])), "Quadratic"),
    "quad_over_lin": (lambda x: cp.quad_over_lin(x - 2, 0.3), "Quadratic"),
    "squared norm": (lambda x: cp.norm(M @ x + V) ** 2 + cp.abs(x[0] - 4) ** 2, "Quadratic"),
    "sqrt": (lambda x: W[3:] @ cp.sqrt(x) - cp.sum(x) / 2, "costs"),
    "sqrt of an image": (lambda x: cp.sum(cp.sqrt(M @ x + 20)) - 0.1 * x[1], "costs"),
    "a loop": (lambda x: sum(W[j + 3] * x[j] ** 0.7 - x[j] for j in range(3)), "costs"),
    "powers": (lambda x: cp.sum(x**1.5) + cp.sum((x - 2) ** 4) + cp.inv_pos(x[0]), "costs"),
    "log": (lambda x: cp.sum(cp.log(x)) - 3 * cp.sum(x), "costs"),
    "log1p": (lambda x: cp.sum(cp.log1p(2 * x)) + cp.log(20 - x[0] - x[1]) - x[2], "costs"),
    "abs": (lambda x: W @ cp.abs(M @ x + V), "costs"),
    "pos and neg": (lambda x: cp.sum(cp.pos(M @ x) + 2 * cp.neg(M @ x + V)), "costs"),
    "capped": (lambda x: cp.sum(cp.minimum(x, [0.3, 1.1, 0.7])) - cp.sum(x) / 3, "costs"),
    "norm1": (lambda x: W[:2] @ cp.norm(table(x), 1, axis=1), "costs"),
    "norm": (lambda x: 2 * cp.norm(M @ x + V), "Norm"),
    "fro": (lambda x: -cp.norm(table(x), "fro"), "Norm"),
    "norms by axis": (lambda x: W[:3] @ cp.norm(table(x), 2, axis=0), "Norm"),
    "norm_inf": (lambda x: cp.norm(M @ x + V, "inf"), "SumOfMaxima"),
    "log_sum_exp": (lambda x: cp.log_sum_exp(M @ x + V) - x[0], "LogSumExp"),
    "soft minima": (lambda x: -cp.sum(cp.log_sum_exp(table(x), axis=1)), "LogSumExp"),
    "max": (lambda x: cp.max(cp.abs(M @ x + V)), "SumOfMaxima"),
    "max by column": (lambda x: W[:3] @ cp.max(table(x), axis=0) - cp.min(x), "SumOfMaxima"),
    "min by row": (lambda x: cp.sum(cp.min(table(x), axis=1, keepdims=True)), "SumOfMaxima"),
    "maximum": (lambda x: W @ cp.maximum(M @ x, V, 1 - x[0]), "SumOfMaxima"),
    "minimum": (lambda x: cp.sum(cp.minimum(table(x), x[1] - 1)) - cp.max(x), "SumOfMaxima"),
    "exp": (lambda x: W @ cp.exp(M @ x / 3), "functions"),
    "huber": (lambda x: cp.sum(cp.huber(M @ x + V, 0.7)), "functions"),
    "entr": (lambda x: cp.sum(cp.entr(abs(M) @ x - 0.01)), "functions"),
    "kl_div": (lambda x: cp.sum(cp.kl_div(x, W[3:])), "functions"),
    "squared hinge": (lambda x: cp.sum(cp.square(cp.neg(M @ x + V))), "functions"),
    "3-norm": (lambda x: cp.norm(M @ x + V, 3), "Function"),
    "geo_mean": (lambda x: cp.geo_mean(20 - abs(M[:2]) @ x) + x[0] / 2, "Function"),
    "sum_largest": (lambda x: cp.sum_largest(M @ x + V, 2), "Function"),
    "sigma_max": (lambda x: cp.sigma_max(table(x)), "Function"),
    "lambda_max": (lambda x: cp.lambda_max(cp.diag(x) + M.T @ M), "Function"),
    "nested": (lambda x: cp.log(1 + cp.sum(cp.sqrt(x))) - x[0] / 9, "Function"),
    "farthest site": (lambda x: cp.maximum(cp.norm(x - 2), 3 * cp.norm1(x[:2])), "Function"),
    "cumsum": (lambda x: cp.sum(cp.cumsum(cp.square(x - 1))), "Function"),
    "of a cumsum": (lambda x: cp.sum_squares(cp.cumsum(x) - 2), "Quadratic"),
    "mixed": (
        lambda x: cp.norm(x - 1) - 3 * cp.sum(cp.sqrt(x)) + cp.max(M @ x) + cp.sum_squares(x) / 9,
        "Norm Quadratic SumOfMaxima costs",
    ),
}


def stated(name):
    x = cp.Variable(3, name="x")
    expression = OBJECTIVES[name][0](x)
    sense = cp.Maximize if expression.is_convex() else cp.Minimize
    return x, cp.Problem(sense(expression), [ROWS @ x <= SIDES, x >= LOWER, x <= UPPER])


def form_of(part):
    part = getattr(part, "outer", part)
    if not isinstance(part, sbb.Separable):
        return {type(part).__name__}
    return {"costs" if isinstance(cost, Cost) else "functions" for cost in part.costs.values()}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_an_objective_gets_its_form_and_reaches_the_best_vertex(name):
    x, problem = stated(name)
    ours = converted(problem, Layout([x]), Meter())
    forms = set().union(*(form_of(part) for _, part in ours.objective.parts))
    assert forms == set(OBJECTIVES[name][1].split())
    assert x.value is None

    values = []
    for x.value in CORNERS:
        values.append(problem.objective.value)
        assert ours.objective(ours.source.from_user(x.value, Meter())) == pytest.approx(values[-1])
    best = max(values) if isinstance(problem.objective, cp.Maximize) else min(values)
    result = sbb.cvxpy.solve(problem, max_iter=20_000)
    assert problem.status == cp.OPTIMAL, result.message
    assert problem.value == result.fun == pytest.approx(problem.objective.value)
    assert (result.fun, result.bound) == pytest.approx((best, best), rel=2e-5)


def test_the_farthest_point():
    x = cp.Variable(2, nonneg=True)
    rows = [x[0] + 2 * x[1] <= 6, 3 * x[0] + x[1] <= 9]
    result = sbb.cvxpy.solve(cp.Problem(cp.Maximize(cp.norm(x - np.ones(2))), rows))
    assert result.success and result.fun == pytest.approx(5**0.5)


@pytest.mark.parametrize("atom", [cp.sqrt, cp.entr, cp.geo_mean])
def test_a_domain_becomes_a_constraint(atom):
    x = cp.Variable(2)
    objective = cp.sum(atom(cp.hstack([x[0] - 0.1, 0.3 * x[1] - x[0]]))) + 10 * x[1]
    problem = cp.Problem(cp.Minimize(objective), [x <= 1])
    assert sbb.cvxpy.solve(problem, max_iter=20_000).success
    assert x.value == pytest.approx([0.1, 1 / 3]) and problem.value == pytest.approx(10 / 3)


def test_a_logarithm_that_only_rows_keep_from_zero():
    x = cp.Variable(2)
    rows = [x[0] - x[1] >= 0.002, x[0] + x[1] >= 0.004, x[0] <= 3e6]
    problem = cp.Problem(cp.Minimize(cp.log(x[0])), rows)
    assert sbb.cvxpy.solve(problem, max_iter=20_000).success
    assert problem.value == pytest.approx(np.log(0.003))


def test_millions_beside_thousandths():
    x = cp.Variable(2, bounds=[0, 1e9])
    objective = cp.Minimize(0.002 * cp.sqrt(x[0]) + 40 * cp.sqrt(x[1]))
    problem = cp.Problem(objective, [1e-6 * x[0] + 1e3 * x[1] == 4.1])
    assert sbb.cvxpy.solve(problem).success
    assert x.value == pytest.approx([0, 0.0041]) and problem.value == pytest.approx(
        40 * 0.0041**0.5
    )


def test_parameters_count_with_their_values_at_each_solve():
    x = cp.Variable(2)
    centre, weight, exponent = cp.Parameter(2), cp.Parameter(), cp.Parameter()
    limit = cp.Parameter(nonneg=True)
    objective = weight * cp.sum(cp.power(x - centre, exponent))
    problem = cp.Problem(cp.Maximize(objective), [cp.abs(x) <= cp.sqrt(limit)])
    for centre.value, weight.value, exponent.value, limit.value, expected in [
        ([1, -1], 1, 2, 1, 8),
        ([-1, 0.5], 0.5, 4, 4, (3**4 + 2.5**4) / 2),
    ]:
        assert problem.solve(method="anytime_sbb") == pytest.approx(expected)


def test_a_term_with_the_weight_zero_leaves_only_its_domain():
    x, weight = cp.Variable(2, bounds=[-3, 2]), cp.Parameter(nonneg=True, value=0)
    objective = cp.sum_squares(x) + weight * (cp.norm(x) - cp.sqrt(x[0]))
    assert sbb.cvxpy.solve(cp.Problem(cp.Maximize(objective))).x.tolist() == [2, -3]
