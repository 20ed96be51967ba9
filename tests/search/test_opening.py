"""A bound from the start, and points while a bound is being set up."""

import math

import numpy as np
import pytest
from catalogue import M, each_method, on_the_cube, seeds
from oracle import random_case

import anytime_sbb as sbb


def stop_at_once(result):
    raise StopIteration


@each_method
@seeds(8, 25)
def test_the_first_point_comes_with_a_true_and_finite_bound(seeds, options):
    for seed in seeds:
        problem, optimum, size = random_case(seed)
        result = sbb.solve(problem, callback=stop_at_once, **options)
        sign = 1 if problem.sense == "min" else -1
        assert result.x is not None, seed
        assert -math.inf < sign * result.bound <= sign * optimum + 1e-8 * size, seed


def test_the_first_bound_needs_no_lp_where_the_ranges_are_finite():
    result = sbb.solve(on_the_cube(sbb.Quadratic(2 * M)), callback=stop_at_once)
    assert result.nlp == 0 and 9 <= result.bound < math.inf


def test_ranges_that_only_all_rows_together_imply_give_a_bound():
    diamond = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    bowl = sbb.Quadratic(-2 * np.eye(2))
    result = sbb.minimize(bowl, diamond, [3] * 4, bounds=(None, None), callback=stop_at_once)
    assert -math.inf < result.bound <= -9


def test_a_first_bound_that_closes_the_gap_waits_for_the_samples():
    dented = sbb.Separable([lambda x: x - 5 * (2 < x < 3)])
    with pytest.raises(sbb.NotConcaveError):
        sbb.minimize(dented, bounds=(0, 8))


def test_points_are_searched_for_during_a_long_set_up(monkeypatch):
    rng = np.random.default_rng(0)
    B, A = rng.normal(size=(60, 60)), rng.uniform(size=(8, 60))
    problem = sbb.Problem(sbb.Quadratic(-B @ B.T), A, A.sum(axis=1) / 4, bounds=(0, 1))
    descent = sbb.solve(problem, "iterated_search", max_iter=0)
    monkeypatch.setattr("anytime_sbb.search.portfolio._SET_UP_SECONDS", 0.0)

    def stop_once_better(result):
        if result.fun < descent.fun:
            raise StopIteration

    result = sbb.solve(problem, max_iter=0, callback=stop_once_better)
    assert result.stop_reason == "callback" and result.nit == 0


def test_a_convex_quadratic_without_the_check_ends_after_its_iterations():
    convex = sbb.Quadratic(2 * np.eye(2), [-2, -3])
    result = sbb.minimize(convex, [[1, 1]], [4], check_concavity=False, max_iter=4)
    assert result.nit == 4 and result.bound == -math.inf
