"""Dual ascent, the sparse splitting and the heuristics for trees, beside HiGHS on the strong model."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from catalogue import seeds
from oracle import assert_promise
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb.methods.flows import levels, relaxation
from anytime_sbb.model.standard import flow_structure
from anytime_sbb.network import flow_problem
from anytime_sbb.search.run import Run

KEYWORDS = {name: name for name in ("fixed", "supply", "penalty")}


def sites(rng, count=9, customers=14):
    """Random prices make the LP fractional. Some sites are fed by others, and some sales earn."""
    G, revenue = nx.DiGraph(), rng.choice([0, 0, 2, 30])
    for i in range(count):
        G.add_edge("root" if i < 6 else i - 3, i, fixed=rng.uniform(40, 60))
        for j in range(count, count + customers):
            G.add_edge(i, j, weight=rng.uniform(1, 12) - revenue)
    G.add_nodes_from(
        (j, {"demand": rng.integers(5, 25) / 10}) for j in range(count, count + customers)
    )
    G.nodes["root"]["supply"] = rng.choice([math.inf, 1e9])
    return G


def streets(rng, side=4):
    """Some houses may go without, and some streets have a price for each unit."""
    G, has_fines = nx.grid_2d_graph(side, side).to_directed(), rng.random() < 0.7
    for *_, data in G.edges(data=True):
        data.update(fixed=float(rng.integers(4, 9)), weight=rng.choice([0, 0, 0.1]))
    for _, data in G.nodes(data=True):
        data["demand"] = rng.choice([0, 0.3, 2, 7])
        data["penalty"] = rng.uniform(0.5, 5) if has_fines and rng.random() < 0.8 else math.inf
    G.add_edge("root", (0, 0))
    G.nodes["root"]["supply"] = math.inf
    return G


def strong_optimum(G):
    """Each sink has a flow of its own, over arcs that are paid for, or else pays its penalty."""
    edges, nodes = list(G.edges(data=True)), [v for v in G if v != "root"]
    balance = nx.incidence_matrix(G, [*nodes, "root"], list(G.edges), oriented=True).tocsr()[:-1]
    sinks = [i for i, v in enumerate(nodes) if G.nodes[v].get("demand")]
    amounts, fines = (
        np.array([G.nodes[nodes[i]].get(name, math.inf) for i in sinks])
        for name in ("demand", "penalty")
    )
    fees, prices = (
        np.array([data.get(key, 0) for *_, data in edges]) for key in ("fixed", "weight")
    )
    each, m = sparse.eye_array(len(sinks)), len(edges)
    unmet = sparse.block_diag([np.eye(len(nodes))[:, [i]] for i in sinks])
    links = [
        -sparse.vstack([sparse.eye_array(m)] * len(sinks)),
        sparse.eye_array(m * len(sinks)),
        None,
    ]
    A = sparse.bmat([[None, sparse.kron(each, balance), unmet], links], format="csr")
    wanted, none = unmet @ np.ones(len(sinks)), np.zeros(m * len(sinks))
    return milp(
        np.concatenate([fees, np.kron(amounts, prices), np.nan_to_num(amounts * fines, posinf=0)]),
        constraints=LinearConstraint(
            A, np.append(wanted, none - math.inf), np.append(wanted, none)
        ),
        bounds=Bounds(0, np.append(np.ones(m + len(none)), np.isfinite(fines))),
        integrality=np.arange(A.shape[1]) < m,
        options={"mip_rel_gap": 0},
    ).fun


def drawn(seed):
    G = (sites, streets)[seed % 2](np.random.default_rng(seed))
    optimum, unit = strong_optimum(G), (1, 1e6, 1e-3)[seed % 3]
    for data in (*G.edges.values(), *G.nodes.values()):
        data.update(
            {key: unit * data[key] for key in ("fixed", "weight", "penalty") if key in data}
        )
    keywords = {key: key for key in KEYWORDS if seed % 2 or key != "penalty"}
    return flow_problem(G, **keywords), unit * optimum


@pytest.mark.parametrize("stays_sparse", [False, True])
@seeds(4, 60)
def test_every_stop_agrees_with_highs_and_the_last_is_a_proof(seeds, stays_sparse, monkeypatch):
    if stays_sparse:
        monkeypatch.setattr(levels, "_SPARSE_COST", 0)
    for seed in seeds:
        problem, optimum = drawn(seed)
        solver = sbb.Solver(problem, "commodity")
        for iterations in (0, 2, 5, 10, 30, 20_000):
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum)
        assert result.success, seed


@seeds(4, 60)
def test_the_bound_holds_and_comes_close_without_a_good_flow(seeds, monkeypatch):
    offer = Run.offer
    monkeypatch.setattr(Run, "offer", lambda run, *x: offer(run, *x) if run.x is None else None)
    monkeypatch.setattr(levels, "_SPARSE_COST", 0)
    for seed in seeds:
        problem, optimum = drawn(seed)
        bound = sbb.solve(problem, "commodity", max_iter=400).bound
        assert -1e-7 <= (optimum - bound) / abs(optimum) < 0.15, seed


@seeds(4, 40)
def test_the_heuristics_come_close_with_dual_ascent_alone(seeds, monkeypatch):
    prepare = relaxation.Relaxation._prepare
    monkeypatch.setattr(
        relaxation.Relaxation, "_prepare", lambda self: iter(()) if self._ascent else prepare(self)
    )
    for seed in seeds:
        problem, optimum = drawn(seed)
        result = sbb.solve(problem, "commodity", max_iter=150, rng=seed)
        assert result.gap < 0.3 and result.fun <= optimum + 0.02 * abs(optimum), seed


def test_a_branch_is_built_only_if_its_houses_pay_for_it_together():
    G = nx.Graph()
    G.add_node("plant", supply=math.inf)
    for street, fee in ("north", 95), ("south", 105):
        G.add_edge("plant", street, fixed=fee)
        for house in range(20):
            G.add_node((street, house), demand=3, penalty=2)
            G.add_edge(street, (street, house), fixed=1)
    result = sbb.network.min_concave_cost_flow(G, **KEYWORDS, max_iter=10)
    assert result.success and result.fun == pytest.approx(95 + 20 + 120)


def test_the_first_bound_has_the_shortest_paths_at_the_linear_costs(monkeypatch):
    rng, G = np.random.default_rng(0), nx.grid_2d_graph(12, 12).to_directed()
    nx.set_node_attributes(G, dict.fromkeys(G, 1) | {(0, 0): 1 - len(G)}, "demand")
    nx.set_edge_attributes(G, {edge: rng.uniform(1, 2) for edge in G.edges}, "weight")
    paths = sum(nx.single_source_dijkstra_path_length(G, (0, 0)).values())
    curve, pairs = sbb.costs.Power(0.01, 0.5), [((0, 0), node, 1) for node in G if node != (0, 0)]
    assert sbb.solve(problem := flow_problem(G, cost=curve), max_iter=0).bound >= paths
    monkeypatch.setattr(flow_structure, "LARGEST_MILP", 100)
    assert sbb.solve(problem, max_iter=0).bound >= paths
    nx.set_node_attributes(G, 0, "demand")
    assert sbb.solve(flow_problem(G, cost=curve, commodities=pairs), max_iter=20).bound >= paths


def best_choice(G, count):
    """Of `sites`, by trying every set of them. One that another feeds needs that one open."""
    customers = [j for j, amount in G.nodes(data="demand") if amount]
    serving = np.array(
        [[G[i][j]["weight"] * G.nodes[j]["demand"] for j in customers] for i in range(count)]
    )
    fees = np.array([fee for i in range(count) for *_, fee in G.in_edges(i, data="fixed")])
    choices = (np.array(each) for each in itertools.product((False, True), repeat=count))
    allowed = (
        is_open for is_open in choices if is_open.any() and (is_open[6:] <= is_open[3:-3]).all()
    )
    return min(fees[is_open].sum() + serving[is_open].min(axis=0).sum() for is_open in allowed)


def test_a_saved_sparse_search_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(levels, "_SPARSE_COST", 0)
    problem = flow_problem(
        G := sites(np.random.default_rng(1), 12, 40), fixed="fixed", supply="supply"
    )
    solver = sbb.Solver(problem, "commodity")
    assert not solver.run(max_iter=25).success
    solver.save(tmp_path / "early")
    result = sbb.Solver.load(tmp_path / "early", problem).run(max_iter=20_000)
    assert result.success and result.fun == pytest.approx(best_choice(G, 12), rel=2e-5)
