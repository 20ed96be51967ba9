"""The searches for networks by themselves, where boxes and the MILP would hide their faults."""

import contextlib

import networkx as nx
import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Tiers
from anytime_sbb.meter import Meter
from anytime_sbb.methods.component import Workbench
from anytime_sbb.methods.flows.arc_costs import tabulate
from anytime_sbb.methods.flows.branching import CommodityTree
from anytime_sbb.methods.flows.flow_search import FlowSearch
from anytime_sbb.methods.flows.guides import Followers
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem, min_concave_cost_flow
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.run import Run
from heuristics.compiled import cost_table
from heuristics.schedule import Schedule
from studies import pipe_sizes
from tests.network.tiered_graphs import random_tiered_graph


def opened(problem):
    meter = Meter()
    open_run(run := Run(Model(problem, meter), sbb.Solver(problem)._driver.settings, meter))
    return run


def feasible_cases(seeds):
    for G, keywords, optimum in map(random_tiered_graph, seeds):
        if optimum is not None:
            yield flow_problem(G, **keywords), optimum


def test_the_floor_lies_below_the_tiers_and_the_annealing_steers_by_the_true_cost():
    rng = np.random.default_rng(0)
    for problem, _ in feasible_cases(range(8)):
        model = Model(problem, Meter())
        table, choices = tabulate(model, model.n, np.ones(1)), model.choices
        for _ in range(20):
            x, costs = rng.random(model.n) ** 3 * model.ranges[1], np.empty(model.n)
            x[choices.members] = choices.below(x[choices.members])
            cost_table.evaluate(table, np.arange(model.n), x, costs)
            assert costs.sum() == pytest.approx(problem.objective(x))
            assert model.value(x) <= problem.objective(x) + 1e-9


def test_the_annealing_alone_finds_optima_at_the_limits_of_tiers():
    found = []
    for problem, optimum in feasible_cases(range(10)):
        search = FlowSearch(run := opened(problem))
        for _ in range(40):
            if run.value > optimum + 1e-4:
                search.step()
        found.append(run.value - optimum)
    assert len(found) > 5 and np.allclose(found, 0, atol=1e-4)


def test_the_annealing_splits_a_flow_that_a_slack_row_limits():
    pipe = Tiers([0, 10, 40], [FixedCharge(3), FixedCharge(5)])
    problem = sbb.Problem(
        sbb.Separable([pipe, Linear(0.8)]), A_ub=[[-1, -1], [1, 0]], b_ub=[-12, 30]
    )
    search = FlowSearch(run := opened(problem))
    for _ in range(20):
        search.step()
    assert run.x.tolist() == [10, 2]


def test_the_annealing_reaches_least_sizes_that_cost_nothing_themselves():
    least = Tiers([0, 10, 1e9], [None, Linear(0)])
    search = FlowSearch(
        run := opened(flow_problem(pipe_sizes.streets(6, 0), weight="length", cost=least))
    )
    assert run.x is None
    for _ in range(20):
        search.step()
    assert run.x[run.x > 0].min() >= 10


def test_the_commodity_bound_holds_and_claims_no_proof():
    closeness = []
    for problem, optimum in feasible_cases(range(12)):
        run = opened(problem)
        FlowSearch(run).step()
        tree = CommodityTree(run, Followers(Workbench(run, Schedule())))
        with contextlib.suppress(NoBound):
            tree.start()
            for _ in range(8):
                tree.step()
        assert not tree.proves and run.bound <= optimum + 1e-4
        closeness.append(run.bound / optimum)
    assert np.median(closeness) > 0.8


def test_a_grid_of_pipe_sizes_gets_a_bound_and_a_flow_that_is_paid_by_size():
    G = pipe_sizes.streets(8, 0)
    result = min_concave_cost_flow(G, cost=pipe_sizes.CATALOGUE, scale="length", max_iter=30)
    paid = nx.to_pandas_edgelist(result.graph)
    assert paid.length @ pipe_sizes.CATALOGUE(paid.flow) == pytest.approx(result.fun)
    assert result.gap < 0.3
