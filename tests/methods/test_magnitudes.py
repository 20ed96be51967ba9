"""Numbers as users give them: 1e9 for no limit, decimals, and millions beside thousandths."""

import math

import networkx as nx
import numpy as np
import pytest
from catalogue import GENERAL_METHODS, seeds

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.lp import backends
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model
from studies.audit import outcomes


def fees(demands, arcs):
    G = nx.MultiDiGraph()
    for node, demand in enumerate(demands):
        G.add_node(node, demand=demand)
    for tail, head, fee, weight, capacity in arcs:
        G.add_edge(tail, head, cost=costs.FixedCharge(fee), weight=weight, capacity=capacity)
    return sbb.network.flow_problem(G)


def flat_valley(t, c):
    """−(t·x)²/2 + c·x with |t·x| ≤ 4, which x can meet as far out as its bounds go."""
    t = np.array(t)
    return sbb.Problem(sbb.Quadratic(-np.outer(t, t), c), [t, -t], [4, 4], bounds=(0, 1e9))


BOWL = sbb.Quadratic(-2 * np.eye(2))

CASES = {
    "a flat valley": (flat_valley([2, -1, 1], [1, 3, 1]), -6),
    "a flat valley in decimals": (flat_valley([0.1, -0.7, 0.3], None), -8),
    "a redundant decimal row": (
        sbb.Problem(BOWL, A_eq=[[3, 1], [0, 1], [2.1, 1]], b_eq=[9, 0, 6.3], bounds=(-1e9, 1e9)),
        -9,
    ),
    "a redundant row over large and small values": (
        sbb.Problem(BOWL, A_eq=[[1, 1], [0, 3], [0.7, 1]], b_eq=[5000000.002, 0.006, 3500000.002]),
        -2.5e13,
    ),
    "a thousandth beyond a capacity": (
        sbb.Problem(
            sbb.Separable([None, costs.FixedCharge(7)]),
            A_eq=[[1, 1]],
            b_eq=[10000000.001],
            bounds=[(0, 1e7), (0, 1e9)],
        ),
        7,
    ),
    "a cost that loses its digits near zero": (
        sbb.Problem(
            sbb.Separable([lambda x: 1e4 * (1 - math.exp(-x)), None], [0, 2]),
            [[1, 1]],
            [4],
            bounds=[(0, 9), (4, 9)],
        ),
        8,
    ),
    "a small demand behind a large one": (
        fees([-5e6, 4999999.997, 0.003], [(0, 1, 2, 0, None), (1, 2, 3, 0, None)]),
        5,
    ),
    "a wide cycle that earns": (fees([-1, 1], [(0, 1, 4, -2, 1e9), (1, 0, 6, 0, 1e9)]), 10 - 2e9),
    "plain costs that end at wide bounds": (
        sbb.Problem(
            sbb.Separable([lambda x: x / 2, lambda x: 5 * math.log1p(x) - x / 10]),
            [[-1, -2]],
            [-5],
            bounds=(0, 1e9),
        ),
        5 * math.log1p(1e9) - 1e8,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_method_keeps_the_promise_and_auto_proves_the_optimum(name):
    problem, optimum = CASES[name]
    for method in GENERAL_METHODS:
        if method == "piecewise" and isinstance(problem.objective, sbb.Quadratic):
            continue
        result = sbb.solve(problem, method, max_iter=40)
        assert -math.inf < result.bound <= optimum + 1e-7 * abs(optimum), method
        assert result.fun >= optimum - 1e-6 * abs(optimum), method
        assert result.success or method != "auto"
        assert not result.success or result.fun == pytest.approx(optimum, rel=2e-5), method


def test_a_far_start_does_not_widen_the_gap():
    result = sbb.solve(flat_valley([1, -1], None), x0=[1e9, 1e9 - 1])
    assert result.success and result.fun == pytest.approx(-8, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "omega"])
def test_a_bound_that_the_rows_make_irrelevant_changes_nothing(method):
    free = sbb.generators.kuno_2018(20, 40, 12, theta=3)
    wide = sbb.Problem(free.objective, free.matrix, free.row_upper, bounds=(0, 1e9), sense="max")
    first, second = sbb.solve(free, method), sbb.solve(wide, method)
    assert second.success and second.fun == pytest.approx(first.fun, rel=1e-9)
    assert second.nlp <= 1.2 * first.nlp


@pytest.mark.parametrize("limit", [700, 1e5, 1e9, None])
@pytest.mark.parametrize("form", ["separable", "function"])
def test_a_price_list_with_a_jump_is_refused(form, limit):
    def price(x):
        return (9 if x < 600 else 7) * x

    objective = sbb.Separable([price]) if form == "separable" else lambda x: price(x[0])
    with pytest.raises(sbb.NotConcaveError):
        sbb.minimize(objective, [[-1]], [-500], bounds=[(0, limit)], max_iter=50)


def test_rows_that_contradict_each_other_in_the_last_digits_are_solved(tmp_path):
    rows = {"A_eq": [[1, 1, 0], [0, 0, 1], [1, 1, 1]], "b_eq": [3e6, 1e6, 4000000.0001]}
    problem = sbb.Problem(sbb.Quadratic(-2 * np.diag([1, 2, 0])), **rows)
    solver = sbb.Solver(problem, "textbook_bb")
    solver.run(max_iter=0)
    solver.save(tmp_path / "saved")
    for result in (sbb.solve(problem), sbb.Solver.load(tmp_path / "saved", problem).run()):
        assert result.success and result.fun == pytest.approx(-1.8e13)
    assert sbb.minimize(BOWL, A_eq=[[1, 1]] * 2, b_eq=[4e6, 4000000.1]).status == 2


@seeds(3, 200)
def test_a_slice_of_the_audit_finds_no_broken_promise(seeds):
    found = [pair for seed in seeds for pair in outcomes(seed)]
    assert [(label, outcome.fault) for label, outcome in found if outcome.fault] == []
    assert sum(outcome.proved for _, outcome in found) > len(found) / 3


def test_highs_finds_a_vertex_where_repeated_rows_meet_wide_bounds(monkeypatch):
    monkeypatch.setattr(backends, "suits_tableau", lambda *_: False)
    rows = {
        "A_eq": [[2.6e-3, -3, 2.1, 2.7], [2.6e-4, -0.3, 0.21, 0.27]],
        "b_eq": [0.00792468, 0.000792468],
    }
    bounds = [(0, 1e8), (-1e8, 1e8)] * 2
    result = sbb.minimize(sbb.Quadratic(-np.diag([2.0, 0, 0, 0])), **rows, bounds=bounds)
    assert result.success and result.fun == pytest.approx(-1e16)


@pytest.mark.parametrize("method", ["extended_omega", "conical", "omega"])
def test_the_noise_of_a_nearly_linear_function_does_not_lift_the_bound(method):
    def saturating(x):
        return 4400 * (1 - math.exp(-x / 1e7))

    objective = sbb.Separable([saturating, costs.Power(1, 0.5), saturating], [0, 0, 1])
    problem = sbb.Problem(objective, A_eq=[[1, 1, 1]], b_eq=[0.0037], bounds=(0, 0.0037))
    term = Model(problem, Meter()).term
    assert term.underestimate(np.array([0.0074, 0, 0])) <= saturating(0.0074) * (1 + 1e-3)
    assert sbb.solve(problem, method, max_iter=5).bound <= saturating(0.0037) * (1 + 1e-3)


def test_the_rounding_of_millions_does_not_spoil_a_demand_of_thousandths():
    G = nx.DiGraph([(2, 1, {"weight": 3e7}), (2, 3, {"cost": costs.Power(1e-9, 0.5)})])
    G.add_node(0, demand=3, supply=math.inf)
    nx.set_node_attributes(G, {1: 0.004, 2: -70000000.004, 3: 7e7}, "demand")
    G.nodes[1]["penalty"] = 3
    result = sbb.network.min_concave_cost_flow(G, supply="supply", penalty="penalty")
    assert result.success and result.fun == pytest.approx(120_000, rel=1e-5)


def test_a_forbidden_trickle_beside_millions_is_infeasible_on_highs_too(monkeypatch):
    monkeypatch.setattr(backends, "suits_tableau", lambda *_: False)
    objective = sbb.Separable([costs.Tiers([0, 1, math.inf], [None, costs.Linear(32)]), None])
    rows = {"A_eq": [[1.4, -1.9]], "b_eq": [-4369999.99944], "bounds": [(0, None), (2.3e6, 2.3e6)]}
    assert sbb.solve(sbb.Problem(objective, **rows), "rectangular").stop_reason == "infeasible"
