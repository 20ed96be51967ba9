import itertools

import networkx as nx
import numpy as np
import pytest
from catalogue import seeds
from oracle import assert_promise
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge
from anytime_sbb.meter import Meter
from anytime_sbb.methods.component import Workbench
from anytime_sbb.methods.flows.dicut_component import CuttingPlanes
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.run import Run
from anytime_sbb.search.settings import Settings
from heuristics.schedule import Schedule
from tests.methods.flows.test_commodity import optimum_by_milp


def several_sources(seed):
    """A ring with chords. Some have capacities, and some supplies that need not be used up."""
    rng, G, unit = np.random.default_rng(seed), nx.DiGraph(), (1, 0.1, 1.7)[seed % 3]
    size = int(rng.integers(7, 11))
    demand = np.append([0, 0, 0], rng.integers(1, 9, size - 3))
    demand[:3] = -1 - rng.multinomial(demand.sum() - 3, [1 / 3] * 3)
    G.add_nodes_from((node, {"demand": unit * amount}) for node, amount in enumerate(demand))
    ring = rng.permutation(size).tolist()
    for ends in itertools.pairwise([*ring, ring[0]]):
        G.add_edge(*ends, line=(rng.integers(20, 60), rng.integers(3)), capacity=1e9)
    for ends in rng.integers(size, size=(3 * size, 2)).tolist():
        if not G.has_edge(*ends):
            G.add_edge(*ends, line=(rng.integers(40), rng.integers(3)))
            G.edges[ends]["capacity"] = unit * rng.integers(9) if seed % 2 else np.inf
    nx.set_edge_attributes(
        G, {(u, v): FixedCharge(*line) for u, v, line in G.edges(data="line")}, "cost"
    )
    problem = flow_problem(G)
    if seed % 4 >= 2:
        rows = LinearConstraint(
            problem.matrix,
            problem.row_lower * np.where(demand < 0, 1.2, 1),
            problem.row_upper * (demand > 0),
        )
        problem = sbb.Problem(problem.objective, bounds=Bounds(0, problem.upper), constraints=rows)
    return problem, optimum_by_milp(problem, [[line] for *_, line in G.edges(data="line")])


@seeds(4, 80)
def test_the_cuts_close_most_of_the_gap_and_keep_the_optimum(seeds):
    closeness = []
    for seed in seeds:
        problem, optimum = several_sources(seed)
        solver = sbb.Solver(problem, rng=seed)
        open_run(run := Run(Model(problem, meter := Meter()), Settings(rng=seed), meter))
        assert not CuttingPlanes().obstacle(run.structure) or run.structure.has_tree_optimum
        dicuts = CuttingPlanes().build(Workbench(run, Schedule())).search
        run.value = 2 * optimum  # A good flow would hide a false bound.
        run.offer = lambda *_: None
        while not dicuts.exhausted:
            dicuts.step()
        assert run.bound <= optimum * (1 + 1e-7), seed
        closeness.append(run.bound / optimum)
        assert_promise(problem, best := solver.run(max_iter=5000), optimum)
        on_flows, on_uses = dicuts.rows()
        assert best.success and (on_flows @ best.x + on_uses @ (best.x > 0) >= 1 - 1e-9).all(), seed
    assert np.median(closeness) > 0.9


def test_a_cycle_that_earns_money_turns_them_off():
    G = nx.DiGraph([(0, 1, {"cost": FixedCharge(5)}), (2, 3, {"cost": FixedCharge(5)})])
    G.add_edge(1, 0, weight=-1, capacity=100)
    nx.set_node_attributes(G, {0: -1, 1: 1, 2: -1, 3: 1}, "demand")
    assert "dicuts, since" in sbb.explain(flow_problem(G))
    assert sbb.solve(flow_problem(G)).fun == pytest.approx(-90)
