"""Coefficients from 1e-4 to 1e4 that no scaling evens out, against exact rational enumeration."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from catalogue import GENERAL_METHODS, long

import anytime_sbb as sbb
from anytime_sbb import costs


def determinant(a, b, c):
    return sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))


def exact_vertices(A, b):
    planes = [[Fraction(number) for number in row] for row in np.column_stack([A, b])]
    for chosen in itertools.combinations(planes, 3):
        *columns, sides = zip(*chosen, strict=True)
        if whole := determinant(*columns):
            x = [determinant(*columns[:j], sides, *columns[j + 1 :]) / whole for j in range(3)]
            if all(np.dot(plane[:3], x) <= plane[3] for plane in planes):
                yield np.array(x, float)


def wide_case(seed):
    rng = np.random.default_rng(seed)

    def wide(*shape):
        return 10 ** rng.uniform(-4, 4, shape)

    A, inside = wide(3, 3) * rng.choice([-1, 0, 1, 1], (3, 3)), wide(3)
    b, upper = A @ inside + abs(A) @ inside * wide(3).clip(max=1), inside * (1 + wide(3) ** 2)
    c = wide(3) * rng.choice([-1, 1], 3)
    if seed % 3 == 0:
        L = wide(2, 3) * rng.choice([-1, 0, 1], (2, 3))
        objective = sbb.Quadratic(-L.T @ L, c)
    else:
        choices = [costs.FixedCharge(wide()), costs.Power(wide(), 0.5), costs.Log(wide(), wide())]
        objective = sbb.Separable([choices[k] for k in rng.integers(3, size=3)], c)
    corners = exact_vertices(np.vstack([A, np.eye(3), -np.eye(3)]), [*b, *upper, 0, 0, 0])
    best = min(corners, key=objective)
    problem = sbb.Problem(objective, A, b, bounds=[(0, limit) for limit in upper])
    return problem, objective(best), abs(c) @ best + abs(objective(best))


@pytest.fixture(scope="module", params=[20, long(60)])
def cases(request):
    return [wide_case(seed) for seed in range(request.param)]


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_no_bound_is_false(cases, method):
    for seed, (problem, optimum, size) in enumerate(cases):
        if method != "piecewise" or seed % 3:
            result = sbb.solve(problem, method, max_iter=10)
            assert result.bound <= optimum + 1e-7 * size + 1e-9, seed
            assert result.fun >= optimum - 1e-6 * size - 1e-9, seed
