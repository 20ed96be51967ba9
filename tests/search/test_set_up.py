"""The set-up counts its LPs and its calls of the user's functions, and can stop at each."""

import itertools
import math
import threading

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb import timed_call
from anytime_sbb.costs import Linear, Log, Tiers
from anytime_sbb.search import driver


@pytest.fixture
def calls(monkeypatch):
    """The threads of the calls of `root` so far. Each call takes a second on the clock."""
    threads = []
    for module in (driver, timed_call, sbb.network.min_cost):
        monkeypatch.setattr(module, "perf_counter", lambda: float(len(threads)))
    return threads


def root_of(calls):
    def root(x):
        calls.append(threading.current_thread())
        return 3 * math.sqrt(x)

    return root


def purchases(root, kind):
    costs = [Tiers([0, 5, 20], [Linear(2), root])] * 4 if kind == "tiers" else [root] * 4
    bounds = [(0, 20), (0, 20), (4, 4), (9, 9)]
    return sbb.Problem(sbb.Separable(costs), A_eq=[[1] * 4], b_eq=[38], bounds=bounds)


@pytest.mark.parametrize(("kind", "at_four"), [("tiers", 8), ("plain", 6)])
def test_short_runs_add_up_and_every_call_is_counted(calls, kind, at_four):
    solver = sbb.Solver(purchases(root_of(calls), kind))
    calls.clear()
    for _ in range(3000):
        before, result = len(calls), solver.run(time_limit=1 if kind == "plain" else 7)
        assert len(calls) - before <= 7 and result.nfev >= len(calls)
        if result.success:
            break
    assert set(calls) == {threading.current_thread()}
    assert result.success and result.fun == pytest.approx(3 * (20**0.5 + 5**0.5) + at_four + 9)


def test_an_error_of_the_function_in_the_set_up_comes_through_and_loses_nothing():
    turns = itertools.count()

    def root(x):
        if next(turns) == 10:
            raise ConnectionError
        return 3 * math.sqrt(x)

    solver = sbb.Solver(purchases(root, "tiers"))
    with pytest.raises(ConnectionError):
        solver.run()
    assert solver.run().success


def test_the_lps_for_a_domain_are_counted_and_can_be_stopped():
    M = np.random.default_rng(1).uniform(-0.3, 1, (12, 5))
    logarithms = sbb.Composite(sbb.Separable([Log(1)] * 12), M)
    solver = sbb.Solver(sbb.Problem(logarithms, -M, np.full(12, -0.5), bounds=(0, 40)))
    assert solver.run(time_limit=0).nlp == 0
    assert solver._driver.model and solver._driver.meter.lps >= (M.min(axis=1) < -0.03).sum() > 0


def ring(size):
    G = nx.cycle_graph(size)
    nx.set_node_attributes(G, {v: 1 if v else 1 - size for v in G}, "demand")
    return G


@pytest.mark.parametrize("limit", [5, 60, 400, 1500, 4000])
def test_a_network_call_keeps_its_limit_from_reading_to_the_report(calls, limit):
    result = sbb.network.min_concave_cost_flow(ring(30), cost=root_of(calls), time_limit=limit)
    assert result.nfev == len(calls) <= limit + 1
    if result.x is None:
        assert result.stop_reason == "time_limit" and result.flow is None and limit < 1500
    else:
        paid = [paid for *_, paid in result.graph.edges(data="paid")]
        assert sum(paid) == pytest.approx(result.fun)


def test_the_lps_of_a_cvxpy_model_are_counted_and_can_be_stopped(monkeypatch):
    x = cp.Variable(2, bounds=[0, 3])
    model = cp.Problem(cp.Minimize(cp.log(x[0] + x[1])), [2 * x[0] + x[1] >= 1])
    assert sbb.cvxpy.solve(model).nlp >= 1 and model.value == pytest.approx(math.log(0.5))
    monkeypatch.setattr(timed_call, "_GRACE_SECONDS", 0)
    result = sbb.cvxpy.solve(model, time_limit=0)
    assert (result.nlp, result.bound, model.status) == (0, -math.inf, "user_limit")
