import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from anytime_sbb.methods.boxes.factors import candidate_factors
from anytime_sbb.model.standard.propagation import aggregate, propagate


@pytest.mark.parametrize("shape", ["diagonal", "banded", "sparse", "low rank", "noisy"])
def test_every_factor_stays_below_the_quadratic_and_close_to_it(shape):
    rng = np.random.default_rng(0)
    L = {
        "diagonal": np.diag(rng.normal(size=30)),
        "banded": np.eye(30) + np.diag(rng.normal(size=29) / 3, 1),
        "sparse": np.eye(30) + sparse.random(30, 30, 0.02, random_state=0).toarray(),
        "low rank": rng.normal(size=(4, 30)),
        "noisy": np.vstack([rng.normal(size=(4, 30)), 1e-5 * rng.normal(size=(9, 30))]),
    }[shape]
    points = rng.uniform(1, 3, (50, 30))
    values = -0.5 * ((points @ L.T) ** 2).sum(axis=1)
    for rows, linear, constant in candidate_factors(
        sparse.csr_array(-L.T @ L), np.ones(30), np.full(30, 3.0), 1e-5
    ):
        floors = -0.5 * ((rows @ points.T) ** 2).sum(axis=0) + points @ linear + constant
        assert (floors <= values + 1e-10).all() and (floors >= values - 1e-5).all()
        assert rows.shape[0] == (4 if shape in ("low rank", "noisy") else 30)


def test_cheap_bounds_never_cut_off_a_feasible_point():
    problem = sbb.generators.kuno_2018(60, 25, 25)
    lower = np.concatenate([problem.lower - 0.01, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    limits = {
        "bounds": Bounds(-0.01, np.inf),
        "constraints": LinearConstraint(problem.matrix, ub=problem.row_upper),
    }
    exact = np.array([-milp(-axis, **limits).fun for axis in np.eye(25)])
    assert (propagate(problem.matrix, lower, upper)[1] >= exact).all()
    aggregated = aggregate(problem.matrix, lower, upper, np.ones(85), np.arange(25))
    assert (exact <= aggregated).all() and (aggregated <= 2 * exact).all()
