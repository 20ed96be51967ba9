"""What cvxpy calls constant or affine, in objectives and constraints, against enumeration."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb.cvxpy.converted import converted
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.meter import Meter


def square(v):
    return cp.reshape(v, (2, 2), order="C")


def flat(M):
    return cp.vec(M, order="F")


# Each makes four entries from four, and keeps them at 0 or more.
MAPS = {
    "power 0": lambda v: v**0 + v,
    "power 0 as a factor": lambda v: cp.multiply(v**0.0, v),
    "power 0 of a norm": lambda v: cp.norm(v) ** 0 * v,
    "power 0 by a parameter": lambda v: cp.power(v, cp.Parameter(value=0)) + v,
    "power 1": lambda v: v**1,
    "exact power 1": lambda v: cp.power(v, 1.0, approx=False),
    "power 1 by a parameter": lambda v: cp.power(v, cp.Parameter(value=1)),
    "zero form": lambda v: cp.quad_form(v, np.zeros((4, 4))) + v,
    "zero factor": lambda v: 0 * v + v[::-1],
    "zero times a square": lambda v: 0 * cp.square(v) + v,
    "empty sum": lambda v: cp.sum(v[:0]) + v,
    "empty sum of squares": lambda v: cp.sum(cp.square(v)[:0]) + v,
    "empty product": lambda v: np.ones((4, 0)) @ v[:0] + v,
    "empty part": lambda v: cp.hstack([v[:0], v]),
    "real": cp.real,
    "imag": lambda v: cp.imag(v) + v,
    "conj": cp.conj,
    "cumsum": cp.cumsum,
    "cumsum backward": lambda v: cp.cumsum(v[::-1]),
    "cumsum down": lambda v: flat(cp.cumsum(square(v), axis=0)),
    "cumsum across": lambda v: flat(cp.cumsum(square(v), axis=1)),
    "cumsum of cumsums": lambda v: cp.cumsum(cp.cumsum(cp.cumsum(cp.cumsum(v)))) / 8,
    "diff": lambda v: cp.hstack([v[:1], cp.diff(v, 0)[1:]]),
    "convolve": lambda v: cp.convolve(np.array([1.0, 2.0]), v[:3]),
    "kron": lambda v: flat(cp.kron(np.array([[1.0], [2.0]]), square(v)[:1])),
    "trace": lambda v: cp.trace(square(v)) + cp.diag(cp.diag(v)),
    "upper_tri": lambda v: flat(cp.upper_tri(cp.outer(np.ones(4), v)))[:4],
    "mean": lambda v: cp.mean(v) + v[[3, 3, 0, 1]],
}
CONVEX = {
    "inv_pos": lambda y: cp.inv_pos(y + 1),
    "negative power": lambda y: (y + 0.5) ** -2,
    "root": lambda y: -cp.sqrt(y),
    "log": lambda y: -cp.log(y + 1),
    "entr": lambda y: -cp.entr(y),
    "square": lambda y: (y - 2) ** 2,
    "abs": lambda y: cp.abs(y - 2) ** 1,
    "affine": lambda y: y,
}


def check_against_enumeration(rng, inner, outer):
    x = cp.Variable(4, integer=True)
    y = x
    for name in inner:
        y = MAPS[name](y)
    objective = rng.uniform(0.5, 2, 4) @ CONVEX[outer](y) + rng.normal(size=4) @ x
    used = rng.uniform(0.2, 1, 4) @ MAPS[inner[0]](x)
    table = []
    for x.value in np.array([*itertools.product([0.0, 1.0, 2.0], repeat=4)]):
        table.append((used.value, objective.value))
    amounts, values = np.array(table).T
    limit = np.median(amounts) + 1e-3
    problem = cp.Problem(cp.Maximize(objective), [x >= 0, x <= 2, used <= limit])
    x.value = None
    result = sbb.cvxpy.solve(problem, max_iter=20_000)
    assert result.success, (inner, outer)
    assert result.fun == pytest.approx(values[amounts <= limit].max(), rel=2e-5), (inner, outer)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(MAPS)))
def test_each_map_in_an_objective_and_a_constraint(seed, name):
    outer = "inv_pos" if "cumsum" in name else list(CONVEX)[seed % len(CONVEX)]
    check_against_enumeration(np.random.default_rng(seed), [name], outer)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(200))
def test_maps_within_maps(seed):
    rng = np.random.default_rng(seed)
    check_against_enumeration(rng, rng.choice(list(MAPS), 2), rng.choice(list(CONVEX)))


def test_a_polynomial_from_the_power_zero_on():
    x = cp.Variable(2, bounds=[0, 3])
    x.value = np.array([1.0, 1.0])
    problem = cp.Problem(cp.Maximize(sum(cp.sum(x**k) for k in range(4))), [cp.sum(x**1) <= 4])
    assert sbb.cvxpy.solve(problem).fun == pytest.approx(40 + 4)


def test_the_power_zero_leaves_only_the_domain_of_its_base():
    x = cp.Variable(2, bounds=[-3, 2])
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x) + cp.sqrt(x[0]) ** 0 + x[1] ** 0))
    result = sbb.cvxpy.solve(problem)
    assert result.x.tolist() == [2, -3] and result.fun == pytest.approx(15)


def test_a_constraint_on_the_power_zero_alone():
    x = cp.Variable(2, bounds=[0, 2])
    objective = cp.Maximize(cp.sum_squares(x))
    assert sbb.cvxpy.solve(cp.Problem(objective, [x**0 <= 1])).fun == pytest.approx(8)
    assert sbb.cvxpy.solve(cp.Problem(objective, [x**0 >= 2])).stop_reason == "infeasible"


def test_a_long_running_sum_gets_its_bounds_and_stays_sparse():
    x = cp.Variable(500, bounds=[1, 2])
    problem = cp.Problem(cp.Maximize(cp.sum_squares(cp.cumsum(x))))
    stated, counts = converted(problem, Layout([x]), Meter()), np.arange(1, 501)
    assert stated.lower[500:] == pytest.approx(counts) and stated.matrix.nnz < 1500
    assert stated.upper[500:] == pytest.approx(2 * counts)


def test_a_running_sum_that_cannot_meet_its_limit():
    x = cp.Variable(3, bounds=[0, 1])
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x)), [cp.cumsum(x) >= [0, 0, 3.5]])
    assert sbb.cvxpy.solve(problem).stop_reason == "infeasible"


def test_logical_atoms_within_a_convex_one():
    b = [cp.Variable(boolean=True) for _ in range(3)]
    count = cp.logic.Or(b[0], b[1]) + 2 * cp.logic.Xor(b[1], b[2]) + cp.logic.Not(b[0])
    problem = cp.Problem(cp.Maximize(cp.inv_pos(count + 1)), [cp.logic.And(b[1], b[2]) == 0])
    assert sbb.cvxpy.solve(problem).fun == pytest.approx(1 / 2)
