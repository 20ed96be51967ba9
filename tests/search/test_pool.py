import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import stored_cases
from catalogue import GENERAL_METHODS, long, seeds
from oracle import assert_promise, random_case
from structured import DISCRETE_METHODS, assert_allowed, corners_of, knapsack, noting

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.methods.registry import METHODS


def assert_pool(problem, result, size):
    pool, sign = result.pool, 1 if problem.sense == "min" else -1
    assert 1 <= len(pool) <= size
    assert pool[0].fun == result.fun and pool[0].x.tolist() == result.x.tolist()
    for entry in pool:
        assert_allowed(problem, entry.x, entry.fun)
    for one, other in itertools.combinations(pool, 2):
        assert sign * one.fun <= sign * other.fun and abs(one.x - other.x).max() > 1e-6


# The tangents that simplicial_ms follows do not see a fixed charge.
@pytest.mark.parametrize("method", [method for method in METHODS if method != "simplicial_ms"])
def test_three_parallel_arcs_give_their_charges_in_order(method):
    objective = sbb.Separable([costs.FixedCharge(charge) for charge in (2, 3, 1)])
    problem = sbb.Problem(objective, A_eq=[[1, 1, 1], [-1, -1, -1]], b_eq=[1, -1])
    for size, values in [(1, [1]), (2, [1, 2]), (10, [1, 2, 3])]:
        result = sbb.solve(problem, method, pool_size=size, max_iter=30)
        assert [entry.fun for entry in result.pool] == values


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_the_pool_holds_distinct_vertices_best_first(method):
    problem = stored_cases.logarithms()
    result, corners = sbb.solve(problem, method, pool_size=4, max_iter=60), corners_of(problem)
    assert_pool(problem, result, 4)
    assert len(result.pool) == 4
    assert all(abs(corners - entry.x).max(axis=1).min() < 1e-6 for entry in result.pool)


@seeds(3, 150)
def test_a_pool_leaves_the_promise_whole(seeds):
    for seed, method in itertools.product(seeds, ["auto", "omega"]):
        problem, optimum, size = random_case(seed, scaled=False)
        solver = sbb.Solver(problem, method, pool_size=3)
        with noting(f"{method}, seed {seed}"):
            for iterations in (0, 2, 600):
                assert_promise(problem, result := solver.run(max_iter=iterations), optimum, size)
                assert_pool(problem, result, 3)


@pytest.mark.parametrize("method", DISCRETE_METHODS)
def test_a_pool_of_whole_points_is_filled(method):
    problem, values = knapsack(6)
    result = sbb.solve(problem, method, pool_size=5)
    assert_pool(problem, result, 5)
    assert result.fun == values[0] and len(result.pool) == 5


@pytest.mark.parametrize("method", ["auto", "rectangular", "textbook_bb"])
def test_a_start_within_the_region_is_no_alternative(method):
    problem = sbb.Problem(sbb.Norm(np.eye(2)), bounds=[(0, 2), (0, 1)], sense="max")
    result = sbb.solve(problem, method, x0=[1.9, 1], pool_size=3)
    assert [entry.x.tolist() for entry in result.pool] == [[2, 1], [2, 0], [0, 1]]


@pytest.mark.parametrize("method", ["auto", "rectangular", long("piecewise"), "commodity"])
def test_the_alternatives_on_a_network_go_round_no_cycle(method):
    problem = stored_cases.grid()
    result = sbb.solve(problem, method, pool_size=6, max_iter=60)
    assert_pool(problem, result, 6)
    for entry in result.pool:
        used = problem.matrix.toarray()[:, entry.x > 1e-9]
        assert np.linalg.matrix_rank(used) == used.shape[1]


def test_points_of_equal_value_are_alternatives():
    result = sbb.maximize(sbb.Norm(np.eye(2)), bounds=(-1, 1), pool_size=9)
    assert sorted(entry.x.tolist() for entry in result.pool) == [[-1, -1], [-1, 1], [1, -1], [1, 1]]


def test_thousandths_beside_millions_tell_points_apart():
    objective = sbb.Quadratic(np.diag([1e-12, 1e6]))
    result = sbb.maximize(objective, bounds=[(0, 2e6), (0, 0.001)], pool_size=4)
    assert [entry.fun for entry in result.pool] == pytest.approx([2.5, 2, 0.5, 0])


def test_whole_numbers_in_the_billions_that_differ_by_one_are_distinct():
    bounds = [(2e9, 2e9 + 2)]
    result = sbb.minimize(sbb.Separable({}, [1]), bounds=bounds, integrality=1, pool_size=3)
    assert [entry.fun - 2e9 for entry in result.pool][:2] == [0, 1]


@pytest.mark.parametrize("method", ["auto", "omega", "rectangular", "simplicial_ms"])
def test_workers_add_to_one_pool(method):
    problem = stored_cases.quadratic()
    with ThreadPoolExecutor(2) as executor:
        result = sbb.solve(problem, method, pool_size=6, executor=executor, max_iter=40)
    assert_pool(problem, result, 6)
    assert len(result.pool) == 6


@pytest.mark.parametrize("method", [*GENERAL_METHODS[:2], *map(long, GENERAL_METHODS[2:])])
def test_a_checkpoint_keeps_the_pool(method, tmp_path):
    problem = stored_cases.logarithms()
    solver = sbb.Solver(problem, method, pool_size=3)
    before = [entry.fun for entry in solver.run(max_iter=2).pool]
    solver.save(tmp_path / "saved")
    solver = sbb.Solver.load(tmp_path / "saved", problem)
    kept = [entry.fun for entry in solver.run(max_iter=0).pool]
    assert kept == pytest.approx(before)
    assert_pool(problem, result := solver.run(max_iter=30), 3)
    assert len(result.pool) == 3
    assert all(entry.fun <= value + 1e-9 for entry, value in zip(result.pool, before, strict=False))


def test_changing_a_returned_point_does_not_change_the_search():
    solver = sbb.Solver(problem := stored_cases.logarithms(), "omega", pool_size=3)
    for entry in solver.run(max_iter=3).pool:
        entry.x[:] = -1
    assert_pool(problem, solver.run(max_iter=1), 3)


@pytest.mark.parametrize("size", [0, -1, 2.5, "3", None])
def test_a_bad_size_is_refused(size):
    with pytest.raises(sbb.ModelError, match="pool_size"):
        sbb.solve(stored_cases.logarithms(), pool_size=size)
