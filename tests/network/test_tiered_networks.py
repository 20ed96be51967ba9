import math

import networkx as nx
import pytest
from catalogue import long

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Power, Tiers
from anytime_sbb.network import flow_problem, min_concave_cost_flow
from tests.network.tiered_graphs import random_tiered_graph

PIPES = Tiers([0, 10, 40], [FixedCharge(3), FixedCharge(5)])
LEAST = Tiers([0, 20, 80], [None, Linear(1)])
DISCOUNT = Tiers([0, 100, 1e9], [Linear(5), Linear(1)])


def graph(kind, demands, *edges):
    G = kind()
    G.add_nodes_from((node, {"demand": amount}) for node, amount in demands.items())
    G.add_edges_from(edges)
    return G


def check_against_a_milp(seed, with_commodities, **options):
    G, keywords, optimum = random_tiered_graph(seed, with_commodities=with_commodities)
    if optimum is None:
        with pytest.raises(nx.NetworkXUnfeasible):
            min_concave_cost_flow(G, **keywords, **options)
        return
    result = min_concave_cost_flow(G, **keywords, **options, max_iter=200_000)
    assert result.success and result.fun == pytest.approx(optimum, rel=2e-5, abs=1e-4)
    assert result.bound <= optimum + 1e-4
    places = [*result.graph.edges.values(), *result.graph.nodes.values()]
    assert sum(data.get("paid", 0) for data in places) == pytest.approx(result.fun)


@pytest.mark.parametrize("with_commodities", [False, True])
@pytest.mark.parametrize("seed", [0, 1, long(2)])
def test_tiers_with_every_keyword_match_a_milp(seed, with_commodities):
    check_against_a_milp(seed, with_commodities)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["auto", "rectangular", "piecewise"])
@pytest.mark.parametrize("with_commodities", [False, True])
@pytest.mark.parametrize("seed", range(3, 60))
def test_many_more_match_it(seed, with_commodities, method):
    check_against_a_milp(seed, with_commodities, method=method)


def test_pipes_come_in_sizes():
    edges = ("s", "t", {"cost": PIPES}), ("s", "t", {"weight": 0.8})
    G = graph(nx.MultiDiGraph, {"s": -12, "t": 12}, *edges)
    result = min_concave_cost_flow(G)
    assert result.success and result.fun == pytest.approx(4.6)
    assert result.flow["s"]["t"] == {0: 10, 1: 2}
    assert result.graph.edges["s", "t", 0]["paid"] == 3


def test_a_plant_has_a_least_size():
    G = graph(nx.DiGraph, {"town": 12}, ("plant", "town"), ("plant", "sea"), ("market", "town"))
    G.nodes["plant"].update(supply=math.inf, cost=Tiers([0, 20, 80], [None, Power(2, 0.7)]))
    G.nodes["market"].update(supply=math.inf, cost=Linear(1.5))
    G.nodes["sea"].update(demand=1e9, penalty=0)
    keywords = {"supply": "supply", "penalty": "penalty", "node_cost": "cost"}
    result = min_concave_cost_flow(G, **keywords, max_iter=2000)
    assert result.success and result.fun == pytest.approx(16.283621)
    assert result.supplied == {"plant": 20, "market": 0}


@pytest.mark.parametrize(("tiers", "carried"), [(LEAST, 20), (DISCOUNT, 100)])
@pytest.mark.parametrize("pairs", [None, [("s", "t", 15)]])
def test_flow_circles_to_reach_a_tier(tiers, carried, pairs):
    edges = ("s", "t", {"cost": tiers}), ("t", "s")
    amount = 15 if tiers is LEAST else 30
    G = graph(nx.DiGraph, {} if pairs else {"s": -amount, "t": amount}, *edges)
    result = min_concave_cost_flow(G, commodities=pairs and [("s", "t", amount)])
    assert result.success and result.flow == {"s": {"t": carried}, "t": {"s": carried - amount}}


@pytest.mark.parametrize("on_node", [False, True])
def test_an_undirected_edge_does_not_reach_a_tier_by_going_both_ways(on_node):
    G = graph(nx.Graph, {"s": -90, "t": 90}, ("s", "t"))
    (G.nodes["t"] if on_node else G.edges["s", "t"])["cost"] = DISCOUNT
    result = min_concave_cost_flow(G, node_cost="cost" if on_node else None, max_iter=2000)
    assert result.success and result.fun == 450 and result.flow["t"]["s"] == 0


def test_decimals_that_add_up_to_a_limit_reach_it():
    least = Tiers([0, 0.8, 2], [None, FixedCharge(1)])
    G = graph(nx.DiGraph, {"a": 0.7, "b": 0.1}, ("s", "a", {"cost": least}), ("a", "b"))
    G.nodes["s"]["supply"] = 1e9
    assert min_concave_cost_flow(G, supply="supply").fun == 1
    size = Tiers([0, 0.3, 2], [FixedCharge(1), FixedCharge(2)])
    G = graph(nx.DiGraph, {}, ("s", "t", {"cost": size}), ("r", "s"))
    result = min_concave_cost_flow(G, commodities=[("s", "t", 0.1), ("r", "t", 0.2)])
    assert result.fun == result.graph.edges["s", "t"]["paid"] == 1


@pytest.mark.parametrize(
    ("kind", "data", "pairs", "words"),
    [
        (
            nx.DiGraph,
            {"cost": LEAST},
            None,
            r"not allow, among \{edge \('s', 't'\) between 0 and 20",
        ),
        (nx.Graph, {"cost": LEAST}, None, r"among \{edge \('s', 't'\) between 0 and 20\}"),
        (nx.DiGraph, {"cost": LEAST}, [("s", "t", 12)], "between 0 and 20"),
        (nx.DiGraph, {"cost": Tiers([0, 10], [Linear(1)])}, None, "at most 10 can reach"),
        (nx.DiGraph, {"cost": LEAST, "lower": 1, "capacity": 15}, None, "from 1 to 15, but its"),
    ],
)
def test_a_network_without_a_flow_says_why(kind, data, pairs, words):
    G = graph(kind, {} if pairs else {"s": -12, "t": 12}, ("s", "t", data))
    with pytest.raises(nx.NetworkXUnfeasible, match=words):
        min_concave_cost_flow(G, commodities=pairs)


def test_what_would_be_wrong_is_refused():
    G = graph(nx.Graph, {}, ("s", "t", {"cost": DISCOUNT}))
    with pytest.raises(sbb.ModelError, match="to and fro on an undirected edge"):
        flow_problem(G, commodities=[("s", "t", 90)])
    G = graph(nx.Graph, {"s": -1, "t": 1}, ("s", "t"))
    with pytest.raises(sbb.ModelError, match="no cost may fall"):
        flow_problem(G, cost=Tiers([0, 5, math.inf], [Linear(1), Linear(-1)]))
    with pytest.raises(sbb.ModelError, match="cannot take Tiers; use auto"):
        min_concave_cost_flow(G, cost=PIPES, method="commodity")


def test_a_last_tier_that_falls_for_ever_on_a_cycle_is_unbounded():
    G = graph(nx.DiGraph, {"s": -1, "t": 1}, ("s", "t"), ("t", "s"))
    with pytest.raises(nx.NetworkXUnbounded):
        min_concave_cost_flow(G, cost=Tiers([0, 5, math.inf], [Linear(1), Linear(-1)]))


def test_a_stop_before_the_first_flow_leaves_none():
    edges = ("s", "t", {"cost": LEAST}), ("t", "s")
    result = min_concave_cost_flow(graph(nx.DiGraph, {"s": -9, "t": 9}, *edges), time_limit=0)
    assert result.x is result.flow is result.graph is None and result.pool == []


def test_alternatives_have_their_flows():
    edges = (("s", "t", {"cost": FixedCharge(fee)}) for fee in (1, 2, 3))
    G = graph(nx.MultiDiGraph, {"s": -1, "t": 1}, *edges)
    result = min_concave_cost_flow(G, pool_size=2)
    best, second = result.pool
    assert (best.fun, second.fun) == (1, 2) and best.flow == result.flow
    assert second.flow["s"]["t"] == {0: 0, 1: 1, 2: 0}
    assert list(second.graph.edges(data="paid")) == [("s", "t", 2)]
    assert sbb.plot.flow(G, second).get_title() == "cost 2"


def test_commodities_that_only_swap_their_ways_are_no_alternative():
    pipe = {"cost": FixedCharge(1), "capacity": 1}
    G = graph(nx.MultiDiGraph, {}, ("a", "s"), ("b", "s"), ("s", "t", pipe), ("s", "t", pipe))
    result = min_concave_cost_flow(G, commodities=[("a", "t", 1), ("b", "t", 1)], pool_size=3)
    assert [entry.fun for entry in result.pool] == [2]
