"""`auto` and the methods behind it."""

import math
import threading

import numpy as np
import pytest
from catalogue import M, on_the_cube
from oracle import (
    assert_promise,
    concave_instances,
    disguise,
    load_callable,
    load_instance,
    random_case,
)
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.factors import candidate_factors
from anytime_sbb.methods.semidefinite import SemidefiniteBound
from anytime_sbb.model.propagation import aggregate, propagate


@pytest.mark.parametrize(
    ("method", "kind", "count"),
    [
        ("rectangular", "quadratic", 200),
        ("rectangular", "separable", 150),
        ("rectangular", "functions", 50),
        ("piecewise", "separable", 60),
        ("piecewise", "functions", 30),
    ],
)
def test_boxes_and_chords_agree_with_enumeration_at_every_stop(method, kind, count):
    for seed in range(count):
        problem, optimum, size = random_case(seed, kind, most_variables=6)
        solver = sbb.Solver(problem, method)
        for iterations in (0, 1, 2, 500):
            result = solver.run(max_iter=iterations)
            assert_promise(problem, result, optimum, size)
        assert result.success, seed


def test_the_semidefinite_bound_is_true_after_every_step_and_mostly_tight():
    tight = 0
    for seed in range(40):
        problem, optimum, size = random_case(seed, "quadratic", most_variables=6)
        solver = sbb.Solver(problem, "iterated_search")
        solver.run(max_iter=0)
        search = SemidefiniteBound(Enclosure(solver._driver.run))
        with np.errstate(all="ignore"):
            search.start()
            for _ in range(12):
                search.step()
                assert_promise(problem, result := solver._driver.snapshot(), optimum, size)
        tight += abs(result.bound - optimum) <= 1e-3 * size
    assert tight >= 30


@pytest.mark.parametrize("shape", ["diagonal", "banded", "sparse", "low rank", "noisy"])
def test_every_factor_stays_below_the_quadratic_and_close_to_it(shape):
    rng = np.random.default_rng(0)
    L = {
        "diagonal": np.diag(rng.normal(size=30)),
        "banded": np.eye(30) + np.diag(rng.normal(size=29) / 3, 1),
        "sparse": np.eye(30) + sparse.random(30, 30, 0.02, random_state=0).toarray(),
        "low rank": rng.normal(size=(4, 30)),
        "noisy": np.vstack([rng.normal(size=(4, 30)), 1e-5 * rng.normal(size=(9, 30))]),
    }[shape]
    points = rng.uniform(1, 3, (50, 30))
    values = -0.5 * ((points @ L.T) ** 2).sum(axis=1)
    for rows, linear, constant in candidate_factors(
        sparse.csr_array(-L.T @ L), np.ones(30), np.full(30, 3.0), 1e-5
    ):
        floors = -0.5 * ((rows @ points.T) ** 2).sum(axis=0) + points @ linear + constant
        assert (floors <= values + 1e-10).all() and (floors >= values - 1e-5).all()
        assert rows.shape[0] == (4 if shape in ("low rank", "noisy") else 30)


def test_cheap_bounds_never_cut_off_a_feasible_point():
    problem = sbb.generators.kuno_2018(60, 25, 25)
    lower = np.concatenate([problem.lower - 0.01, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    limits = {
        "bounds": Bounds(-0.01, np.inf),
        "constraints": LinearConstraint(problem.matrix, ub=problem.row_upper),
    }
    exact = np.array([-milp(-axis, **limits).fun for axis in np.eye(25)])
    assert (propagate(problem.matrix, lower, upper)[1] >= exact).all()
    aggregated = aggregate(problem.matrix, lower, upper, np.ones(85), np.arange(25))
    assert (exact <= aggregated).all() and (aggregated <= 2 * exact).all()


@pytest.mark.parametrize("size", [(30, 60, 10, 2), (40, 60, 8, 1)])
def test_tightening_agrees_with_the_rule_as_printed(size):
    for seed in range(3):
        problem = sbb.generators.kuno_2018(*size, seed)
        printed = sbb.solve(problem, "omega", tighten=False, local_search=False, max_iter=5000)
        assert printed.success
        for method in ("auto", "omega", "extended_omega"):
            result = sbb.solve(problem, method)
            assert result.fun == pytest.approx(printed.fun, rel=2e-5)
            assert result.bound >= printed.fun - 1e-9


def facility_location(seed, plants=6, markets=14):
    """With fixed charges on the plants' outputs, and the optimum of the usual MILP."""
    rng = np.random.default_rng(seed)
    fees, demand = rng.uniform(20, 60, plants), rng.integers(1, 9, markets)
    capacity, prices = demand.sum() / 2.5, rng.uniform(0, 6, plants * markets)
    ships = np.hstack([-np.eye(plants), np.kron(np.eye(plants), np.ones(markets))])
    gets = np.hstack([np.zeros((markets, plants)), np.tile(np.eye(markets), plants)])
    A, b = np.vstack([ships, gets]), np.append(np.zeros(plants), demand)
    c = np.append(np.zeros(plants), prices)
    objective = sbb.Separable({j: costs.FixedCharge(fee) for j, fee in enumerate(fees)}, c)
    opens = np.hstack([np.eye(plants, len(c)), -capacity * np.eye(plants)])
    reference = milp(
        np.append(c, fees),
        integrality=np.arange(len(c) + plants) >= len(c),
        bounds=Bounds(0, np.append(np.full(len(c), np.inf), np.ones(plants))),
        constraints=[
            LinearConstraint(np.hstack([A, np.zeros((len(A), plants))]), b, b),
            LinearConstraint(opens, ub=0),
        ],
        options={"mip_rel_gap": 0},
    )
    return sbb.Problem(objective, A_eq=A, b_eq=b, bounds=(0, capacity)), reference.fun


@pytest.mark.parametrize("method", ["auto", "rectangular", "piecewise"])
def test_fixed_charges_agree_with_a_milp(method):
    for seed in range(3):
        problem, optimum = facility_location(seed)
        result = sbb.solve(problem, method)
        assert_promise(problem, result, optimum)
        assert result.success


def test_piecewise_can_be_stopped_resumed_and_leaves_no_thread_behind():
    problem, optimum = facility_location(0, plants=12, markets=30)
    solver = sbb.Solver(problem, "piecewise")
    while not (result := solver.run(time_limit=0.01)).success:
        assert_promise(problem, result, optimum)
    assert result.fun == pytest.approx(optimum, rel=1e-5)
    sbb.solve(problem, "piecewise", max_iter=1)
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and thread.name == "anytime-sbb":
            thread.join(10)
            assert not thread.is_alive()


@pytest.mark.parametrize("method", ["auto", "rectangular", "piecewise"])
def test_infinite_ranges_and_steep_ends_are_proved(method):
    arch = sbb.Separable([lambda x: math.sqrt((x - 1) * (3 - x))] * 3, c=[-1, -2, -3])
    tent = sbb.Separable([costs.PiecewiseLinear([-1, 0, 1], [-1, 0, -1]), None], c=[0, 2])
    roots = sbb.Separable([math.sqrt, lambda y: 2 * math.sqrt(y)])
    for problem, optimum in [
        (sbb.Problem(arch, [[1, 1, 1]], [7.5], bounds=(1, 3)), -16),
        (sbb.Problem(tent, [[1, -1], [-1, -1]], [1, 3], bounds=[(None, None), (0, None)]), -3),
        (sbb.Problem(roots, [[-1, -1]], [-4]), 2),
        (sbb.Problem(sbb.Separable([lambda x: math.sqrt(4 - x)] * 2), [[1, 1]], [4]), 2),
        (sbb.Problem(sbb.Separable({0: lambda x: math.sqrt(1 - x)}), [[1, 1], [1, -1]], [2, 0]), 0),
    ]:
        result = sbb.solve(problem, method, max_iter=500)
        assert result.success and result.fun == pytest.approx(optimum)


def test_a_quadratic_that_is_flat_along_every_ray_is_proved():
    result = sbb.minimize(sbb.Quadratic([[-1, 1], [1, -1]]), [[1, -1], [-1, 1]], [1, 2])
    assert result.success and result.fun == pytest.approx(-2)


@pytest.mark.parametrize("method", ["rectangular", "piecewise"])
def test_a_method_refuses_an_objective_that_it_cannot_take(method):
    with pytest.raises(sbb.ModelError, match="Separable"):
        sbb.solve(on_the_cube(lambda x: x @ M @ x), method)


def test_the_result_says_what_ran():
    assert sbb.solve(on_the_cube(sbb.Quadratic(2 * M))).method.startswith("rectangular")
    assert sbb.solve(on_the_cube(lambda x: x @ M @ x)).method.startswith("omega")


def test_minlplib_is_proved_as_published_and_in_disguise(instances):
    for path in concave_instances(instances):
        problem, optimum = load_instance(path)
        for version in (problem, disguise(problem, 0)):
            result = sbb.solve(version, max_iter=5000)
            assert_promise(version, result, optimum)
            assert result.success, path.stem


def test_the_indefinite_instances_are_refused(instances):
    for name in ("ex2_1_9", "ex2_1_10"):
        with pytest.raises(sbb.NotConcaveError):
            sbb.solve(load_instance(instances / "quadratic" / f"{name}.json")[0])


def test_the_dense_instances_are_proved(instances):
    for path in sorted((instances / "dense").glob("*.json")):
        problem, best = load_instance(path)
        result = sbb.solve(problem, max_iter=20_000)
        assert_promise(problem, result, best)
        assert result.success, path.stem


def test_the_published_values_of_the_callables_are_reached(instances):
    for path in sorted((instances / "callable").glob("*.json")):
        problem, value, bound = load_callable(path)
        result = sbb.solve(problem, max_iter=250)
        assert value - 5e-5 <= result.fun <= bound + 5e-5, path.stem
        assert result.fun <= result.bound < np.inf
