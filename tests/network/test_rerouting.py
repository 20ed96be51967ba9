"""The heuristic for stated commodities, alone and within `auto`."""

import math

import networkx as nx
import numpy as np
import pytest
from catalogue import seeds
from graph_milp import optimum_of

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Power, Tiers
from anytime_sbb.methods.flows.arc_costs import tabulate
from anytime_sbb.network import flow_problem, min_concave_cost_flow
from anytime_sbb.search.routing_landscape import RunRoutingLandscape
from heuristics.path_rounds import PathRounds
from studies.fieldwork import sets


def tight_network(seed, size=6, count=5, unit=1.0):
    """A ring with chords. Many links are narrower than a commodity."""
    rng = np.random.default_rng(seed)
    G = (nx.MultiGraph, nx.MultiDiGraph)[seed % 2]()
    ring = [(i, (i + 1) % size) for i in range(size)]
    for k, (u, v) in enumerate([*ring, *rng.integers(size, size=(2 * size, 2)).tolist()]):
        fee, price = int(rng.integers(5, 40)), int(rng.integers(1, 4)) * (5 if k < size else 1)
        most = (math.inf, 1e9 * unit)[k % 2] if k < size else unit * int(rng.integers(2, 9))
        cost, lines = FixedCharge(fee, price / unit), [(fee, price / unit, 0, most)]
        G.add_edge(u, v, cost=cost, capacity=most, lines=lines)
    ends = (rng.choice(size, 2, replace=False).tolist() for _ in range(count))
    return G, [(u, v, unit * int(rng.integers(3, 8))) for u, v in ends]


def paths_alone(problem, steps, stop_every=0):
    """The least value among the flows that the paths report, all of which have to be feasible."""
    solver = sbb.Solver(problem, "commodity")
    solver.run(max_iter=0)
    run, ticks, values = solver._driver.run, [0], []
    routing = run.model.routing

    class Watched(RunRoutingLandscape):
        def report(self, flows):
            x = routing.point(flows)
            assert problem.matrix @ x == pytest.approx(problem.row_lower, abs=1e-14 * x.max())
            assert (x >= 0).all() and (x <= problem.upper * (1 + 1e-11)).all()
            values.append(problem.objective(x))

        def tick(self):
            ticks[0] += 1
            if stop_every and ticks[0] % stop_every == 0:
                raise InterruptedError

    land = Watched(run, tabulate(run.model, routing.size, routing.amounts))
    rounds = PathRounds(land, np.random.default_rng(0))
    for _ in range(steps):
        try:
            rounds.step(None)
        except InterruptedError:
            continue
    return min(values)


@seeds(6, 60)
def test_paths_split_to_reach_the_optimum_in_any_unit(seeds):
    """They are a heuristic, so one in ten may end a little above it."""
    ratios = []
    for seed in seeds:
        G, pairs = tight_network(seed, unit=(1.0, 0.1, 1e6 / 3)[seed % 3])
        value = paths_alone(flow_problem(G, commodities=pairs), 600, stop_every=7 * (seed % 2))
        ratios.append(value / optimum_of(*tight_network(seed)))
    assert 1 - 1e-6 <= min(ratios) <= max(ratios) <= 1.05
    assert np.mean(np.array(ratios) > 1 + 1e-6) <= 0.1


def test_thousandths_beside_millions_leave_no_dust():
    G = nx.DiGraph()
    G.add_edge(0, 1, capacity=3e6 + 0.3, cost=FixedCharge(1, 0))
    G.add_edges_from([(0, 2), (2, 1)], cost=FixedCharge(50, 0))
    G.add_edges_from([(1, 3), (1, 4), (1, 5)], cost=FixedCharge(2, 0))
    pairs = [(0, 1, 3e6), (0, 3, 0.1), (0, 4, 0.199), (0, 5, 0.001)]
    assert paths_alone(flow_problem(G, commodities=pairs), 50) == 7


def test_paths_follow_roots_and_tiers():
    G = nx.Graph()
    G.add_edge(0, 1, capacity=9, cost=Power(1, 0.5))
    G.add_edge(0, 2, cost=Tiers([0, 5, 20], [FixedCharge(1, 0), FixedCharge(30, 0)]))
    G.add_edge(2, 1, cost=Linear(1))
    problem = flow_problem(G, commodities=[(0, 1, 7), (1, 0, 6)])
    result = sbb.solve(problem, max_iter=200)
    assert result.fun == pytest.approx(3 + 1 + 4)


def narrow_grid(capacity):
    G = nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(G, capacity, "capacity")
    return G, {"cost": Power(1, 0.5), "commodities": [((i, 0), (6 - i, 6), 2) for i in range(7)]}


def test_a_large_network_gets_its_first_flow_without_an_lp():
    G, keywords = narrow_grid(3)
    solver = sbb.Solver(flow_problem(G, **keywords))
    assert solver.run(max_iter=0).x is not None and solver._driver.meter.lps == 0


def test_a_large_network_that_is_too_narrow_is_reported():
    G, keywords = narrow_grid(1.99)  # Seven edges have to carry 14 units.
    with pytest.raises(nx.NetworkXUnfeasible, match="miss the limits"):
        min_concave_cost_flow(G, **keywords, max_iter=10)


def test_a_public_instance_gets_below_its_published_value(instances):
    case = sets.cases_of("multicommodity")["c49"]
    G, keywords = case.state(case.load())
    result = min_concave_cost_flow(G, **keywords, target=case.published.value, max_iter=1000)
    assert result.fun <= case.published.value
