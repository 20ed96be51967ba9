"""`auto` and the methods behind it."""

import math

import numpy as np
import pytest
from catalogue import M, long, on_the_cube, seeds
from oracle import (
    assert_promise,
    concave_instances,
    disguise,
    load_callable,
    load_instance,
    random_case,
)

import anytime_sbb as sbb
from anytime_sbb import costs


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("rectangular", "quadratic"),
        ("rectangular", "separable"),
        ("rectangular", "functions"),
        ("piecewise", "separable"),
        ("piecewise", "functions"),
    ],
)
@seeds(5, 150)
def test_boxes_and_chords_agree_with_enumeration_at_every_stop(seeds, method, kind):
    for seed in seeds:
        problem, optimum, size = random_case(seed, kind, most_variables=6)
        solver = sbb.Solver(problem, method)
        for iterations in (0, 1, 2, 500):
            result = solver.run(max_iter=iterations)
            assert_promise(problem, result, optimum, size)
        assert result.success, seed


@pytest.mark.parametrize("size", [(20, 30, 6, 2), long((30, 60, 10, 2)), long((40, 60, 8, 1))])
@seeds(1, 3)
def test_tightening_agrees_with_the_rule_as_printed(seeds, size):
    for seed in seeds:
        problem = sbb.generators.kuno_2018(*size, seed)
        printed = sbb.solve(problem, "omega", tighten=False, local_search=False, max_iter=5000)
        assert printed.success
        for method in ("auto", "omega", "extended_omega"):
            result = sbb.solve(problem, method)
            assert result.fun == pytest.approx(printed.fun, rel=2e-5)
            assert result.bound >= printed.fun - 1e-9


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


def test_the_result_says_what_ran(monkeypatch):
    monkeypatch.setattr("anytime_sbb.methods.corners.MOST_SYSTEMS", 0)
    assert sbb.solve(on_the_cube(sbb.Quadratic(2 * M))).method.startswith("rectangular")
    assert sbb.solve(on_the_cube(lambda x: x @ M @ x), max_iter=1000).method.startswith("omega")


@pytest.mark.parametrize("stride", [4, long(1)])
def test_minlplib_is_proved_as_published_and_in_disguise(instances, stride):
    for path in list(concave_instances(instances))[::stride]:
        problem, optimum = load_instance(path)
        for version in (problem, disguise(problem, 0)):
            result = sbb.solve(version, max_iter=5000)
            assert_promise(version, result, optimum)
            assert result.success, path.stem


def test_the_indefinite_instances_are_refused(instances):
    for name in ("ex2_1_9", "ex2_1_10"):
        with pytest.raises(sbb.NotConcaveError):
            sbb.solve(load_instance(instances / "quadratic" / f"{name}.json")[0])


@pytest.mark.parametrize("stride", [4, long(1)])
def test_the_dense_instances_are_proved(instances, stride):
    for path in sorted((instances / "dense").glob("*.json"))[::stride]:
        problem, best = load_instance(path)
        result = sbb.solve(problem, max_iter=20_000)
        assert_promise(problem, result, best)
        assert result.success, path.stem


@pytest.mark.sweep
def test_the_published_values_of_the_callables_are_reached(instances):
    for path in sorted((instances / "callable").glob("*.json")):
        problem, value, bound = load_callable(path)
        result = sbb.solve(problem, max_iter=250)
        assert value - 5e-5 <= result.fun <= bound + 5e-5, path.stem
        assert result.fun <= result.bound < np.inf
