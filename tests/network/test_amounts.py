"""Decimals that cancel, trickles and loops."""

import math

import networkx as nx
import pytest
from pytest import approx

from anytime_sbb.costs import FixedCharge, Linear, Power, Tiers
from anytime_sbb.network import min_concave_cost_flow as flow

pytestmark = pytest.mark.filterwarnings("ignore:no penalty can be paid")


def line(demands, kind=nx.DiGraph):
    G = nx.path_graph(len(demands), kind)
    nx.set_node_attributes(G, dict(enumerate(demands)), "demand")
    return G


@pytest.mark.parametrize("option", ["supply", "penalty"])
@pytest.mark.parametrize("node", range(3))
@pytest.mark.parametrize(
    "demands", [(-0.3, 0.1, 0.2), (-0.8, 0.7, 0.1), (-1000000.003, 1e6, 0.003)]
)
def test_demands_that_cancel_as_decimals_ask_nothing_of_a_supply_or_a_penalty(
    demands, node, option
):
    G = line(demands)
    G.nodes[node][option] = 1e4
    result = flow(G, cost=Power(1, 0.5), **{option: option})
    assert result.success and result.fun == approx(math.sqrt(-demands[0]) + math.sqrt(demands[2]))


def test_every_alternative_with_a_loop_costs_what_its_flow_does():
    G = line([-2, 2], nx.Graph)
    G.add_edges_from([(0, 1), (0, 0), (1, 1)], cost=Power(2, 0.5), capacity=5)
    for entry in flow(G, pool_size=5).pool:
        assert entry.fun == approx(sum(2 * math.sqrt(entry.flow[u][v]) for u, v in G.edges))


def test_an_edge_that_would_earn_but_can_carry_nothing_is_idle():
    G = line([-0.3, 0.3, 0])
    G[0][1]["cost"] = Tiers([0, 1e9], [FixedCharge(4, -2)])
    G[1][2]["cost"] = Tiers([0, math.inf], [Linear(-7)])
    result = flow(G)
    assert result.success and result.flow[1][2] == 0 and result.fun == approx(3.4)
