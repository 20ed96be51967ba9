import itertools

import numpy as np
import pytest
from oracle import (
    assert_promise,
)
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.search import driver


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


def test_piecewise_can_be_stopped_and_resumed(monkeypatch):
    monkeypatch.setattr(driver, "perf_counter", itertools.count().__next__)
    problem, optimum = facility_location(0, plants=12, markets=30)
    solver = sbb.Solver(problem, "piecewise")
    for _ in range(20_000):
        if (result := solver.run(time_limit=30)).success:
            break
        assert_promise(problem, result, optimum)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-5)
