"""Independent answers: vertex enumeration, random small problems, and the anytime promise."""

import itertools
import json
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from anytime_sbb import costs

KINDS = ["quadratic", "separable", "functions", "smooth", "kinked"]


class Case(NamedTuple):
    problem: sbb.Problem
    optimum: float
    size: float
    """The spread of the objective over the vertices, against which rounding is measured."""


def vertices(A, row_lower, row_upper, lower, upper):
    """All vertices, by solving for every choice of n active constraints."""
    n = len(lower)
    rows = np.vstack([np.eye(n), A])
    low, high = np.concatenate([lower, row_lower]), np.concatenate([upper, row_upper])
    equalities = []
    for row, side in zip(rows[low == high], low[low == high], strict=True):
        if np.linalg.matrix_rank([row, *(other for other, _ in equalities)]) > len(equalities):
            equalities.append((row, side))
    planes = equalities + [
        (row, side)
        for row, *sides in zip(rows[low < high], low[low < high], high[low < high], strict=True)
        for side in sides
        if math.isfinite(side)
    ]
    fixed = range(len(equalities))
    others = itertools.combinations(range(len(fixed), len(planes)), n - len(fixed))
    choices = np.array([[*fixed, *choice] for choice in others])
    systems = np.array([row for row, _ in planes])[choices]
    sides = np.array([side for _, side in planes])[choices]
    regular = abs(np.linalg.det(systems)) > 1e-9
    points = np.linalg.solve(systems[regular], sides[regular][..., None])[..., 0]
    activity = points @ rows.T
    points = points[((activity >= low - 1e-9) & (activity <= high + 1e-9)).all(axis=1)]
    return np.where(abs(points - lower) < 1e-9, lower, np.minimum(points, upper))


def random_case(seed, kind=None, most_variables=4, scaled=None):
    """A small bounded problem, often degenerate, with free variables, equalities or bad scaling."""
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    n, m = rng.integers(1, most_variables + 1), rng.integers(1, 5)
    whole = rng.random() < 0.5  # Small integers make degenerate vertices.
    A = rng.integers(-3, 4, (m, n)).astype(float) if whole else rng.normal(size=(m, n))
    inside = rng.integers(0, 3, n).astype(float) if whole else rng.uniform(0, 2, n)
    room = rng.integers(0, 3, m) if whole else rng.uniform(0, 2, m)
    row_lower = np.where(rng.random(m) < 0.2, A @ inside - 2, -np.inf)
    row_upper = A @ inside + room
    if n > 1 and rng.random() < 0.35:
        row_lower[0] = row_upper[0] = A[0] @ inside
    lower, upper = np.zeros(n), np.where(rng.random(n) < 0.5, 3.0, np.inf)
    A = np.vstack([A, np.ones(n)])
    row_lower, row_upper = np.append(row_lower, -np.inf), np.append(row_upper, inside.sum() + 2)
    if kind not in ("separable", "functions") and rng.random() < 0.4:
        lower[0] = -np.inf  # A row holds it instead.
        A = np.vstack([A, np.eye(n)[0]])
        row_lower, row_upper = np.append(row_lower, -1), np.append(row_upper, np.inf)
    corners = vertices(A, row_lower, row_upper, lower, upper)

    scaled = rng.random() < 0.4 if scaled is None else scaled
    columns, rows, weight = (10.0 ** (rng.uniform(-6, 6, k) * scaled) for k in (n, len(A), 1))
    sense = "max" if rng.random() < 0.3 else "min"
    factor = weight[0] * (1 if sense == "min" else -1)
    objective = _random_objective(rng, kind, columns, factor)
    problem = sbb.Problem(
        objective,
        bounds=Bounds(lower * columns, upper * columns),
        constraints=LinearConstraint(
            rows[:, None] * A / columns, rows * row_lower, rows * row_upper
        ),
        sense=sense,
    )
    values = [objective(corner * columns) for corner in corners]
    optimum = min(values) if sense == "min" else max(values)
    return Case(problem, optimum, max(map(abs, values)) + abs(factor))


def _random_objective(rng, kind, columns, factor):
    """factor·f(x / columns), for a random concave f in which some variables are linear."""
    n = len(columns)
    c = factor * rng.normal(size=n) / columns
    chosen = np.flatnonzero((rng.random(n) < 0.8) | (np.arange(n) == 0))
    L = rng.normal(size=(rng.integers(1, n + 2), len(chosen))) / columns[chosen]
    shift = rng.normal(size=len(L))
    if kind == "quadratic":
        Q = np.zeros((n, n))
        Q[np.ix_(chosen, chosen)] = -factor * L.T @ L
        return sbb.Quadratic(Q, c, factor * rng.normal())
    if kind == "smooth":
        return sbb.Function(
            lambda y: -factor * np.logaddexp.reduce(L @ y + shift), variables=chosen, c=c
        )
    if kind == "kinked":
        return sbb.Function(lambda y: factor * (L @ y + shift).min(), variables=chosen, c=c)
    by_index = {}
    for j in chosen:
        a, s = factor * rng.uniform(0.5, 3), columns[j]
        choices = [
            costs.Power(a / s**0.5, 0.5),
            costs.Log(a, s),
            costs.Quadratic(-a / s**2 / 3),
            costs.PiecewiseLinear([0, s, 2 * s, 3 * s], [0, a, 1.5 * a, 1.2 * a]),
            costs.Power(a / s**0.8, 0.8) + costs.Linear(-a / s / 2),
            costs.FixedCharge(a, a / s / 4),
        ]
        cost = choices[rng.integers(len(choices) - (kind == "functions"))]
        by_index[j] = cost if kind == "separable" else cost.__call__
    return sbb.Separable(by_index, c)


def assert_promise(problem, result, optimum, size=None, gap=1e-5):
    """Points 1 to 3 of the anytime promise. `size` scales the rounding that is allowed."""
    sign = 1 if problem.sense == "min" else -1
    rounding = 1e-6 * max(1, abs(optimum)) if size is None else 1e-8 * size
    assert sign * result.bound <= sign * optimum + rounding, "the bound is false"
    if result.x is not None:
        x, A = result.x, problem.matrix
        assert (problem.lower <= x).all() and (x <= problem.upper).all()
        excess = np.maximum(problem.row_lower - A @ x, A @ x - problem.row_upper)
        assert (excess <= 1e-7 * (abs(A) @ abs(x)) + 1e-10 * (abs(A) @ np.ones(len(x)))).all()
        assert abs(result.fun - problem.objective(x)) <= rounding / 10
        assert sign * result.fun >= sign * optimum - rounding, "the value is too good to be true"
        assert sign * result.bound <= sign * result.fun
    if result.stop_reason == "optimal":
        assert abs(result.fun - result.bound) <= max(gap * abs(result.fun), 1e-9)
    for field, direction in (("fun", -sign), ("bound", sign)):
        series = [direction * record[field] for record in result.history]
        assert all(b >= a - rounding / 100 for a, b in itertools.pairwise(series))


def load_instance(path):
    """A problem and its published optimum, from a JSON file of the public instances."""
    data = json.loads(path.read_text())
    if "Q" in data:
        objective = sbb.Quadratic(data["Q"], data["c"], data["offset"])
    else:
        terms = {t["index"]: costs.Power(t["coefficient"], t["exponent"]) for t in data["powers"]}
        terms[min(terms)] += data["offset"]
        objective = sbb.Separable(terms, data["c"])
    rows = {key: data[key] for key in ("A_ub", "b_ub", "A_eq", "b_eq")}
    bounds = list(zip(data["lower"], data["upper"], strict=True))
    return sbb.Problem(objective, **rows, bounds=bounds), data["optimum"]


def concave_instances(folder):
    paths = sorted((folder / "quadratic").glob("*.json")) + sorted(
        (folder / "power").glob("*.json")
    )
    return [path for path in paths if json.loads(path.read_text()).get("concave", True)]


def disguise(problem, seed):
    """The same problem in u, where x = shift + scale·u with scales of any size and sign."""
    rng = np.random.default_rng(seed)
    n, objective = problem.n, problem.objective
    scale = rng.choice([-1, 1], n) * 10 ** rng.uniform(-3, 3, n)
    shift = rng.uniform(-10, 10, n)
    if isinstance(objective, sbb.Quadratic):
        Q = objective.Q.toarray()
        disguised = sbb.Quadratic(
            Q * np.outer(scale, scale), scale * (objective.c + Q @ shift), objective(shift)
        )
    else:
        terms = {
            j: lambda u, j=j, cost=cost: cost(max(shift[j] + scale[j] * u, 0))
            for j, cost in objective.costs.items()
        }
        terms[n - 1] = terms.get(n - 1, 0) + costs.Linear(0) + float(objective.c @ shift)
        disguised = sbb.Separable(terms, scale * objective.c)
    ends = (np.array([problem.lower, problem.upper]) - shift) / scale
    A = problem.matrix.toarray()
    rows = LinearConstraint(A * scale, problem.row_lower - A @ shift, problem.row_upper - A @ shift)
    return sbb.Problem(disguised, bounds=Bounds(ends.min(0), ends.max(0)), constraints=rows)


def load_callable(path):
    """A convex maximization as a plain function, with its published value and bound."""
    data = json.loads(path.read_text())
    M, v = np.array(data["M"]), np.array(data["v"])

    def objective(x):
        if data["kind"] == "logsumexp":
            return np.logaddexp.reduce(M @ x + v)
        return (M @ x + v).reshape(data["groups"], -1).max(axis=1).sum()

    problem = sbb.Problem(objective, data["A_ub"], data["b_ub"], sense="max")
    return problem, data["published_value"], data["published_bound"]
