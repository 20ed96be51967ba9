import math

import numpy as np
import pytest
from catalogue import seeds
from families import investments
from oracle import assert_promise, random_case
from scipy.optimize import LinearConstraint

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge
from anytime_sbb.methods import corners
from anytime_sbb.methods.decomposition.benders import Benders
from anytime_sbb.model.standard.structure import Structure


@pytest.fixture
def decomposed(monkeypatch):
    monkeypatch.setattr(corners, "MOST_SYSTEMS", 0)
    monkeypatch.setattr(Structure, "has_slow_lps", True)


@seeds(6, 150)
def test_every_stop_agrees_with_enumeration(seeds, decomposed):
    for seed in seeds:
        problem, optimum, size = random_case(seed)
        solver = sbb.Solver(problem)
        for iterations in (0, 1, 3, 2000):
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum, size)
        assert result.success and result.method.startswith("decomposition")


@pytest.mark.parametrize(("storage", "most"), [(False, 300), (True, 1e9), (True, math.inf)])
def test_investments_are_proved_by_cuts_alone_across_checkpoints(
    storage, most, decomposed, tmp_path
):
    optimum = sbb.solve(investments(30, storage=storage, most=1e4), "rectangular", gap=1e-8).fun
    problem = investments(30, storage=storage, most=most)
    solver = sbb.Solver(problem)
    for _ in range(40):
        assert_promise(problem, result := solver.run(max_iter=4), optimum)
        if result.success:
            break
        solver.save(tmp_path / "run.npz")
        solver = sbb.Solver.load(tmp_path / "run.npz", problem)
    assert result.success and result.method == "decomposition"
    assert result.fun == pytest.approx(optimum, rel=2e-5)


@pytest.mark.parametrize("fee", [0, 150])
def test_a_plant_that_is_not_built_gets_no_trickle(fee, decomposed, monkeypatch):
    plain, tried, learn = investments(24, plants=7), [], Benders._learn
    costs = {j: cost + FixedCharge(fee) for j, cost in plain.objective.costs.items()}
    rows = LinearConstraint(plain.matrix, plain.row_lower, plain.row_upper)
    problem = sbb.Problem(
        sbb.Separable(costs, plain.objective.c), constraints=rows, bounds=(0, 300)
    )
    monkeypatch.setattr(Benders, "_learn", lambda self, y: tried.extend(y) or learn(self, y))
    result = sbb.solve(problem, max_iter=300)
    assert result.success and 0 in result.x[:7] and not any(0 < y < 1e-6 for y in tried)
    assert result.fun == pytest.approx(sbb.solve(problem, "rectangular").fun, rel=2e-5)


@pytest.mark.sweep
def test_a_year_of_dispatch():
    result = sbb.solve(investments(8760), max_iter=2000)
    assert result.success and np.isclose(result.fun, 3247.37, rtol=1e-5)


def test_a_variable_that_the_rows_hold_at_zero_gains_nothing_from_a_steep_price(decomposed):
    """The master's tolerance, divided by 1e7, would pass for rounding in x[0]."""
    image = sbb.Composite(
        sbb.Separable([sbb.costs.Linear(-1) + sbb.costs.Power(1e-9, 0.5)]), [[1e7, 0, 0]], [3]
    )
    rows = LinearConstraint([[-2, 0, 3], [-1, 1, 1]], [0, -2e7], [0, 2e7])
    result = sbb.solve(sbb.Problem(image, constraints=rows, bounds=[(0, 3000), (0, 2e7), (0, 0)]))
    assert result.x[0] == 0 and result.fun == pytest.approx(-3)
