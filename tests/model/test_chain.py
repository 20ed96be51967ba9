"""Reductions of any kind compose with the usual ones."""

import numpy as np
import pytest
import stored_cases

import anytime_sbb as sbb
from anytime_sbb.costs import Power
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import PointMap
from anytime_sbb.model.reductions import chain
from anytime_sbb.model.reductions.reduction import Reduced
from anytime_sbb.model.statement.fingerprint import fingerprint
from anytime_sbb.model.statement.problem import changed


class Reversal(PointMap):
    def __init__(self, problem):
        self.last = problem.n - 1

    def to_original(self, x):
        return x[::-1].copy()

    def to_reduced(self, x, meter):
        return x[::-1].copy()

    def variable_name(self, j, original):
        return original(self.last - j)


def reverse(problem, meter):
    flip = np.eye(problem.n)[::-1]
    data = {name: getattr(problem, name)[::-1].copy() for name in ("lower", "upper", "integrality")}
    matrix = problem.matrix[:, ::-1].sorted_indices()
    pairs = problem.n - 1 - problem.exclusive_pairs
    objective = sbb.Composite(problem.objective, flip)
    reduced = changed(problem, objective=objective, matrix=matrix, exclusive_pairs=pairs, **data)
    return Reduced(reduced, Reversal(problem))


@pytest.fixture
def reversed_first(monkeypatch):
    monkeypatch.setattr(chain, "REDUCTIONS", [reverse, *chain.REDUCTIONS])


@pytest.mark.parametrize("name", ["quadratic", "summed", "whole", "discounts", "one_way"])
def test_points_come_back_in_the_users_variables(name, reversed_first):
    problem = getattr(stored_cases, name)()
    result = sbb.solve(problem, max_iter=5000, pool_size=2)
    assert result.fun == pytest.approx(stored_cases.OPTIMA[name], rel=1e-5)
    for entry in result.pool:
        assert problem.objective(entry.x) == pytest.approx(entry.fun)
    assert sbb.solve(problem, x0=result.x, max_iter=0).fun == pytest.approx(result.fun)


def test_names_come_back_through_every_map(reversed_first):
    root = sbb.Composite(sbb.Separable([Power(1, 0.5)]), [[2, 0, 1]], [5])
    links = chain.Chain(sbb.Problem(root, [[1, 1, 1]], [4], names=list("abc")), Meter())
    assert [links.variable_name(j) for j in range(4)] == ["c", "b", "a", "1 c + 2 a + 5"]
    assert [links.row_name(i) for i in range(2)] == ["row 0", "1 c + 2 a + 5"]


@pytest.mark.parametrize("name", ["summed", "discounts", "pipes", "far"])
def test_no_reduction_changes_the_problem_that_it_is_given(name):
    problem = getattr(stored_cases, name)()
    before = fingerprint(problem)
    assert chain.Chain(problem, Meter()).maps and fingerprint(problem) == before
