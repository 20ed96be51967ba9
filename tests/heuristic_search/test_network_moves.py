import networkx as nx
import numpy as np
from graphs import delaunay_network, facility_location

import anytime_sbb as sbb
from anytime_sbb.network import flow_problem
from heuristics.annealing import Annealing
from heuristics.hub_moves import HubMoves


def test_a_round_may_begin_after_the_deadline():
    land = sbb.landscape(flow_problem(delaunay_network(20)))
    land.seconds_left = lambda: -0.001
    first, search = land.best.value, Annealing(land, np.random.default_rng(0))
    for _ in range(12):
        search.step(land.best.x)
    assert land.best.value < first


def test_hubs_with_capacities_are_swapped_to_near_the_optimum():
    G = facility_location(12, 50)
    nx.set_edge_attributes(G, dict.fromkeys(G.out_edges("root"), 60), "capacity")
    exact, land = sbb.solve(problem := flow_problem(G), "piecewise"), sbb.landscape(problem)
    moves = HubMoves(land, np.random.default_rng(0))
    for _ in range(200):
        moves.step(land.best.x)
    assert exact.success and land.best.value <= 1.01 * exact.fun
