import math

import numpy as np
import pytest
from catalogue import each_method
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import anytime_sbb as sbb
from anytime_sbb import costs

BOWL = sbb.Quadratic(-np.eye(2))
SQUARE = [(0, 1)] * 2


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (lambda: sbb.Problem(BOWL, [[1, 1, 1]], [1]), "Q has 2, A_ub has 3"),
        (lambda: sbb.Problem(BOWL, [[1, 1]], [1, 2]), "b_ub needs 1 entries"),
        (lambda: sbb.Problem(BOWL, [[1, 1]]), "given together"),
        (lambda: sbb.Problem(BOWL, [1, 1], [1]), "two-dimensional"),
        (lambda: sbb.Problem(BOWL, [[1, 1], [1]], [1, 1]), "not an array of real numbers"),
        (lambda: sbb.Problem(BOWL, [[1, np.nan]], [1]), r"A_ub\[0, 1\] is NaN"),
        (lambda: sbb.Problem(BOWL, sparse.coo_matrix([[np.inf, 1]]), [1]), "is infinite"),
        (lambda: sbb.Problem(BOWL, A_eq=[[1, 1]], b_eq=[np.nan]), r"b_eq\[0\] is NaN"),
        (lambda: sbb.Problem(BOWL, bounds=[(0, 1), (2, 1)], names=["a", "b"]), "of b are crossed"),
        (lambda: sbb.Problem(BOWL, bounds=[(0, 1), (np.nan, 1)]), "NaN"),
        (lambda: sbb.Problem(BOWL, bounds=[(0, 1)] * 3), "bounds has 3"),
        (lambda: sbb.Problem(BOWL, bounds=5), "pair"),
        (lambda: sbb.Problem(BOWL, constraints=LinearConstraint([1, 1], 2, 1)), "crossed"),
        (lambda: sbb.Problem(BOWL, constraints=NonlinearConstraint(sum, 0, 1)), "LinearConstraint"),
        (lambda: sbb.Problem(BOWL, sense="maximize"), "'min' or 'max'"),
        (lambda: sbb.Problem(BOWL, names=["a", "a"]), "twice"),
        (lambda: sbb.Problem([1, 2]), "must be a Quadratic"),
        (lambda: sbb.Problem(sum), "number of variables"),
        (lambda: sbb.Problem(sbb.Separable({5: math.sqrt}), bounds=SQUARE), "index 5"),
        (lambda: sbb.Quadratic([[1, 2, 3]]), "square"),
        (lambda: sbb.Quadratic(np.eye(2), [1]), "c has 1"),
        (lambda: sbb.Quadratic(np.eye(2) * 1j), "complex"),
        (lambda: sbb.Separable([3.0]), "function of one number"),
        (lambda: sbb.Function(sum, variables=[0, 0]), "twice"),
        (lambda: costs.Power(np.nan, 0.5), "finite"),
        (lambda: costs.Log(1, 0), "positive"),
        (lambda: costs.PiecewiseLinear([0, 0], [0, 1]), "increase"),
        (lambda: sbb.minimize(BOWL, method="newton"), "simplicial_bb"),
        (lambda: sbb.minimize(BOWL, timeout=1), "time_limit"),
        (lambda: sbb.minimize(BOWL, time_limit=-1), "time_limit"),
        (lambda: sbb.minimize(BOWL, max_iter=1.5), "max_iter"),
        (lambda: sbb.minimize(BOWL, gap=np.nan), "gap"),
        (lambda: sbb.minimize(BOWL, x0=[1]), "x0 has 1"),
        (lambda: sbb.minimize(BOWL, method="simplicial_bb", alpha=0.7), "alpha"),
        (lambda: sbb.solve("model.lp"), "read"),
        (lambda: sbb.minimize(lambda x: x, bounds=SQUARE), "one number"),
        (lambda: sbb.minimize(lambda x: None, bounds=SQUARE), "one number"),
        (lambda: sbb.minimize(lambda x: np.nan, bounds=SQUARE), r"NaN at the feasible point \[0"),
        (lambda: sbb.minimize(sbb.Separable([math.log]), bounds=(0, 1)), r"x\[0\] = 0"),
        (
            lambda: sbb.minimize(sbb.Function(lambda x: -x @ x, lambda x: [1]), bounds=SQUARE),
            "jac must",
        ),
        (lambda: sbb.minimize(sbb.Separable([costs.Power(1, 0.5)]), bounds=(-1, 1)), "at least 0"),
    ],
)
def test_the_error_names_the_cause(state, cause):
    with pytest.raises(sbb.ModelError, match=cause):
        state()


def test_the_forms_of_the_constraints_mean_the_same_and_are_not_modified():
    A, b = np.array([[1.0, 2], [3, 1]]), np.array([6.0, 9])
    forms = [
        {"A_ub": A, "b_ub": b},
        {"A_ub": A.tolist(), "b_ub": [[6], [9]], "bounds": None},
        {"A_ub": sparse.csc_matrix(A), "b_ub": b, "bounds": Bounds(0, np.inf)},
        {"constraints": [LinearConstraint(A[0], ub=6), LinearConstraint(-A[1], lb=-9)]},
        {"A_ub": A, "b_ub": b, "A_eq": [], "b_eq": [], "bounds": [(0, 1e30), (0, None)]},
    ]
    for form in forms:
        assert sbb.minimize(sbb.Quadratic(-np.diag([1, 2])), **form).fun == pytest.approx(-9)
    assert A.tolist() == [[1, 2], [3, 1]] and b.tolist() == [6, 9]


def test_a_quadratic_that_is_not_concave_is_refused_with_its_eigenvalue():
    with pytest.raises(sbb.NotConcaveError, match=r"eigenvalue 2\.5\.") as caught:
        sbb.minimize(sbb.Quadratic(np.diag([-1, 2.5])), bounds=SQUARE)
    assert "maximize" not in str(caught.value)
    with pytest.raises(sbb.NotConcaveError, match="maximize"):
        sbb.minimize(sbb.Quadratic(np.eye(2)), bounds=SQUARE)
    with pytest.raises(sbb.NotConcaveError, match=r"eigenvalue -1\..*minimize"):
        sbb.maximize(BOWL, bounds=SQUARE)


def test_bad_scaling_does_not_hide_a_convex_direction():
    with pytest.raises(sbb.NotConcaveError):
        sbb.minimize(sbb.Quadratic(np.diag([-1e12, 1e-12])), bounds=[(0, 1e-6), (0, 1e6)])


def test_a_very_large_sparse_quadratic_is_checked_without_a_dense_matrix():
    n = 4000
    path = sparse.diags([np.ones(n - 1), -1.5 * np.ones(n), np.ones(n - 1)], [-1, 0, 1])
    with pytest.raises(sbb.NotConcaveError, match=r"eigenvalue 0\.[45]"):
        sbb.minimize(sbb.Quadratic(path), bounds=(0, 1))


def test_rounded_data_is_allowed_and_still_proved():
    L = np.random.default_rng(0).normal(size=(2, 6))
    Q = np.round(-L.T @ L, 7)
    assert np.linalg.eigvalsh(Q)[-1] > 1e-9
    result = sbb.minimize(sbb.Quadratic(Q), [[1] * 6], [1], max_iter=1000)
    assert result.success and result.fun == pytest.approx(Q.diagonal().min() / 2)


@each_method
def test_concavity_is_needed_only_on_the_equalities(options):
    xy = sbb.Quadratic([[0, 1, 0], [1, 0, 0], [0, 0, 0]], [0.1, 0, 0])
    # x + y = 2 holds only through z, and a fixed variable.
    A_eq, b_eq = [[1, 0, 1], [0, 1, -1]], [3, -1]
    result = sbb.minimize(xy, A_eq=A_eq, b_eq=b_eq, max_iter=50, **options)
    assert result.fun == pytest.approx(0) and result.bound <= 0
    with pytest.raises(sbb.NotConcaveError, match="null space"):
        sbb.minimize(xy, A_eq=[[1, -1, 0]], b_eq=[0], bounds=(0, 1), **options)


@each_method
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: ((x - 0.3) ** 2).sum(),
        lambda x: x[0] * x[1] - x[0],
        sbb.Separable([math.sqrt, lambda x: x * x]),
        sbb.Separable([costs.Power(1, 2), None]),
        sbb.Separable([costs.FixedCharge(-1), None]),
        sbb.Separable([costs.PiecewiseLinear([0, 0.5, 1], [0, 1, 3]), None]),
    ],
)
def test_a_function_that_bends_the_wrong_way_is_refused_unless_the_check_is_off(objective, options):
    with pytest.raises(sbb.NotConcaveError):
        sbb.minimize(objective, bounds=SQUARE, max_iter=50, **options)
    result = sbb.minimize(objective, bounds=SQUARE, check_concavity=False, max_iter=5, **options)
    assert result.x is not None and result.bound == -np.inf and not result.success


@pytest.mark.parametrize("method", ["auto", "simplicial_bb"])
@pytest.mark.parametrize(
    "objective", [lambda x: 1 / (1 + x[0]) - 1, sbb.Separable([lambda x: math.exp(-x) - 1])]
)
def test_a_convex_function_that_levels_off_is_not_called_unbounded(objective, method):
    try:
        result = sbb.minimize(objective, bounds=[(0, None)], method=method, max_iter=5)
    except sbb.NotConcaveError:
        return
    assert result.stop_reason != "unbounded" and result.bound == -np.inf


def test_library_costs_have_the_stated_values_and_add():
    total = sum(
        [
            costs.Linear(2),
            costs.Quadratic(-1, 3),
            costs.Power(3, 0.5),
            costs.Log(2, 4),
            costs.FixedCharge(5, 1),
            costs.PiecewiseLinear([0, 1, 2], [0, 2, 3]),
        ]
    )
    expected = 8 - 4 + 6 + 2 * math.log(2) + 9 + 5
    assert total(np.array([0, 4])) == pytest.approx([0, expected])
    assert (total + math.sqrt)(4.0) == pytest.approx(expected + 2)
    assert sbb.minimize(sbb.Separable([total]), bounds=(4, 5)).fun == pytest.approx(total(5))
