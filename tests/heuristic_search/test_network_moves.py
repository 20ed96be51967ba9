import numpy as np
from graphs import delaunay_network, facility_location

import anytime_sbb as sbb
from anytime_sbb.network import flow_problem
from heuristics.annealing import Annealing


def test_a_round_may_begin_after_the_deadline():
    land = sbb.landscape(flow_problem(delaunay_network(20)))
    land.seconds_left = lambda: -0.001
    first, search = land.best.value, Annealing(land, np.random.default_rng(0))
    for _ in range(12):
        search.step(land.best.x)
    assert land.best.value < first


def test_hubs_are_opened_and_closed_to_near_the_optimum():
    problem = flow_problem(facility_location(15, 80))
    exact, land = sbb.solve(problem, "piecewise"), sbb.landscape(problem)
    search = Annealing(land, np.random.default_rng(0))
    for _ in range(2000):
        if not search._hub_moves.has_converged:
            search.step(land.best.x)
    assert search._hub_moves.has_converged
    assert exact.success and land.best.value <= 1.04 * exact.fun
