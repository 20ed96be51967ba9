"""Problems at the edges of what can be stated."""

import math

import numpy as np
import pytest
from catalogue import GENERAL_METHODS
from oracle import assert_promise

import anytime_sbb as sbb
from anytime_sbb import costs

ROOT = costs.Power(1, 0.5)

CASES = {
    "linear": (sbb.Problem(sbb.Separable({}, [1, -1]), [[1, 1]], [2]), -2),
    "constant": (sbb.Problem(sbb.Separable([costs.Linear(0) + 3]), bounds=(0, 1)), 3),
    "all fixed": (sbb.Problem(sbb.Separable([math.sqrt, ROOT]), bounds=(4, 4)), 4),
    "no rows": (sbb.Problem(sbb.Separable([ROOT] * 2, [-1, 1]), bounds=(0, 9)), -6),
    "empty row": (sbb.Problem(sbb.Separable([ROOT], [-1]), [[0]], [0], bounds=(0, 9)), -6),
    "one point": (sbb.Problem(sbb.Separable([ROOT] * 2), A_eq=np.eye(2), b_eq=[4, 9]), 5),
    "repeated equality": (
        sbb.Problem(sbb.Separable([ROOT] * 2), A_eq=[[1, 1], [2, 2]], b_eq=[4, 8]),
        2,
    ),
    "free linear variable": (
        sbb.Problem(sbb.Separable({0: ROOT}, [-1, 0]), bounds=[(0, 9), (None, None)]),
        -6,
    ),
    "only upper bounds": (
        sbb.Problem(sbb.Separable([costs.Quadratic(-1)] * 2), [[-1, -2]], [4], bounds=(None, 0)),
        -16,
    ),
    "fee beside a huge bound": (
        sbb.Problem(
            sbb.Separable([costs.FixedCharge(5, 1), costs.FixedCharge(2, 3)]),
            [[-1, -1]],
            [-1e-3],
            bounds=(0, 1e12),
        ),
        2.003,
    ),
    "fee in a plain function": (
        sbb.Problem(
            sbb.Separable([lambda x: 5 + x if x else 0, lambda x: 2 + 3 * x if x else 0]),
            [[-1, -1]],
            [-2],
            bounds=(0, 3),
        ),
        7,
    ),
}


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_the_optimum_is_found_with_a_true_bound(method):
    for name, (problem, optimum) in CASES.items():
        result = sbb.solve(problem, method, max_iter=60)
        assert_promise(problem, result, optimum)
        if method != "textbook_bb":
            assert result.fun == pytest.approx(optimum), name
        if method in ("auto", "rectangular", "piecewise"):
            assert result.success, name


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_a_row_without_variables_can_be_infeasible(method):
    assert sbb.minimize(sbb.Separable([ROOT]), [[0]], [-1], method=method).status == 2


@pytest.mark.parametrize("method", ["auto", "simplicial_bb", "omega", "conical"])
def test_a_function_of_no_free_variable(method):
    objective = sbb.Function(lambda y: y[0] ** 2, variables=[0], c=[0, -1])
    result = sbb.minimize(objective, bounds=[(3, 3), (0, 1)], method=method)
    assert result.success and result.fun == 8
