"""Where a user's function is called, and regions that are unbounded."""

import math

import numpy as np
import pytest
from catalogue import each_exact_method, each_method
from scipy import sparse

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.methods.simplicial import simplex_component


@each_exact_method
def test_a_function_is_never_called_below_a_lower_bound(options):
    def cost(x):
        assert (x >= [0.1, 0.2, 0]).all()
        return 3 * math.sqrt(x[0] - 0.1) + 2 * math.sqrt(x[1] - 0.2) + 1.1 * x[2]

    bounds = [(0.1, None), (0.2, 4.2), (0, None)]
    result = sbb.minimize(cost, A_eq=[[1, 1, 1]], b_eq=[9.3], bounds=bounds, **options)
    assert result.success and result.fun == pytest.approx(9)


@each_exact_method
def test_a_separable_cost_is_called_only_within_its_bounds(options):
    def arch(x):
        assert 1 <= x <= 3
        return math.sqrt((x - 1) * (3 - x))

    objective = sbb.Separable([arch] * 3, c=[-1, -2, -3])
    result = sbb.minimize(objective, [[1, 1, 1]], [7.5], bounds=(1, 3), max_iter=100, **options)
    assert result.fun == pytest.approx(-16) and -np.inf < result.bound <= -16


@each_method
@pytest.mark.parametrize("root", [math.sqrt, np.sqrt, lambda t: float(t) ** 0.5])
def test_the_search_goes_on_without_a_bound_where_the_function_is_undefined(options, root):
    result = sbb.minimize(lambda x: root(3.5 - x @ x), bounds=[(0, 1)] * 3, max_iter=9, **options)
    assert result.fun == pytest.approx(0.5**0.5)
    assert result.bound == -np.inf and "undefined" in result.message


@each_exact_method
def test_a_run_without_a_bound_or_a_limit_still_ends(options):
    result = sbb.minimize(lambda x: math.sqrt(2.5 - x @ x), bounds=[(0, 1)] * 2, **options)
    assert result.stop_reason == "iteration_limit" and result.fun == pytest.approx(0.5**0.5)


@each_exact_method
def test_a_domain_that_ends_at_a_constraint_still_gives_a_bound(options):
    def entropy(x):
        return math.sqrt(1 - x.sum()) + math.sqrt(x[0]) + math.sqrt(x[1])

    result = sbb.minimize(
        entropy, [[1, 1]], [1], bounds=[(0, 0.25), (0, 1)], max_iter=50, **options
    )
    assert result.fun == pytest.approx(1) and -np.inf < result.bound <= 1


@each_exact_method
@pytest.mark.parametrize(
    ("objective", "rows", "optimum"),
    [
        (sbb.Separable([math.sqrt, lambda y: 2 * math.sqrt(y)]), {"A_ub": [[-1, -1]]}, 2),
        (lambda x: math.sqrt(x[0] + 4 * x[1]), {"A_ub": [[-1, -1]]}, 2),
        (sbb.Separable([costs.FixedCharge(3), costs.FixedCharge(2)]), {"A_ub": [[-1, -1]]}, 2),
        (sbb.Separable([costs.Power(1, 0.5), costs.Log(1)]), {"A_eq": [[-1, 1]]}, 2),
        (sbb.Separable([costs.FixedCharge(1, 1)] * 2), {"A_eq": [[-1, 1]]}, 5),
    ],
)
def test_an_unbounded_region_with_a_finite_optimum_is_solved(options, objective, rows, optimum):
    sides = {key.replace("A", "b"): [-4] for key in rows}
    result = sbb.minimize(objective, **rows, **sides, max_iter=2000, **options)
    assert result.success and result.fun == pytest.approx(optimum)


@each_method
@pytest.mark.parametrize(
    ("objective", "bounds"),
    [
        (sbb.Separable([costs.Power(1, 0.5)], c=[-0.1]), (0, None)),
        (sbb.Separable([math.sqrt], c=[-0.1]), (0, None)),
        (lambda x: math.sqrt(x[0]) - 0.1 * x[0], [(0, None)]),
        (lambda x: -math.exp(x[0]), [(0, None)]),
        (sbb.Quadratic([[-1]], [1000]), (0, None)),
        (sbb.Quadratic([[-1]]), (None, None)),
        (sbb.Quadratic([[-1]], [-5]), (None, 0)),
        (sbb.Quadratic([[-1, 0], [0, 0]], [0, -1]), [(0, 1), (0, None)]),
    ],
)
def test_an_unbounded_problem_is_a_result(options, objective, bounds):
    result = sbb.minimize(objective, bounds=bounds, max_iter=20, **options)
    assert (result.stop_reason, result.status, result.bound) == ("unbounded", 3, -np.inf)


def test_the_message_drops_the_excuse_of_one_search_once_another_has_a_bound(monkeypatch):
    monkeypatch.setattr(simplex_component, "SMALL_PROOF_SECONDS", 0)
    steps = np.eye(7)[1:] - np.eye(7)[:-1]  # The region holds a line, which no simplex encloses.
    objective = sbb.Norm(np.cos(np.arange(48) ** 2).reshape(8, 6).round(1) @ steps)
    rows = np.vstack([steps, -steps]), np.ones(12)
    solver = sbb.Solver(sbb.Problem(objective, *rows, bounds=(None, None), sense="max"))
    for iterations in (6, 5000):
        result = solver.run(max_iter=iterations)
        assert "omega" in result.method and result.bound < np.inf and "bound" not in result.message
    assert result.success


@pytest.mark.parametrize("method", ["omega", "simplicial_ms", "iterated_search"])
def test_the_message_says_why_a_first_bound_is_the_last(method):
    bounds = [(0, 1)] * 8 + [(0, 10)]
    result = sbb.minimize(
        lambda x: math.sqrt(100 - x[0] ** 2) - x.sum(), bounds=bounds, method=method, max_iter=5
    )
    assert -np.inf < result.bound <= 99**0.5 - 18 and "No bound" not in result.message
    assert "cannot be improved, since the objective is undefined" in result.message


def test_the_message_names_the_variable_to_bound():
    difference = sbb.Quadratic([[-1, 1], [1, -1]])
    result = sbb.minimize(
        difference, [[1, -1], [-1, 1]], [1, 2], names=["u", "v"], method="simplicial_bb", K=5
    )
    assert result.fun == pytest.approx(-2) and result.bound == -np.inf
    assert "give u finite bounds" in result.message


@each_method
def test_an_infeasible_problem_is_a_result(options):
    solver = sbb.Solver(sbb.Problem(sbb.Quadratic(-np.eye(2)), [[1, 1]], [-1]), **options)
    for result in (solver.run(), solver.run()):
        assert (result.stop_reason, result.status, result.x) == ("infeasible", 2, None)


@each_exact_method
def test_a_large_sparse_model_is_solved_on_highs(options):
    m, n = 1500, 3000  # Row i is x[2i] + x[2i + 1] ≤ 1, and only the first two rows are coupled.
    A = sparse.kron(sparse.eye(m), [[1, 1]])
    Q = sparse.coo_array(([-6.0, -6, 2, 2], ([0, 2, 0, 2], [0, 2, 2, 0])), shape=(n, n))
    result = sbb.minimize(sbb.Quadratic(Q, np.tile([0, -1], m)), A, np.ones(m), **options)
    assert result.success and result.fun == pytest.approx(-(m - 2) - 4)


@pytest.mark.parametrize(
    "words",
    [
        "math domain error",
        "expected a nonnegative input, got -1.0",
        "expected a positive input",
        "expected a number in range from -1 up to 1, got 2.0",
        "expected a number between -1 and 1, got 1.0",
        "expected argument value > -1, got -2.0",
        "expected argument value not less than 1, got 0.0",
        "expected a finite input, got inf",
    ],
)
def test_a_domain_error_is_known_in_the_words_of_any_python(words):
    def cost(x):
        if x.sum() > 2 * (1 + 1e-6) or x.max() > 1.5:
            raise ValueError(words)
        return -x @ x

    assert sbb.minimize(cost, bounds=[(0, 1)] * 2, max_iter=3).fun == -2
