"""Undirected edges, plants, optional customers, node costs and commodities."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
from catalogue import seeds
from graph_milp import random_stated_graph
from graphs import all_pairs, graph
from oracle import assert_promise

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, PiecewiseLinear, Power, Quadratic
from anytime_sbb.methods.flows import levels
from anytime_sbb.network import flow_problem, min_concave_cost_flow

ROOT = Power(1, 0.5)


def net_inflows(flow):
    net = dict.fromkeys(flow, 0.0)
    for u in flow:
        for v, amounts in flow[u].items():
            net[u] -= sum(amounts.values())
            net[v] += sum(amounts.values())
    return net


def assert_consistent(G, keywords, result):
    used = result.graph
    paid = sum(data.get("paid", 0) for data in [*used.edges.values(), *used.nodes.values()])
    assert paid == pytest.approx(result.fun)
    assert all(
        result.flow[u][v][key] == x > 0 for u, v, key, x in used.edges(data="flow", keys=True)
    )
    if "commodities" in keywords:
        for (u, v, amount), flow in zip(keywords["commodities"], result.flows, strict=True):
            assert net_inflows(flow) == pytest.approx(
                dict.fromkeys(G, 0) | {u: -amount, v: amount}, abs=1e-9
            )
        for u, v, key in G.edges:
            assert sum(f[u][v][key] for f in result.flows) == pytest.approx(result.flow[u][v][key])
        return
    for node, inflow in net_inflows(result.flow).items():
        demand = G.nodes[node]["demand"]
        met = demand - math.copysign(result.unmet.get(node, 0), demand)
        assert inflow + result.supplied.get(node, 0) == pytest.approx(met, abs=1e-9)
    assert G.is_directed() or not any(used.has_edge(v, u, key) for u, v, key in used.edges)


@seeds(2, 80)
@pytest.mark.parametrize("with_commodities", [False, True])
def test_all_keywords_together_agree_with_a_milp_at_every_stop(seeds, with_commodities):
    for seed in seeds:
        G, keywords, optimum = random_stated_graph(seed, with_commodities=with_commodities)
        if optimum is None:
            with pytest.raises(nx.NetworkXUnfeasible, match=r"n[0-9]"):
                min_concave_cost_flow(G, **keywords)
            continue
        problem = flow_problem(G, **keywords)
        solver = sbb.Solver(problem, "commodity")
        for iterations in (0, 1, 3, 10, 30):
            assert_promise(problem, solver.run(max_iter=iterations), optimum)
        assert_consistent(G, keywords, min_concave_cost_flow(G, **keywords, max_iter=1))
        result = min_concave_cost_flow(G, **keywords, max_iter=100_000)
        assert result.success and result.fun == pytest.approx(optimum, rel=2e-5)
        assert_consistent(G, keywords, result)


def test_undirected_pipes_share_a_trunk():
    G = graph({"s": -3, "a": 1, "b": 2}, [], nx.Graph)
    G.add_weighted_edges_from([("s", "a", 4), ("s", "b", 5), ("b", "a", 1.5)], "length")
    result = min_concave_cost_flow(G, cost=ROOT, scale="length")
    assert result.fun == pytest.approx(9.049524)
    assert result.flow == {"s": {"a": 3, "b": 0}, "a": {"s": 0, "b": 2}, "b": {"s": 0, "a": 0}}
    assert result.graph["a"]["b"] == {"flow": 2, "paid": pytest.approx(1.5 * 2**0.5), "length": 1.5}
    assert result.graph.nodes["b"] == {"demand": 2} and len(result.graph.edges) == 2


@pytest.mark.parametrize(("most", "optimum"), [(10, 17), (1e9, 17), (math.inf, 17), (6, 23)])
def test_spare_supply_and_the_cost_of_opening(most, optimum):
    G = graph({"a": 4, "b": 5}, [])
    G.add_node("p", most=most, opening=FixedCharge(8))
    G.add_node("q", most=10, opening=FixedCharge(3))
    G.add_weighted_edges_from([("p", "a", 1), ("p", "b", 1), ("q", "a", 2), ("q", "b", 3)])
    result = min_concave_cost_flow(G, supply="most", node_cost="opening", max_iter=2000)
    assert result.success and result.fun == pytest.approx(optimum)
    assert result.supplied == {"p": min(most, 9), "q": 9 - min(most, 9)}


def test_not_every_customer_pays():
    G = graph({"a": 3, "b": 1}, [("s", "a", {"fixed": 10}), ("s", "b", {"fixed": 10})])
    nx.set_node_attributes(G, {"s": {"supply": math.inf}, "a": {"penalty": 5}, "b": {"penalty": 5}})
    result = min_concave_cost_flow(G, fixed="fixed", supply="supply", penalty="penalty")
    assert result.fun == pytest.approx(15) and result.unmet == {"a": 0, "b": 1}


def test_traffic_both_ways_shares_a_cable():
    pairs = [("a", "b", 9), ("b", "a", 16), ("a", "a", 1), ("a", "b", 0)]
    result = min_concave_cost_flow(nx.Graph(["ab"]), cost=math.sqrt, commodities=pairs)
    assert result.fun == pytest.approx(5) and result.flow == {"a": {"b": 9}, "b": {"a": 16}}
    flows = pickle.loads(pickle.dumps(result.flows))
    assert [(flow["a"]["b"], flow["b"]["a"]) for flow in flows] == [(9, 0), (0, 16), (0, 0), (0, 0)]


@pytest.mark.parametrize(
    "cost", [PiecewiseLinear([0, 1, 2], [7, 9, 10]), lambda x: 7 + min(2 * x, 1 + x)]
)
def test_an_idle_cost_counts_once_on_an_undirected_edge(cost):
    for demands in ({0: -2, 1: 2}, {0: 2, 1: -2}):
        assert min_concave_cost_flow(graph(demands, [(0, 1)], nx.Graph), cost=cost).fun == 10


def test_a_flat_end_that_rounding_has_tilted_keeps_its_bound():
    x = np.append(0, np.geomspace(1, 400, 10))
    curve = PiecewiseLinear([*x, 800], [*(np.sqrt(x) - x / 40), 10])
    for length in np.linspace(0.1, 1, 6):
        G = graph({0: -5, 1: 2, 2: 3}, [(0, 1), (1, 2), (2, 0)], nx.Graph)
        assert min_concave_cost_flow(G, cost=length * curve, max_iter=500).success


@pytest.mark.parametrize("keywords", [{}, {"commodities": [("s", "t", 4)]}])
def test_a_joint_cost_takes_the_amounts_either_way(keywords):
    G = graph(
        {} if keywords else {"s": -4, "t": 4}, ["ta", "as", ("s", "t", {"weight": 1})], nx.Graph
    )
    joint = [("a", "t"), ("s", "a")], lambda y: math.sqrt(y[0] + 1.25 * y[1])
    assert min_concave_cost_flow(G, joint_cost=joint, **keywords).fun == pytest.approx(3)


def test_commodities_fill_a_lower_bound_and_split_at_a_capacity():
    G = nx.DiGraph([(0, 1, {"capacity": 3}), (0, 2), (2, 1), (1, 0, {"lower": 1})])
    result = min_concave_cost_flow(G, cost=ROOT, commodities=[(0, 1, 4)])
    assert result.success and result.fun == pytest.approx(1 + 2 * 5**0.5)
    assert result.flows[0] == result.flow


def test_merged_commodities_and_a_checkpoint_keep_the_bound_valid(monkeypatch, tmp_path):
    G, keywords = all_pairs(9)
    problem = flow_problem(G, **keywords)
    optimum = sbb.solve(problem, "commodity", max_iter=2000)
    assert optimum.success
    monkeypatch.setattr(levels, "_FIRST_PAIRS", 0)
    monkeypatch.setattr(levels, "_LEAST_COMMODITIES", 2)
    solver = sbb.Solver(problem, "commodity")
    for _ in range(100):
        if (result := solver.run(max_iter=40)).success:
            break
        assert_promise(problem, result, optimum.fun)
        solver.save(tmp_path / "run.npz")
        solver = sbb.Solver.load(tmp_path / "run.npz", problem)
    assert result.success and result.fun == pytest.approx(optimum.fun, rel=2e-5)
    short = sbb.solve(problem, "commodity", memory_limit=8000, max_iter=300)
    assert 0 < short.bound <= optimum.fun * (1 + 1e-9)


def test_commodities_go_to_workers():
    G, keywords, optimum = random_stated_graph(1, with_commodities=True)
    result = min_concave_cost_flow(G, **keywords, workers=2, max_iter=20_000)
    assert result.success and result.fun == pytest.approx(optimum, rel=2e-5)


def plant(kind=nx.DiGraph, edge=None, **at_plant):
    G = graph({"a": 4, "b": 5}, [("p", "a", edge or {}), ("a", "b")], kind)
    G.nodes["p"].update({"supply": 20, "most": 20, "opening": Linear(1)} | at_plant)
    return G


PLANT = {"supply": "supply", "node_capacity": "most", "node_cost": "opening"}
INFEASIBLE = nx.NetworkXUnfeasible


@pytest.mark.parametrize(
    ("G", "keywords", "error", "cause"),
    [
        (plant(supply=6), PLANT, INFEASIBLE, r"is 9, but at most 6 .* the supply of \{'p'\}"),
        (plant(most=7), PLANT, INFEASIBLE, r"is 9, but at most 7 .* the capacity of \{'p'\}"),
        (plant(demand=-12), PLANT, INFEASIBLE, r"supply of the nodes \{'a', 'b', 'p'\} is 3"),
        (plant(supply=-1), PLANT, sbb.ModelError, "'supply' of node 'p' must be at least 0"),
        (plant(opening=8), PLANT, sbb.ModelError, r"node 'p'.*FixedCharge\(8\)"),
        (plant(opening=Power(1, 2)), PLANT, sbb.NotConcaveError, "of node 'p'"),
        (plant(nx.Graph, {"weight": -1}), PLANT, sbb.ModelError, r"edge \('a', 'p'\) does"),
        (plant(nx.Graph, {"cost": Quadratic(-1, 50)}), PLANT, sbb.ModelError, "give it a capacity"),
        (plant(nx.Graph, {"lower": 1}), PLANT, sbb.ModelError, "needs a direction"),
        (plant(), PLANT | {"commodities": [("p", "a", 1)]}, sbb.ModelError, "supply does not go"),
        (nx.path_graph(2), {"commodities": [(0, 2, 1)]}, sbb.ModelError, "2, which is not a node"),
        (nx.path_graph(2), {"commodities": [(0, 1)]}, sbb.ModelError, "triples"),
        (nx.path_graph(2), {"commodities": [(0, 1, -1)]}, sbb.ModelError, "negative"),
        (nx.path_graph(2), {"commodities": []}, sbb.ModelError, "empty"),
        (nx.path_graph(2), {"weight": math.sqrt}, sbb.ModelError, "weight= takes the name"),
        (nx.DiGraph(["ab"]), {"commodities": [("b", "a", 1)]}, INFEASIBLE, "from 'b' to 'a'"),
        (
            nx.Graph([("a", "b", {"capacity": 5}), "bc"]),
            {"commodities": [("a", "c", 3), ("b", "a", 4)]},
            INFEASIBLE,
            r"by 2 in all, as at \{edge \('a', 'b'\)\}",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_an_error_speaks_of_the_users_nodes_and_edges(G, keywords, error, cause):
    with pytest.raises(error, match=cause):
        min_concave_cost_flow(G, **keywords)


def one_edge(on_edge, **on_target):
    G = graph({"s": -4, "t": 4}, [("s", "t", on_edge)])
    G.nodes["t"].update(on_target)
    return G


@pytest.mark.parametrize(
    ("G", "keywords", "message"),
    [
        (one_edge({"weight": 1, "fixed": 7}), {}, "pass fixed='fixed'"),
        (one_edge({"weight": 1, "fixed_cost": 7}), {}, "pass fixed='fixed_cost'"),
        (one_edge({"weight": 1, "exponent": 0.5}), {}, r"cost=Power\(1, exponent\)"),
        (one_edge({"weight": 1, "Capacity": 9}), {}, "pass capacity='Capacity'"),
        (one_edge({"wieght": 3}), {"cost": ROOT}, "rename it to 'weight'"),
        (one_edge({"weight": 1}, capacity=2), {}, "pass node_capacity='capacity'"),
        (one_edge({"weight": 1}, penalty=2), {}, "pass penalty='penalty'"),
        (one_edge({"weight": 1}, fine=0.5), {"penalty": "fine"}, "give the source a supply"),
        (one_edge({"weight": 1}), {"fixed": "fee"}, "fixed='fee' names no attribute"),
        (one_edge({"weight": 1, "km": 2}), {"scale": "km"}, "has no cost to multiply"),
        (one_edge({"cost": ROOT}), {"cost": ROOT}, "'cost' is ignored"),
        (one_edge({"weight": 1}), {"commodities": [("s", "t", 1)]}, "'demand' is ignored"),
        (one_edge({"km": 2}), {}, "costs nothing.*scale='km'"),
        (nx.DiGraph([(0, 1, {"weight": 1})]), {}, "nothing is to be sent"),
    ],
)
def test_nothing_is_ignored_in_silence(G, keywords, message):
    with pytest.warns(UserWarning, match=message) as caught:
        flow_problem(G, **keywords)
    assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_bystanders_blanks_and_prices_named_cost_draw_no_message():
    G = one_edge(
        {"cost": 3, "height": 9, "power": 2, "name": "x", "capacity": math.nan}, pos=(1, 2)
    )
    assert min_concave_cost_flow(G, weight="cost").fun == 12
