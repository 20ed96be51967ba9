import math
import threading

import networkx as nx
import numpy as np
import pytest
from catalogue import long, seeds
from graphs import delaunay_network, facility_location, graph, lot_sizing, transportation
from oracle import assert_promise
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.background import threads
from anytime_sbb.methods.flows import dense_splitting, levels
from anytime_sbb.network import flow_problem
from anytime_sbb.search.run import Run


def optimum_by_milp(problem, pieces):
    """Each arc chooses one of its lines (fee, unit price), or stays unused."""
    arcs, fees, prices = np.array(
        [(a, *line) for a, lines in enumerate(pieces) for line in lines]
    ).T
    count = len(arcs)
    total = sparse.csr_array((np.ones(count), (arcs.astype(int), np.arange(count))))
    tops = sparse.diags_array(np.minimum(problem.upper, 1e3)[arcs.astype(int)])
    rows = [[problem.matrix @ total, None], [total, None], [sparse.eye_array(count), -tops]]
    lower = np.concatenate([problem.row_lower, problem.lower, np.full(count, -np.inf)])
    upper = np.concatenate([problem.row_upper, problem.upper, np.zeros(count)])
    return milp(
        np.append(prices, fees),
        integrality=np.repeat([0, 1], count),
        bounds=Bounds(0, np.repeat([np.inf, 1], count)),
        constraints=LinearConstraint(sparse.bmat(rows, format="csr"), lower, upper),
        options={"mip_rel_gap": 0},
    ).fun


def network_of_lines(seed):
    """A multigraph around a known flow. Each cost is the least of one or two lines."""
    rng, G = np.random.default_rng(seed), nx.MultiDiGraph()
    size, unit = int(rng.integers(6, 11)), (1, 0.1, 1.7)[seed % 3]
    is_limited, has_sources = seed % 4 == 1, seed % 4 >= 2
    demand = np.zeros(size)
    for head in [*range(1, size), *rng.integers(1, size, 2 * size)]:
        tail, flow = int(rng.choice(np.setdiff1d(range(size), head))), 0.0
        if head not in G or not G.in_degree(head):
            tail, flow = int(rng.integers(head) * has_sources), unit * rng.integers(0, 9)
        demand[[tail, head]] += -flow, flow
        fee, price = rng.integers(1, 30), rng.integers(0, 6) / (1 + seed % 2)
        lines, cost = [(fee, price)], costs.FixedCharge(fee, price)
        if rng.random() < 0.4:
            lines = [(fee, price + 2), (fee + 6, price)]
            cost = cost + costs.PiecewiseLinear([0, 3, 4], [0, 6, 6])
        limits = {
            "capacity": flow + unit * rng.integers(0, 9),
            "lower": flow * (rng.random() < 0.2),
        }
        G.add_edge(tail, int(head), cost=cost, lines=lines, **(limits if is_limited else {}))
    nx.set_node_attributes(G, dict(enumerate(demand)), "demand")
    problem = flow_problem(G)
    return problem, optimum_by_milp(problem, [lines for *_, lines in G.edges(data="lines")])


def keep_the_first_point(monkeypatch):
    """A good incumbent would hide a false bound."""
    offer = Run.offer
    monkeypatch.setattr(Run, "offer", lambda run, *x: offer(run, *x) if run.x is None else None)


@seeds(2, 60)
def test_every_stop_agrees_with_a_milp_and_the_last_is_a_proof(seeds):
    for seed in seeds:
        problem, optimum = network_of_lines(seed)
        solver = sbb.Solver(problem, "commodity")
        for iterations in (0, 3, 10, 30, 100, 20_000):
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum)
        assert result.success, seed


@pytest.mark.parametrize("merged", [False, True])
@seeds(2, 60)
def test_the_bound_holds_without_a_good_flow(seeds, merged, monkeypatch):
    keep_the_first_point(monkeypatch)
    if merged:
        monkeypatch.setattr(levels.Setting, "most_commodities", lambda *_: 2)
    for seed in seeds:
        problem, optimum = network_of_lines(seed)
        assert sbb.solve(problem, "commodity", max_iter=300).bound <= optimum * (1 + 1e-7), seed


@pytest.mark.parametrize(
    "make_cost",
    [
        lambda length: costs.Power(length, 0.5),
        long(lambda length: costs.Log(length, 3)),
        long(lambda length: costs.Power(length, 0.7) + costs.FixedCharge(length)),
        long(lambda length: lambda x: length * math.sqrt(x)),
    ],
)
def test_curved_costs_are_proved_and_boxes_agree(make_cost):
    small = flow_problem(delaunay_network(8, 0, make_cost))
    by_boxes = sbb.solve(small, "rectangular")
    assert by_boxes.success
    assert_promise(small, sbb.solve(small, "commodity"), by_boxes.fun)
    assert sbb.solve(flow_problem(delaunay_network(40, 0, make_cost)), max_iter=1500).success


def test_many_sources_and_one_sink_cost_what_the_reversed_network_does():
    G = delaunay_network(40, 5)
    backward = G.reverse()
    nx.set_node_attributes(backward, {v: -d for v, d in G.nodes(data="demand")}, "demand")
    there, back = (sbb.solve(flow_problem(H), "commodity", max_iter=1500) for H in (G, backward))
    assert there.success and back.success and back.fun == pytest.approx(there.fun, rel=2e-5)


@pytest.mark.parametrize(
    "G",
    [facility_location(8, 30), lot_sizing(40), transportation(2, 5), long(transportation(3, 6))],
)
@pytest.mark.parametrize("method", ["auto", "commodity", "piecewise"])
def test_layered_networks_are_proved(G, method):
    problem = flow_problem(G)
    each = [
        (data.get("cost") or (lambda x: 0), data.get("weight", 0))
        for *_, data in G.edges(data=True)
    ]
    lines = [[(2 * cost(1) - cost(2), cost(2) - cost(1) + weight)] for cost, weight in each]
    problem = sbb.Problem(
        problem.objective, A_eq=problem.matrix, b_eq=problem.row_upper, bounds=(0, 1e3)
    )
    result = sbb.solve(problem, method, max_iter=20_000)
    assert_promise(problem, result, optimum_by_milp(problem, lines))
    assert result.success


def test_a_memory_limit_weakens_the_bound_and_the_search_goes_on():
    problem = flow_problem(delaunay_network(120, 0))
    free = sbb.solve(problem, "commodity", max_iter=1500)
    short = sbb.solve(problem, "commodity", max_iter=150, memory_limit=200_000)
    assert free.success and short.stop_reason == "iteration_limit"
    assert 0.6 * free.fun < short.bound < 0.99 * free.fun


def test_a_loaded_search_goes_on_from_its_prices(tmp_path):
    problem = flow_problem(delaunay_network(100, 0))
    whole, solver = sbb.solve(problem, "commodity"), sbb.Solver(problem, "commodity")
    half = solver.run(max_iter=2 * whole.nit // 3)
    solver.save(tmp_path / "half")
    rest = sbb.Solver.load(tmp_path / "half", problem).run(max_iter=whole.nit)
    assert not half.success and rest.success and rest.fun == pytest.approx(whole.fun, rel=2e-5)


def test_threads_share_the_kernels_and_none_is_left(monkeypatch):
    problem, callers, step = flow_problem(delaunay_network(60, 0)), set(), dense_splitting.step_arcs
    alone = sbb.solve(problem, "commodity")
    monkeypatch.setattr(threads, "_WORTHWHILE", 0)
    monkeypatch.setattr(
        dense_splitting,
        "step_arcs",
        lambda *given: callers.add(threading.current_thread()) or step(*given),
    )
    together = sbb.solve(problem, "commodity", workers=2)
    assert together.success and together.fun == pytest.approx(alone.fun, rel=2e-5)
    assert sorted(thread.is_alive() for thread in callers) == [False, True]


def test_only_networks_are_taken():
    arc = graph({"s": -4, "t": 4}, [("s", "t", {"cost": costs.Power(3, 0.5)})])
    assert sbb.solve(flow_problem(arc), "commodity").fun == pytest.approx(6)
    for objective, A in (
        (sbb.Quadratic(-np.eye(2)), [[1, 1]]),
        (sbb.Separable([math.sqrt] * 2), [[1, 2]]),
    ):
        with pytest.raises(sbb.ModelError, match="commodity needs a network"):
            sbb.minimize(objective, A, [1], method="commodity")


def test_tightened_bounds_do_not_make_a_transportation_problem_look_infeasible():
    """They leave flows a rounding away from many limits at once. HiGHS finds a flow for 11,246."""
    result = sbb.solve(flow_problem(transportation(12, 30)), max_iter=3)
    assert result.bound <= 11_246 and not result.success
