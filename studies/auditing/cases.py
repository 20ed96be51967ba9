"""Seeded small problems with numbers as users write them.

The data are drawn as exact decimals. The solver gets the nearest floats, and is judged by the
vertices of the decimals, which are what the user meant.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from anytime_sbb import costs
from studies.auditing.exact import Limit, Point, vertices

KINDS = (
    "quadratic",
    "separable",
    "network",
    "functions",
    "quadratic",
    "smooth",
    "network",
    "kinked",
)

_EPSILON = 2e-15

# Rows that meet at a flat angle magnify their rounding, so a point may gain more than a bound.
_MAGNIFICATION = 10


class Case(NamedTuple):
    """`least` and `most` bracket the optimum of the minimization, by the rounding of its terms."""

    kind: str
    problem: sbb.Problem
    least: float
    most: float
    options: dict[str, Any]


class _Objective(NamedTuple):
    stated: Any
    judge: Callable[[Point], tuple[float, float]]
    """The value to minimize at an exact point, and the size of what floats would round there."""


class _Draw:
    """Decimals of few digits. In a `mixed` problem they range from thousandths to millions."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.mixed, self.decimal = self.chance(0.35), self.chance(0.5)
        self.no_limit = Fraction(10) ** self.pick(5, 6, 8, 9, 9, 9, 10, 12)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def number(self, low: int, high: int) -> Fraction:
        steps = 10 if self.decimal else 1
        return Fraction(int(self.rng.integers(steps * low, steps * high + 1)), steps)

    def scale(self, share: float = 1.0) -> Fraction:
        return Fraction(10) ** (self.pick(-3, -3, 0, 3, 6, 7) * (self.mixed and self.chance(share)))

    def amount(self, low: int, high: int, share: float = 1.0) -> Fraction:
        return self.number(low, high) * self.scale(share)


def draw_case(seed: int) -> Case:
    draw, kind = _Draw(seed), KINDS[seed % len(KINDS)]
    sign = 1
    if kind == "network":
        problem, objective, corners = _network(draw)
    else:
        rows, lower, upper = _region(draw, signed=kind not in ("separable", "functions"))
        n, sign = len(lower) - len(rows), draw.pick(1, 1, -1)
        objective = _OBJECTIVES[kind](draw, n, sign)
        corners = vertices(rows, lower, upper)
        low, high = _floats(lower), _floats(upper)
        problem = sbb.Problem(
            objective.stated,
            bounds=Bounds(low[:n], high[:n]),
            constraints=LinearConstraint(_floats(rows), low[n:], high[n:]),
            sense="min" if sign > 0 else "max",
        )
    values, sizes = np.array([objective.judge(corner) for corner in corners]).T
    options = {"gap": draw.pick(1e-5, 1e-5, 1e-5, 0.0, 1e-2), "rng": seed}
    if draw.chance(0.3):
        far = max(corners, key=lambda corner: (sum(map(abs, corner)), corner))
        options["x0"] = _floats(far) + draw.pick(0, 0, 1, 30) * draw.rng.normal(size=problem.n)
    least, most, best = values - _EPSILON * sizes, values + _EPSILON * sizes, values.argmin()
    sensitivity = _sensitivity(objective, list(corners)[best], problem)
    least[best] -= _MAGNIFICATION * sensitivity
    most[best] += sensitivity
    return Case(kind, problem, least.min(), most.min(), options)


def _sensitivity(objective: _Objective, x: Point, problem: sbb.Problem) -> float:
    """What it is worth that floats place a small amount only within the last digits of a large one."""
    largest = (abs(problem.matrix) @ abs(_floats(x))).max(initial=0)
    step, value = Fraction(_EPSILON * largest), objective.judge(x)[0]
    moved = ((*x[:j], at - step, *x[j + 1 :]) for j, at in enumerate(x) if abs(at) > step)
    return sum(abs(objective.judge(near)[0] - value) for near in moved)


def _floats(numbers: Any) -> Any:
    return np.array(numbers, dtype=float)


def _dot(row: Sequence[Fraction], point: Sequence[Fraction]) -> Fraction:
    return sum((a * x for a, x in zip(row, point, strict=True)), Fraction(0))


def _region(draw: _Draw, *, signed: bool) -> tuple[list[list[Fraction]], list[Limit], list[Limit]]:
    """A bounded region around a known point, with its limits for the variables and then the rows."""
    n = draw.pick(1, 2, 2, 3, 3, 3, 4)
    inside = [draw.amount(0, 3) * draw.chance(0.75) for _ in range(n)]
    lower: list[Limit] = []
    upper: list[Limit] = []
    wide = draw.pick(0.0, 0.5, 1.0)
    for x in inside:
        is_fixed, is_wide = draw.chance(0.08), draw.chance(wide) and 2 * x < draw.no_limit
        floor = -draw.no_limit if signed and is_wide and draw.chance(0.3) else x * draw.chance(0.1)
        lower.append(x if is_fixed else floor)
        upper.append(x if is_fixed else draw.no_limit if is_wide else x + draw.amount(0, 4))
    rows, limits = [], []
    for _ in range(draw.pick(1, 2, 2, 3)):
        # Millions times millions would leave a float no digit for the row's other terms.
        row = [
            draw.number(-3, 3) * min(draw.scale(0.1), 1000) * draw.chance(0.85) for _ in range(n)
        ]
        level, below, above = _dot(row, inside), draw.amount(0, 6), draw.amount(0, 6)
        sides = [(level, level), (level - below, level + above), (-math.inf, level + above)]
        rows.append(row)
        limits.append(draw.pick(*sides, sides[2], (level - below, max(level, draw.no_limit))))
    equalities = [row for row, (low, high) in zip(rows, limits, strict=True) if low == high]
    if equalities and draw.chance(0.6):
        shares = [Fraction(draw.pick(1, 2, 3, 7, 24), 10) for _ in equalities]
        rows.append([_dot(shares, column) for column in zip(*equalities, strict=True)])
        limits.append((_dot(rows[-1], inside),) * 2)
    if draw.chance(0.35):
        rows.append([Fraction(1)] * n)
        limits.append((-math.inf, sum(inside) + draw.amount(0, 5)))
        upper = [math.inf if x == draw.no_limit and draw.chance(0.3) else x for x in upper]
    return rows, lower + [low for low, _ in limits], upper + [high for _, high in limits]


def _prices(draw: _Draw, n: int) -> list[Fraction]:
    has_prices = draw.chance(0.8)
    return [draw.amount(-5, 5, 0.3) * has_prices for _ in range(n)]


def _quadratic(draw: _Draw, n: int, sign: int) -> _Objective:
    """−½‖Lx‖² + c·x, often of low rank."""
    L = [[draw.amount(-3, 3, 0.1) for _ in range(n)] for _ in range(draw.pick(1, 1, 2, n))]
    c, columns = _prices(draw, n), list(zip(*L, strict=True))
    Q = _floats([[-_dot(a, b) for a in columns] for b in columns])

    def judge(x: Point) -> tuple[float, float]:
        z, reach = [_dot(row, x) for row in L], abs(_floats(x))
        size = (abs(_floats(z)) @ abs(_floats(L)) + abs(_floats(c))) @ reach
        return float(_dot(c, x) - _dot(z, z) / 2), float(size)

    return _Objective(sbb.Quadratic(sign * Q, sign * _floats(c)), judge)


def _cost(draw: _Draw, sign: int, *, plain: bool) -> Callable[[float], float]:
    a, s = sign * float(draw.amount(1, 9, 0.3)), float(draw.scale(0.3))
    library = draw.pick(
        costs.Power(a, 0.5),
        costs.Log(a, s),
        costs.Quadratic(-a / 10),
        costs.PiecewiseLinear([0, s, 2 * s, 3 * s], [0, a, 1.5 * a, draw.pick(1.2, 1.6) * a]),
        costs.Power(a, 0.8) + costs.Linear(-a / 2),
        costs.FixedCharge(a, a / 4),
        costs.FixedCharge(a),
    )
    if not plain:
        return library
    return draw.pick(
        library.__call__,
        library.__call__,
        lambda x: a * (1 - math.exp(-x / s)),
        lambda x: a * math.log(1 + x) - a / 20 * x,
        lambda x: a * x,
    )


def _sum_of_costs(each: Sequence[Any], c: Sequence[Fraction], sign: int) -> Any:
    def judge(x: Point) -> tuple[float, float]:
        terms = [sign * cost(float(at)) for cost, at in zip(each, x, strict=True) if cost]
        size = sum(map(abs, terms)) + abs(_floats(c)) @ abs(_floats(x))
        return math.fsum([*terms, float(_dot(c, x))]), 4 * size

    return judge


def _separable(draw: _Draw, n: int, sign: int, *, plain: bool = False) -> _Objective:
    each = [_cost(draw, sign, plain=plain) if draw.chance(0.8) else None for _ in range(n)]
    c = _prices(draw, n)
    return _Objective(sbb.Separable(each, sign * _floats(c)), _sum_of_costs(each, c, sign))


def _function(draw: _Draw, n: int, sign: int, *, outer: Callable[[Any], float]) -> _Objective:
    """outer(Mx + v) + c·x, as a plain function of some of the variables."""
    used = [j for j in range(n) if j == 0 or draw.chance(0.8)]
    M = [[draw.amount(-3, 3, 0.1) for _ in used] for _ in range(draw.pick(1, 2, 3))]
    v, c, matrix = _floats([draw.number(-3, 3) for _ in M]), _prices(draw, n), _floats(M)

    def judge(x: Point) -> tuple[float, float]:
        z, reach = _floats([_dot(row, [x[j] for j in used]) for row in M]), abs(_floats(x))
        size = (abs(matrix) @ reach[used] + abs(v)).max() + abs(_floats(c)) @ reach
        return outer(z + v) + float(_dot(c, x)), 4 * size

    stated = sbb.Function(
        lambda y: sign * outer(matrix @ y + v), variables=used, c=sign * _floats(c)
    )
    return _Objective(stated, judge)


_OBJECTIVES: dict[str, Callable[[_Draw, int, int], _Objective]] = {
    "quadratic": _quadratic,
    "separable": _separable,
    "functions": lambda *given: _separable(*given, plain=True),
    "smooth": lambda *given: _function(*given, outer=lambda z: -np.logaddexp.reduce(z)),
    "kinked": lambda *given: _function(*given, outer=np.min),
}


def _network(draw: _Draw) -> tuple[sbb.Problem, _Objective, set[Point]]:
    """A multigraph around a known flow, with loops, lower bounds and cycles that earn money."""
    size, plain, G = draw.pick(2, 3, 4, 4, 5), draw.chance(0.2), nx.MultiDiGraph()
    G.add_nodes_from(range(size))
    demand = [Fraction(0)] * size
    for _ in range(draw.pick(2, 4, 5, 6, 7)):
        tail, head = draw.rng.choice(size, 2, replace=draw.chance(0.1)).tolist()
        flow = draw.amount(1, 9) * draw.chance(0.6)
        demand[head] += flow
        demand[tail] -= flow
        most = draw.pick(math.inf, math.inf, max(flow, draw.no_limit), flow + draw.amount(0, 4))
        price = draw.amount(-2 * (most < math.inf), 4, 0.2) * draw.chance(0.6)
        least, cost = flow * draw.chance(0.1), _cost(draw, 1, plain=plain)
        if draw.chance(0.15) or (most == math.inf and cost(1e15) < cost(1e14)):
            cost = None
        floats = {"lower": float(least), "capacity": float(most), "weight": float(price)}
        G.add_edge(tail, head, exact=(least, most, price), cost=cost, **floats)
    nx.set_node_attributes(G, dict(enumerate(map(float, demand))), "demand")
    edges = list(G.edges(data=True))
    rows = [[Fraction((v == node) - (u == node)) for u, v, _ in edges] for node in range(1, size)]
    lower, upper, prices = zip(*(data["exact"] for *_, data in edges), strict=True)
    judge = _sum_of_costs([data["cost"] for *_, data in edges], prices, 1)
    corners = vertices(rows, [*lower, *demand[1:]], [*upper, *demand[1:]])
    problem = sbb.network.flow_problem(G)
    if draw.chance(0.3):  # As a matrix, with one row left out and others negated.
        signs = np.array([draw.pick(1, -1) for _ in rows])
        A, b = signs[:, None] * _floats(rows), signs * _floats(demand[1:])
        bounds = Bounds(_floats(lower), _floats(upper))
        problem = sbb.Problem(problem.objective, A_eq=A, b_eq=b, bounds=bounds)
    return problem, _Objective(None, judge), corners
