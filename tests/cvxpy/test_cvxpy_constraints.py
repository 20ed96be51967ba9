"""Variables' attributes and constraints, against enumeration and against cvxpy's own LP solves."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import anytime_sbb as sbb
from anytime_sbb.cvxpy.converted import converted
from anytime_sbb.cvxpy.variable_layout import Layout, dense, value_of
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model

RNG = np.random.default_rng(1)
M, V = RNG.normal(size=(4, 3)), RNG.normal(size=4)

CONSTRAINTS = {
    "abs": lambda x: cp.abs(M @ x + V) <= 2.5,
    "norm1": lambda x: cp.norm1(x - 0.1) <= 1.7,
    "norm1 by axis": lambda x: cp.norm1(cp.vstack([x, 1 - x[::-1]]), axis=1) <= [2, 3.5],
    "norm_inf": lambda x: cp.norm_inf(M @ x) <= 1 + x[0] / 9,
    "max": lambda x: cp.max(M @ x + V) <= 2,
    "min": lambda x: cp.min(M @ x + V) >= -3,
    "minimum": lambda x: cp.minimum(x, 1 - x[0], 0.7) >= [-1, -2, 0.1],
    "sum_largest": lambda x: cp.sum_largest(x, 2) <= 0.3,
    "pos": lambda x: cp.sum(cp.pos(M @ x)) + cp.norm1(x) <= cp.min(x) + 4,
    "ranges": lambda x: cp.ptp(x) + cp.max(cp.cummax(x)) + cp.tv(x) <= 1,
    "dotsort": lambda x: cp.dotsort(x, [3, 1, 0.5]) <= 1,
    "cumsum": lambda x: cp.cumsum(x) <= [1, 0.5, 2],
    "equality": lambda x: M[0] @ x == 0.3,
    "no limit": lambda x: M @ x <= [1, 2, 1e9, 1e30],
    "finite set": lambda x: cp.FiniteSet(x[:2], [-0.5, 0.1, 2.2]),
}


def check_by_linear_programs(entries, constraints, pieces):
    """The greatest of some linear functions is the best of cvxpy's answers for each."""
    alone = (cp.Problem(cp.Maximize(piece @ entries), constraints) for piece in pieces)
    best = max(problem.solve(cp.SCIPY) for problem in alone)
    problem = cp.Problem(cp.Maximize(cp.max(pieces @ entries)), constraints)
    result = sbb.cvxpy.solve(problem, max_iter=20_000)
    assert result.success and result.fun == pytest.approx(best, rel=2e-5)
    assert problem.objective.value == pytest.approx(result.fun)
    return result


@pytest.mark.filterwarnings("ignore:::cvxpy", "ignore::FutureWarning")  # Of cvxpy's own making.
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_constraint_that_reduces_to_linear_ones(name):
    x = cp.Variable(3, name="x", bounds=[-5, 5])
    constraint = CONSTRAINTS[name](x)
    result = check_by_linear_programs(x, [constraint], M)
    assert np.max(constraint.violation()) < 1e-8
    assert list(result.named) == ["x"] and result.x.tolist() == x.value.tolist()


ATTRIBUTES = {
    "nonneg": {"nonneg": True},
    "nonpos": {"nonpos": True},
    "bounds": {"bounds": [np.array([[-np.inf, 0.1], [-0.3, 0]]), cp.Parameter(value=0.7)]},
    "symmetric": {"symmetric": True},
    "diag": {"diag": True},
    "sparsity": {"sparsity": ([0, 1], [1, 1])},
    "boolean": {"boolean": True},
    "integer": {"integer": True},
    "integer by index": {"integer": ([0], [1])},
    "boolean by index": {"boolean": ([1, 1], [0, 1])},
}


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_attributes_of_a_matrix_variable(name):
    X, y = cp.Variable((2, 2), name="X", **ATTRIBUTES[name]), cp.Variable(name="y")
    constraints = [cp.abs(X) <= np.array([[1.5, 2.5], [3.5, 0.5]]), cp.sum(X) + y == 0.3, y >= -2]
    entries = cp.hstack([cp.vec(X, order="C"), y])
    pieces = np.random.default_rng(2).normal(size=(3, 5))
    result = check_by_linear_programs(entries, constraints, pieces)
    assert sparse.issparse(X.value) == (name == "diag")
    assert (result.named["X"] == dense(value_of(X))).all() and result.named["y"] == y.value
    assert result.x.tolist() == [*result.named["X"].ravel(order="F"), y.value]


@pytest.mark.parametrize("seed", range(3))
def test_booleans_under_a_knapsack_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    F, weights = rng.normal(size=(3, 7)), rng.uniform(1, 9, 7).round(1)
    points = np.array(list(itertools.product([0, 1], repeat=7)))
    best = np.linalg.norm(points[points @ weights <= 14.05] @ F.T, axis=1).max()
    x = cp.Variable(7, boolean=True)
    problem = cp.Problem(cp.Maximize(cp.norm(F @ x)), [weights @ x <= 14.05])
    assert sbb.cvxpy.solve(problem, max_iter=20_000).success
    assert problem.value == pytest.approx(best) and set(x.value) <= {0, 1}


def test_limits_on_single_entries_become_bounds():
    x = cp.Variable(3)
    limits = [cp.norm_inf(x) <= 4, cp.abs(x[0] - 1) <= 2, -2 * x[1] <= 1, 4 * x[2] == 1]
    limits += [cp.sum(x) <= np.inf, x >= -np.inf]
    stated = converted(cp.Problem(cp.Minimize(cp.sqrt(2 - x[1])), limits), Layout([x]), Meter())
    assert stated.matrix.shape == (0, 3)
    assert stated.lower.tolist() == [-1, -0.5, 0.25] and stated.upper.tolist() == [3, 2, 0.25]


def test_a_one_norm_limits_each_entry_without_an_lp():
    x = cp.Variable(30)
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x)), [cp.norm1(x) <= 3])
    lower, upper = Model(converted(problem, Layout([x]), Meter()), Meter()).ranges
    assert -lower[:30] == pytest.approx(3) and upper[:30] == pytest.approx(3)


def test_limits_that_cross_only_by_rounding_are_met():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x**2), [0.1 * x <= 0.3, x >= 3])
    assert sbb.cvxpy.solve(problem).success and x.value == pytest.approx(3)


def test_variables_may_share_a_name():
    first, second = cp.Variable(name="x", bounds=[0, 1]), cp.Variable(name="x", bounds=[-3, 2])
    result = sbb.cvxpy.solve(cp.Problem(cp.Maximize(first**2 + second**2)))
    assert result.named == {"x": 1, "x#2": -3}
