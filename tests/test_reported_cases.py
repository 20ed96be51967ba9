"""Small inputs of the kinds on which users report that other tools fail."""

import itertools
import math

import numpy as np
import pytest
from catalogue import M, on_the_cube

import anytime_sbb as sbb
from anytime_sbb import costs


@pytest.mark.parametrize(
    ("problem", "value", "point"),
    [
        (on_the_cube(sbb.Quadratic(2 * M)), 9, [1, 0, 1, 1]),
        (
            sbb.Problem(
                lambda x: (x[0] - 1.2) ** 2 + (x[1] - 1) ** 2, [[1, 2], [3, 1]], [6, 9], sense="max"
            ),
            5.44,
            [0, 3],
        ),
        (sbb.Problem(sbb.Quadratic([[0, 1], [1, 0]]), A_eq=[[1, 1]], b_eq=[2]), 0, None),
        (
            sbb.Problem(
                lambda x: 3 * math.sqrt(x[0]) + 2 * math.sqrt(x[1]) + 1.1 * x[2],
                A_eq=[[1, 1, 1]],
                b_eq=[9],
                bounds=[(0, None), (0, 4), (0, None)],
            ),
            9,
            [9, 0, 0],
        ),
        (
            sbb.Problem(
                sbb.Separable([costs.Power(1, 0.5), costs.Power(2, 0.5)]), [[-1, -1]], [-4]
            ),
            2,
            [4, 0],
        ),
        (
            sbb.Problem(
                sbb.Separable(
                    [costs.FixedCharge(*a) for a in [(0.2, 0.027), (0.9, 0.005), (2.5, 0)]]
                ),
                A_eq=[[1, 1, 1]],
                b_eq=[100],
                bounds=[(0, None), (0, 60), (0, None)],
            ),
            2.48,
            [40, 60, 0],
        ),
    ],
)
def test_the_optimum_is_proved(problem, value, point):
    result = sbb.solve(problem)
    assert result.success and result.fun == pytest.approx(value)
    assert point is None or result.x == pytest.approx(point)


def test_a_truly_unbounded_problem():
    objective = sbb.Separable([costs.Power(1, 0.5) + costs.Linear(-0.1)])
    assert sbb.minimize(objective).stop_reason == "unbounded"


def test_the_time_limit_keeps_the_incumbent(monkeypatch):
    calls = []  # Each takes a second.
    monkeypatch.setattr("anytime_sbb.search.driver.perf_counter", lambda: len(calls))

    def slow(x):
        calls.append(x)
        return x @ M @ x

    result = sbb.solve(on_the_cube(slow), time_limit=10, max_iter=1000)
    assert result.stop_reason == "time_limit" and result.nfev <= 10
    assert result.fun == result.x @ M @ result.x and result.bound >= 9


@pytest.mark.parametrize("stride", [17, pytest.param(1, marks=pytest.mark.sweep)])
def test_ctrl_c_in_every_call_keeps_the_result(stride):
    for interrupted_call in range(1, 5000, stride):
        calls = itertools.count(1)

        def objective(x, calls=calls, interrupted_call=interrupted_call):
            if next(calls) == interrupted_call:
                raise KeyboardInterrupt
            return x @ M @ x

        solver = sbb.Solver(on_the_cube(objective))
        result = solver.run(max_iter=1000)
        if result.success:
            break
        assert result.stop_reason == "interrupted" and result.bound >= 9
        assert np.allclose(solver.run(max_iter=1000).x, [1, 0, 1, 1])
    assert result.success and interrupted_call > 20
