import copy
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from catalogue import each_method, long, seeds
from graphs import graph, hub, load_network, random_graph
from oracle import assert_promise, vertices

import anytime_sbb as sbb
from anytime_sbb import costs
from anytime_sbb.meter import Meter
from anytime_sbb.methods.registry import METHODS
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem, min_concave_cost_flow


def outcome(function, G, **options):
    try:
        return function(G, **options)
    except (nx.NetworkXUnfeasible, nx.NetworkXUnbounded) as error:
        return type(error)


@seeds(100, 400)
def test_linear_costs_agree_with_networkx_on_whole_and_on_decimal_data(seeds):
    seen = set()
    for seed in seeds:
        size = 2 + seed % 9
        G = random_graph(np.random.default_rng(seed), size, 5 * size)
        unit = 0.1 if seed % 2 else 1
        ours = outcome(
            min_concave_cost_flow, random_graph(np.random.default_rng(seed), size, 5 * size, unit)
        )
        # networkx may not end on an unbounded graph, so it gets capacities that only those fill.
        capped = G.copy()
        for *_, data in capped.edges(data=True):
            data.setdefault("capacity", 10**6)
        expected = outcome(nx.min_cost_flow_cost, capped)
        if not isinstance(expected, type) and expected < -(10**5):
            expected = nx.NetworkXUnbounded
        seen.add(expected if isinstance(expected, type) else None)
        if isinstance(expected, type):
            assert ours is expected, seed
        else:
            assert ours.success and ours.fun == pytest.approx(unit * expected, abs=1e-9), seed
            total = sum(ours.flow[u][v][k] * w for u, v, k, w in G.edges(keys=True, data="weight"))
            assert total == pytest.approx(ours.fun, abs=1e-9)
    assert len(seen) == 3


def small_concave_network(seed):
    """With its optimum, by enumerating the vertices of the flows that the graph itself allows."""
    rng = np.random.default_rng(seed)
    G = random_graph(rng, 4, 8)
    for *_, data in G.edges(data=True):
        a = rng.uniform(0.5, 6)
        choices = [
            costs.Power(a, 0.5),
            costs.FixedCharge(a),
            costs.Log(a),
            costs.Power(a, 0.7).__call__,
        ]
        data["cost"] = choices[rng.integers(4)]
        if "capacity" not in data:
            data["weight"] = abs(data["weight"])
        elif data["capacity"] > 1 and rng.random() < 0.2:
            data["lower"] = 1
    problem = flow_problem(G)
    upper = np.array([limit for *_, limit in G.edges(data="capacity", default=np.inf)])
    corners = vertices(
        problem.matrix.toarray(), problem.row_lower, problem.row_upper, problem.lower, upper
    )
    return problem, min(map(problem.objective, corners), default=None)


@pytest.fixture(scope="module", params=[85, long(150)])
def small_networks(request):
    cases = map(small_concave_network, range(request.param))
    return [case for case in cases if case[1] is not None]


@pytest.mark.parametrize("method", ["auto", "rectangular", "piecewise", "omega"])
def test_concave_costs_agree_with_enumeration_at_every_stop(small_networks, method):
    assert len(small_networks) > 20
    for problem, optimum in small_networks:
        solver = sbb.Solver(problem, method)
        for iterations in (0, 2, 2000):
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum)
        assert result.success


@each_method
def test_every_method_runs_on_a_network(options):
    result = min_concave_cost_flow(hub(), max_iter=300, **options)
    assert result.fun == pytest.approx(23.656854) and result.bound <= result.fun


def test_a_hub_pays_only_when_shared_and_the_graph_is_not_modified():
    G = hub(lambda price, power: lambda x: price * x**power)
    before = copy.deepcopy(nx.to_dict_of_dicts(G))
    result = min_concave_cost_flow(G)
    assert result.success and nx.to_dict_of_dicts(G) == before
    assert result.flow == {"s": {"a": 0, "b": 0, "h": 16}, "a": {}, "b": {}, "h": {"a": 8, "b": 8}}


def test_fixed_fees_on_parallel_arcs():
    arcs = [
        {"cost": costs.FixedCharge(0.2, 0.027)},
        {"cost": costs.FixedCharge(0.9, 0.005), "capacity": 60},
        {"cost": costs.FixedCharge(2.5)},
    ]
    G = graph({"s": -100, "t": 100}, [("s", "t", arc) for arc in arcs], nx.MultiDiGraph)
    result = min_concave_cost_flow(G)
    assert result.fun == pytest.approx(2.48) and result.flow["s"]["t"] == {0: 40, 1: 60, 2: 0}


def test_decimal_demands_balance_and_their_rounding_pays_no_fee():
    path = [("s", "a", {"weight": 1}), ("a", "b", {"weight": 1})]
    fee = [("b", "z", {"cost": costs.FixedCharge(9)}), ("z", "s", {"cost": costs.FixedCharge(9)})]
    for edges in (path, path + fee):
        result = min_concave_cost_flow(graph({"s": -0.3, "a": 0.1, "b": 0.2}, edges))
        assert result.success and result.fun == pytest.approx(0.5)


def test_float_capacities_on_a_negative_cycle():
    edges = [
        (i, (i + 1) % 3, {"weight": -1, "capacity": c}) for i, c in enumerate([0.17, 0.88, 1.03])
    ]
    assert min_concave_cost_flow(graph({}, edges)).fun == pytest.approx(-0.51)


def test_demand_on_the_edges_draws_a_warning():
    with pytest.warns(UserWarning, match="'demand'"):
        min_concave_cost_flow(graph({}, [(0, 1, {"demand": 3})]))


def test_a_cycle_whose_cost_falls_in_the_end_is_unbounded_unless_it_is_outweighed():
    falling = {"cost": costs.Power(5, 0.5), "weight": -0.1}
    with pytest.raises(nx.NetworkXUnbounded):
        min_concave_cost_flow(graph({}, [(0, 1, falling), (1, 0, {})]))
    G = graph({0: -4, 1: 4}, [(0, 1, falling), (1, 0, {"weight": 0.1})])
    result = min_concave_cost_flow(G)
    assert result.success and result.fun == pytest.approx(9.6)


def test_a_graph_without_edges():
    assert min_concave_cost_flow(graph({"a": 0}, [])).flow == {"a": {}}
    assert min_concave_cost_flow(nx.DiGraph()).fun == 0


@pytest.mark.parametrize(
    ("G", "error", "cause"),
    [
        (graph({0: -2, 1: 3}, [(0, 1)]), nx.NetworkXUnfeasible, "sum to 1"),
        (
            graph({"s": -9, "a": 2, "b": 3, "c": 4}, [("s", "a", {"capacity": 4}), "ab", "sc"]),
            nx.NetworkXUnfeasible,
            r"\{'a', 'b'\} is 5, but at most 4",
        ),
        (graph({0: -1, 1: 1}, []), nx.NetworkXUnfeasible, r"\{1\} is 1, but at most 0"),
        (graph({}, [(0, 1, {"lower": 2})]), nx.NetworkXUnfeasible, "lower bounds"),
        (graph({}, [(0, 1, {"lower": 2, "capacity": 1})]), sbb.ModelError, r"edge \(0, 1\)"),
        (graph({}, [(0, 1, {"weight": "3"})]), sbb.ModelError, r"'weight' of edge \(0, 1\)"),
        (graph({"a": math.nan}, []), sbb.ModelError, "node 'a'"),
        (graph({}, [(0, 1, {"cost": 3})]), sbb.ModelError, "pass weight='cost'"),
        (hub(lambda price, _: costs.Power(price, 2)), sbb.NotConcaveError, "edge"),
        (hub(lambda price, _: lambda x: price * x * x), sbb.NotConcaveError, "edge"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_the_error_names_the_cause(G, error, cause):
    with pytest.raises(error, match=cause):
        min_concave_cost_flow(G)


@pytest.mark.parametrize("with_fee", [False, True])
def test_a_joint_production_cost(with_fee):
    def production(y):
        return 6 * math.sqrt(y[0] + 2 * y[1]) + 2 * math.sqrt(y[1] + y[2])

    prices = [[1, 4], [2, 1], [3, 2]]
    edges = [("s", plant, {"capacity": 6}) for plant in range(3)]
    edges += [(i, m, {"weight": prices[i][k]}) for i in range(3) for k, m in enumerate("ab")]
    G = graph({"s": -9, "a": 4, "b": 5}, edges)
    if with_fee:
        G[2]["b"]["cost"] = costs.FixedCharge(4)
    joint = [("s", plant) for plant in range(3)], production
    problem = flow_problem(G, joint_cost=joint)
    assert len(Model(problem, Meter()).variables) == 3 + with_fee
    corners = vertices(
        problem.matrix.toarray(), problem.row_lower, problem.row_upper, problem.lower, problem.upper
    )
    result = min_concave_cost_flow(G, joint_cost=joint)
    assert result.success and result.fun == pytest.approx(min(map(problem.objective, corners)))
    with pytest.raises(sbb.ModelError, match="not an edge"):
        flow_problem(G, joint_cost=([("s", "a")], sum))


@pytest.mark.parametrize(
    "name", ["bk4x3", "CCNFP12g1a_fc", "ex2_1_8", *map(long, ["bal8x12", "cap41", "gr4x6"])]
)
def test_public_networks_are_proved(instances, name):
    G, optimum = load_network(instances / "network" / f"{name}.json")
    result = min_concave_cost_flow(G, max_iter=50_000)
    assert_promise(flow_problem(G), result, optimum)
    assert result.success


def test_a_problem_whose_arrays_arrive_read_only_is_solved():
    problem, buffers = flow_problem(hub()), []
    pickled = pickle.dumps(problem, protocol=5, buffer_callback=buffers.append)
    received = pickle.loads(pickled, buffers=[bytes(buffer) for buffer in buffers])
    assert not received.lower.flags.writeable
    for method in METHODS:
        assert sbb.solve(received, method, max_iter=30).fun == pytest.approx(23.656854)
