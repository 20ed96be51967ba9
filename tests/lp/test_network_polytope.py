import numpy as np
import pytest
from graphs import random_graph
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb.lp.dense.dense_polytope import DensePolytope
from anytime_sbb.lp.polytope import Status
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.network import flow_problem
from anytime_sbb.search.run import Run
from anytime_sbb.search.settings import Settings


def test_the_network_simplex_agrees_with_the_tableau_as_costs_bounds_and_bases_change():
    for seed in range(60):
        rng, meter = np.random.default_rng(seed), Meter()
        run = Run(Model(flow_problem(random_graph(rng, 8, 40, 0.37)), meter), Settings(), meter)
        network, dense = run.polytope, DensePolytope(run.region, meter)
        bases = []
        for _ in range(5):
            lower, upper = run.region.lower.copy(), run.region.upper.copy()
            lower[:40] = np.minimum(upper[:40], 0.37 * (rng.random(40) < 0.1))
            upper[:40] = np.maximum(lower[:40], np.minimum(upper[:40], rng.uniform(0, 9, 40)))
            cost = rng.normal(size=40).round(1)
            for polytope in (network, dense):
                polytope.set_bounds(lower, upper)
            if bases:
                network.load_basis(bases[rng.integers(len(bases))])
            ours, theirs = network.minimize(cost), dense.minimize(cost)
            assert ours.bound == pytest.approx(theirs.bound, abs=1e-9)
            if ours.status == Status.OPTIMAL:
                assert run.model.feasibility.violated_row(ours.x) is None
                assert cost @ ours.x == pytest.approx(ours.bound, abs=1e-9)
            bases.append(network.basis())


def random_network_matrix(rng):
    """Rows of either sign, some of them inequalities, and variables that are in one row only."""
    m, n = 4, 9
    A = np.zeros((m + 1, n))
    for j in range(n):
        A[rng.choice(m + 1, 2, replace=False), j] = -1, 1
    A = A[:m] * rng.choice([-1, 1], (m, 1))
    level = A @ rng.integers(0, 4, n)
    below, above = rng.choice([0, 0, 2, np.inf], (2, m))
    rows = LinearConstraint(A, level - below, level + above)
    return {"constraints": rows, "bounds": Bounds(0, rng.integers(3, 7, n))}


def test_a_network_is_recognized_in_a_matrix_and_its_lps_agree_with_scipy():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        limits, cost = random_network_matrix(rng), rng.integers(-5, 6, 9).astype(float)
        model = Model(sbb.Problem(sbb.Separable({}, cost), **limits), meter := Meter())
        assert model.network is not None
        solution = Run(model, Settings(), meter).polytope.minimize(cost)
        assert solution.bound == pytest.approx(milp(cost, **limits).fun, abs=1e-9)
        assert model.feasibility.violated_row(solution.x) is None


@pytest.mark.parametrize(
    "A", [[[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1, 1], [1, -1]], [[2, 1], [1, 1]]]
)
def test_other_matrices_are_not_taken_for_networks(A):
    problem = sbb.Problem(sbb.Separable({}, np.ones(len(A))), A_eq=A, b_eq=np.ones(len(A)))
    assert Model(problem, Meter()).network is None
