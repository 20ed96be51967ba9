import numpy as np
import pytest
from catalogue import seeds
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb.lp.backends import open_polytope, suits_tableau
from anytime_sbb.lp.dense.dense_polytope import DensePolytope
from anytime_sbb.lp.highs.highs_polytope import HighsPolytope
from anytime_sbb.lp.polytope import Region, Status, pack_basis, unpack_basis
from anytime_sbb.meter import Meter
from anytime_sbb.model.scaling import find_units

NETLIB = {
    "adlittle": 225494.96316,
    "afiro": -464.75314286,
    "blend": -30.812149846,
    "boeing2": -315.01872802,
    "bore3d": 1373.0803942,
    "degen2": -1435.178,
    "israel": -896644.82186,
    "kb2": -1749.9001299,
    "recipe": -266.616,
    "sc50a": -64.575077059,
    "sc50b": -70,
    "share1b": -76589.318579,
    "share2b": -415.73224074,
}


def region_of(A, lower, upper):
    matrix, lower, upper = sparse.csr_array(A), np.array(lower, float), np.array(upper, float)
    return Region(matrix, lower, upper, find_units(matrix, lower, upper))


def random_limits(rng, size):
    lower = rng.integers(-3, 1, size).astype(float)
    upper = lower + rng.integers(0, 7, size)
    return np.where(rng.random(size) < 0.3, -np.inf, lower), np.where(
        rng.random(size) < 0.4, np.inf, upper
    )


def reference(A, lower, upper, cost):
    n = A.shape[1]
    limits = {
        "bounds": Bounds(lower[:n], upper[:n]),
        "constraints": LinearConstraint(A, lower[n:], upper[n:]),
    }
    if milp(0 * cost, **limits).status == 2:
        return np.inf
    solved = milp(cost, **limits)
    return solved.fun if solved.status == 0 else -np.inf


@pytest.mark.parametrize("backend", [DensePolytope, HighsPolytope])
@seeds(20, 150)
def test_warm_solves_agree_with_scipy_as_costs_bounds_and_bases_change(seeds, backend):
    statuses = set()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        m, n = rng.integers(1, 9, 2)
        A = rng.integers(-2, 3, (m, n)).astype(float)
        scale = 10.0 ** (rng.uniform(-6, 6, n + m) * (seed % 2))
        lower, upper = random_limits(rng, n + m)
        region = region_of(A * scale[n:, None] / scale[:n], lower * scale, upper * scale)
        polytope = backend(region, Meter())
        first_basis = None
        for round_ in range(4):
            cost = rng.integers(-3, 4, n).astype(float)
            solution = polytope.minimize(cost / scale[:n])
            expected = reference(A, lower, upper, cost)
            statuses.add(solution.status)
            assert solution.bound == pytest.approx(expected, abs=1e-7), seed
            if solution.status == Status.OPTIMAL:
                assert cost @ (solution.x / scale[:n]) == pytest.approx(expected, abs=1e-7)
            if solution.status == Status.UNBOUNDED:
                assert cost @ (solution.ray / scale[:n]) < 0
            first_basis = polytope.basis() if first_basis is None else first_basis
            if round_ == 1:
                lower, upper = random_limits(rng, n + m)
                polytope.set_bounds(lower * scale, upper * scale)
            if round_ == 2:
                polytope.load_basis(first_basis)
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize(
    ("price", "backend"),
    [(1e13, HighsPolytope), *((p, DensePolytope) for p in (1e13, 1e15, 4.6e17))],
)
def test_a_small_cost_on_a_free_variable_beside_a_huge_one_leaves_a_bound(price, backend):
    A = [[1.5, 2.7, 0], [1.6, -2.5, -1]]
    region = region_of(A, [0, 0, -np.inf, 3420, 0.3], [1e5, 1e5, np.inf, 3420, 0.3])
    most = 3420 / 2.7
    optimum = -price * most + 2.2 * (2.5 * most + 0.3)
    bound = backend(region, Meter()).minimize(np.array([0, -price, -2.2])).bound
    assert optimum * (1 + 1e-9) <= bound <= optimum


def test_beales_cycling_example_is_solved():
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    region = region_of(A, [0] * 4 + [-np.inf] * 3, [np.inf] * 4 + [0, 0, 1])
    solution = DensePolytope(region, Meter()).minimize(np.array([-0.75, 150, -0.02, 6]))
    assert solution.bound == pytest.approx(-0.05)


def test_a_corrupted_tableau_is_noticed_and_rebuilt():
    problem = sbb.generators.kuno_shiguro_2007(20, 60, 5, 1.0)
    A, c = problem.matrix.toarray(), problem.objective.c
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    polytope = DensePolytope(region_of(A, lower, upper), Meter())
    polytope.minimize(c[::-1].copy())
    polytope.tableau.body[:, :40] *= np.random.default_rng(0).uniform(0.99, 1.01, (20, 40))
    assert polytope.minimize(c).bound == pytest.approx(reference(A, lower, upper, c), rel=1e-10)


@pytest.mark.parametrize("name", NETLIB)
def test_netlib_through_our_own_simplex(instances, name):
    problem = sbb.read(instances / "files" / "netlib" / f"{name}.mps")
    assert suits_tableau(*problem.matrix.shape, problem.matrix.nnz)
    result = sbb.solve(problem, "simplicial_bb")
    assert result.success
    assert result.fun == pytest.approx(NETLIB[name], rel=1e-9)


def test_a_large_sparse_region_goes_to_highs():
    n = 50_000
    region = region_of(sparse.eye(20_000, n), np.zeros(n + 20_000), np.ones(n + 20_000))
    assert isinstance(open_polytope(region, Meter()), HighsPolytope)


def test_a_packed_basis_comes_back_whole():
    basis = np.random.default_rng(0).integers(0, 3, 37).astype(np.int8)
    assert (unpack_basis(pack_basis(basis), 37) == basis).all()
