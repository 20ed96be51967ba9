"""The bounds for networks with costs that are not concave, against HiGHS."""

import contextlib
import itertools
import math

import networkx as nx
import numpy as np
import pytest
from catalogue import seeds
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import anytime_sbb as sbb
from anytime_sbb.background.threads import Threads
from anytime_sbb.costs import FixedCharge, Power, Tiers
from anytime_sbb.meter import Meter
from anytime_sbb.methods.chords.whole_loads import load_grain
from anytime_sbb.methods.component import Workbench
from anytime_sbb.methods.flows import levels, relaxation
from anytime_sbb.methods.flows.branching import CommodityTree
from anytime_sbb.methods.flows.guides import Followers
from anytime_sbb.methods.flows.paired import PairedNetwork
from anytime_sbb.methods.flows.reductions import Ranges
from anytime_sbb.methods.flows.rooted import RootedNetwork
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem
from anytime_sbb.search.run import Run
from heuristics.schedule import Schedule
from tests.network.tiered_graphs import random_tiered_graph


def new_run(problem):
    return Run(Model(problem, meter := Meter()), sbb.Solver(problem)._driver.settings, meter)


def root_bound(problem, rounds):
    run = new_run(problem)
    network = (PairedNetwork if run.model.routing else RootedNetwork)(run.model)
    ranges = Ranges(network.low.copy(), network.high.copy())
    relaxed = relaxation.Relaxation(levels.Setting(run, network, Threads(1)), ranges, None)
    for _ in range(rounds):
        relaxed.improve()
    return relaxed.bound


def tree_bound(problem, value, steps):
    """The run believes in a flow of this value, which lets reduced costs close arcs."""
    run = new_run(problem)
    run.offer(sbb.solve(problem, max_iter=5).x)
    run.value = value
    tree = CommodityTree(run, Followers(Workbench(run, Schedule())))
    with contextlib.suppress(NoBound):
        tree.start()
        for _ in range(steps):
            tree.expand()
    return tree.bound


def multiple_choice(G, *, is_strong_lp=False):
    """Each arc takes one of its `lines` (fee, price, left, right) or none. In the strong LP each
    sink has a flow of its own, which uses a line no more than the line is chosen.
    """
    arcs = list(G.edges(data=True))
    owners, fees, prices, left, right = np.array(
        [(a, *line) for a, (*_, data) in enumerate(arcs) for line in data["lines"]]
    ).T
    count, demand = len(owners), np.array([amount for _, amount in G.nodes(data="demand")])
    mine = sparse.csr_array((np.ones(count), (owners.astype(int), np.arange(count))))
    balance, orders = nx.incidence_matrix(G, oriented=True) @ mine, demand[None]
    if is_strong_lp:
        orders = np.diag(demand)[demand > 0]
        orders[:, demand.argmin()] = -demand[demand > 0]
    loads = sparse.kron(np.ones((1, len(orders))), sparse.eye_array(count))
    most = orders.max(axis=1) if is_strong_lp else [1e3]
    lower = [data.get("lower", 0) for *_, data in arcs]
    blocks = [
        (
            [sparse.kron(sparse.eye_array(len(orders)), balance), None],
            orders.ravel(),
            orders.ravel(),
        ),
        ([loads, -sparse.diags_array(np.minimum(right, 1e3))], -np.inf, 0),
        ([loads, -sparse.diags_array(left)], 0, np.inf),
        ([None, mine], 0, 1),
        ([mine @ loads, None], lower, np.inf),
        ([sparse.eye_array(loads.shape[1]), -sparse.kron(np.c_[most], np.eye(count))], -np.inf, 0),
    ]
    heights = [next(part for part in parts if part is not None).shape[0] for parts, *_ in blocks]
    sides = (
        np.concatenate([np.broadcast_to(b[k], n) for b, n in zip(blocks, heights, strict=True)])
        for k in (1, 2)
    )
    return milp(
        np.append(np.tile(prices, len(orders)), fees),
        integrality=np.repeat([0, not is_strong_lp], [loads.shape[1], count]),
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint(sparse.bmat([b[0] for b in blocks], format="csr"), *sides),
        options={"mip_rel_gap": 0},
    ).fun


def tiered_digraph(seed, *, is_rising=False, has_cycles=True, most=None):
    """Around a tree that could carry all. Tiers may have gaps, discounts and falling prices."""
    rng, G, unit = np.random.default_rng(seed), nx.MultiDiGraph(), (1, 0.1, 1.7)[seed % 3]
    size = int(rng.integers(4, 8))
    demand = unit * rng.integers(0, 5, size)
    demand[-1] += unit
    demand[1] *= -1 if seed % 5 == 0 and not is_rising and demand[1] < demand[2:].sum() else 1
    demand[0] -= demand.sum()
    G.add_nodes_from((v, {"demand": round(amount, 6)}) for v, amount in enumerate(demand.tolist()))
    ends = [(int(rng.integers(v)), v) for v in range(1, size)]
    ends += [rng.choice(size, 2, replace=False).tolist() for _ in range(size)]
    for k, pair in enumerate(ends):
        limits = (unit * np.cumsum([0, *rng.integers(1, 6, 3)])).round(6)
        limits = [*limits[:3], most or rng.choice([limits[3], 1e9, np.inf][k < size - 1 :])]
        fees, prices = rng.integers(0, 9, 3), rng.integers(0, 4, 3) * rng.integers(2) / unit
        is_allowed, weight = is_rising | (rng.random(3) < [0.8, 0.8, 1]), rng.choice([0, 0.5])
        if is_rising:
            fees, prices = np.cumsum(fees), np.sort(prices)
        elif rng.random() < 0.2:
            prices[1] = -0.5 / unit
        pieces = [*zip(fees, prices + weight, limits, limits[1:], strict=False)]
        costs = [
            FixedCharge(fee) + sbb.costs.Linear(c) for fee, c in zip(fees, prices, strict=True)
        ]
        G.add_edge(
            *(pair if has_cycles else sorted(pair)),
            cost=Tiers(
                limits, [c if ok else None for c, ok in zip(costs, is_allowed, strict=True)]
            ),
            lines=[piece for piece, ok in zip(pieces, is_allowed, strict=True) if ok],
            weight=weight,
            lower=unit * (rng.random() < 0.1 and not is_rising),
        )
    return G


@seeds(2, 30)
def test_the_root_reaches_the_lp_bound_of_the_strong_model(seeds):
    for seed in seeds:
        G = tiered_digraph(seed, is_rising=True, has_cycles=False)
        bound, strong = root_bound(flow_problem(G), 60), multiple_choice(G, is_strong_lp=True)
        assert strong * (1 - 2e-3) <= bound <= multiple_choice(G) + 1e-6, seed


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("has_cycles", [False, True])
@seeds(2, 80)
def test_the_tree_never_passes_the_optimum(seeds, has_cycles, merged, monkeypatch):
    if merged:
        monkeypatch.setattr(levels.Setting, "most_commodities", lambda *_: 2)
    for seed in seeds:
        G = tiered_digraph(seed, has_cycles=has_cycles)
        if (optimum := multiple_choice(G)) is not None:
            value = optimum + (0.01, 0.2)[seed % 2] * (1 + abs(optimum))
            assert tree_bound(flow_problem(G), value, 60) <= optimum + 1e-5, seed


@pytest.mark.parametrize("with_commodities", [False, True])
@seeds(2, 60)
def test_nor_with_undirected_edges_and_nodes_with_tiers(seeds, with_commodities):
    for seed in seeds:
        G, keywords, optimum = random_tiered_graph(seed, with_commodities=with_commodities)
        if optimum is not None:
            bound = tree_bound(flow_problem(G, **keywords), 1.02 * optimum + 0.01, 40)
            assert bound <= optimum + 1e-4, seed


@seeds(3, 60)
def test_the_milp_with_a_binary_for_each_load_proves_the_optimum(seeds):
    for seed in seeds:
        G = tiered_digraph(3 * seed, has_cycles=seed % 2, most=20)
        problem, optimum = flow_problem(G), multiple_choice(G)
        if optimum is not None:
            result = sbb.solve(problem, "piecewise", max_iter=2000)
            assert load_grain(Model(problem, Meter())) and result.success, seed
            assert result.fun == pytest.approx(optimum, abs=1e-3) and result.bound <= optimum + 1e-5


def test_a_limit_between_whole_loads_keeps_the_ranges():
    G = two_ways(Tiers([0, 2.5], [FixedCharge(1)]), 3)
    assert sbb.solve(flow_problem(G), "piecewise").fun == pytest.approx(500_001)


def two_ways(cost, *demands):
    G = nx.MultiDiGraph([(0, 1, {"cost": cost}), (0, 1, {"weight": 1e6})])
    G.add_edges_from((1, 2 + k) for k in range(len(demands)))
    nx.set_node_attributes(G, dict(enumerate([-sum(demands), 0, *demands])), "demand")
    return G


def test_demands_that_fill_a_size_but_for_rounding_pay_that_size():
    G = two_ways(Tiers([0, 0.1, 0.3, 1e9], map(FixedCharge, [1, 5, 50])), 0.1, 0.2)
    assert 4.99 < root_bound(flow_problem(G), 30) <= 5


def test_a_flow_in_a_circle_may_earn_a_discount():
    G = two_ways(Tiers([0, 1, 10, 20], map(FixedCharge, [2, 9, 4])), 3)
    assert root_bound(flow_problem(G), 30) == pytest.approx(9, rel=1e-3)
    G.add_edge(1, 0)
    assert 3.99 < root_bound(flow_problem(G), 30) <= 4


@pytest.mark.parametrize("curve", [Power(2, 0.5), lambda x: 2 * math.sqrt(x)])
def test_curved_tiers_are_charged_nearly_in_full(curve):
    cost = Tiers([0, 2, 40, math.inf], [Power(1, 0.5), curve, FixedCharge(99)])
    assert 0.98 * cost(7) < root_bound(flow_problem(two_ways(cost, 3, 4)), 30) <= cost(7)


def test_sites_with_capacities_get_the_strong_lp_bound():
    rng, sites, customers = np.random.default_rng(0), 6, 15
    demand, fees = rng.integers(5, 36, customers), rng.uniform(300, 900, sites)
    sizes, prices = (
        rng.uniform(0.2, 0.5, sites) * demand.sum(),
        rng.uniform(1, 9, (sites, customers)),
    )
    G = nx.DiGraph()
    G.add_node("root", demand=-demand.sum())
    G.add_nodes_from((sites + j, {"demand": amount}) for j, amount in enumerate(demand))
    for i in range(sites):
        G.add_edge("root", i, fixed=fees[i], capacity=sizes[i])
        G.add_weighted_edges_from((i, sites + j, price) for j, price in enumerate(prices[i]))
    held = [np.kron(np.eye(sites), demand), -np.diag(sizes)]
    opened = [np.eye(sites * customers), -np.eye(sites).repeat(customers, axis=0)]
    served = np.hstack([np.tile(np.eye(customers), sites), np.zeros((customers, sites))])
    rows = np.block([held, opened])
    strong = linprog(
        np.append(prices * demand, fees), rows, 0 * rows[:, 0], served, np.ones(customers), (0, 1)
    )
    bound = root_bound(flow_problem(G, fixed="fixed"), 60)
    assert strong.fun * (1 - 1e-3) < bound <= strong.fun * (1 + 1e-9)


def test_a_curve_with_a_capacity_is_charged_its_convex_envelope():
    """The LP has a column for each site and each choice of whole amounts that it can hold."""
    amounts, capacity, prices = (
        np.array([2.0, 3, 4]),
        6,
        np.array([[0, 1, 3], [3, 2, 0], [1, 0, 1]]),
    )
    G = nx.DiGraph()
    G.add_node("root", demand=-amounts.sum())
    G.add_nodes_from((3 + j, {"demand": amount}) for j, amount in enumerate(amounts))
    for i in range(3):
        G.add_edge("root", i, cost=Power(9, 0.5), capacity=capacity)
        G.add_weighted_edges_from((i, 3 + j, price) for j, price in enumerate(prices[i]))
    grid = np.array([*itertools.product(*(np.arange(d + 1) for d in amounts))])
    grid = grid[grid.sum(axis=1) <= capacity]
    costs = 9 * np.sqrt(grid.sum(axis=1)) + prices @ grid.T
    rows = np.vstack([np.tile(grid.T, 3), np.eye(3).repeat(len(grid), axis=1)])
    envelope = linprog(costs.ravel(), A_eq=rows, b_eq=[*amounts, 1, 1, 1]).fun
    assert envelope * (1 - 3e-4) < root_bound(flow_problem(G), 60) <= envelope * (1 + 1e-9)
