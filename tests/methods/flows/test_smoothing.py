import networkx as nx
import numpy as np
import pytest
from graphs import delaunay_network, street_grid
from scipy.sparse import linalg

import anytime_sbb as sbb
from anytime_sbb.incidence import incidence_matrix
from anytime_sbb.meter import Meter
from anytime_sbb.methods.flows.flow_search import FlowSearch, RunFlowLandscape
from anytime_sbb.methods.flows.smoothing import Smoothing
from anytime_sbb.model.standard import flow_structure
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.run import Run
from anytime_sbb.search.settings import Settings


def opened(G):
    problem, meter = flow_problem(G), Meter()
    open_run(run := Run(Model(problem, meter), Settings(rng=0), meter))
    return run


def test_the_currents_are_those_of_least_squares_in_every_connected_part():
    G = nx.disjoint_union(delaunay_network(40, 2), street_grid(5))
    G.add_node("alone")
    run = opened(G)
    smoothing = Smoothing(run, RunFlowLandscape(run).arc_costs)
    conductances = np.random.default_rng(0).lognormal(0, 2, run.model.n)
    list(smoothing._solve(conductances, potentials := np.zeros(len(G))))
    A = incidence_matrix(smoothing._tails, smoothing._heads, len(G))
    roots = np.sqrt(conductances)
    expected = (
        roots * linalg.lsqr(A * roots, smoothing._demand, atol=1e-14, btol=1e-14, iter_lim=9999)[0]
    )
    assert conductances * (A.T @ potentials) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("are_some_one_way", [False, True])
def test_two_short_rounds_around_the_smoothing_come_near_the_optimum(are_some_one_way, monkeypatch):
    monkeypatch.setattr(flow_structure, "LARGEST_MILP", 100)
    G = street_grid(14)
    G.remove_edges_from([((3, k), (3, k + 1)) for k in range(13)] * are_some_one_way)
    search = FlowSearch(run := opened(G))
    while search.heuristic.sweeps < 50:
        search.step()
    exact = sbb.solve(flow_problem(G), "commodity", gap=1e-3)
    assert run.structure.has_trunks and not search._may_smooth
    assert exact.success and run.value <= 1.02 * exact.fun
