"""Seeded small problems with numbers as users write them.

The data are drawn as exact decimals. The solver gets the nearest floats, and is judged by the
vertices of the decimals, which are what the user meant.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from studies.auditing.choice_cases import with_choices
from studies.auditing.draws import Draw, Objective, dot, draw_cost, floats, sum_of_costs
from studies.auditing.exact import Limit, Point, vertices
from studies.auditing.form_cases import form, summed
from studies.auditing.large_cases import large_network
from studies.auditing.network_cases import plain_network, stated_graph, tiered_network
from studies.auditing.open_cases import opened
from studies.auditing.rooted_cases import rooted_network

KINDS = ("quadratic", "separable", "network", "functions", "graph", "commodities")
KINDS += ("quadratic", "smooth", "network", "kinked")
KINDS += ("form", "sum", "discrete", "discrete", "tiered")
KINDS += ("open", "open", "far", "supplied", "large", "rooted")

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
    rounding: float = 0.0
    """By how much two ways to evaluate the objective may differ about a far centre."""


def draw_case(seed: int, kind: str | None = None) -> Case:
    draw, kind = Draw(seed), kind or KINDS[seed % len(KINDS)]
    sign = 1
    if kind == "large":
        return Case(kind, *large_network(draw), {"gap": 1e-5, "rng": seed})
    if kind in ("network", "supplied"):
        problem, objective, corners = plain_network(draw, has_options=kind == "supplied")
    elif kind == "rooted":
        problem, objective, corners = rooted_network(draw)
    elif kind == "tiered":
        problem, objective, corners = tiered_network(draw)
    elif kind in ("graph", "commodities"):
        problem, objective, corners = stated_graph(draw, commodities=kind == "commodities")
    else:
        shapes = {"discrete": [*_OBJECTIVES, *["separable"] * 3], "far": ["form"]}
        shapes["open"] = [*_OBJECTIVES, "separable", "form", "sum", "sum"]
        shape = draw.pick(*shapes[kind]) if kind in shapes else kind
        rows, lower, upper = _region(draw, signed=shape not in ("separable", "functions", "sum"))
        n, sign = len(lower) - len(rows), draw.pick(1, 1, -1)
        if kind == "far":
            _move_far(draw, rows, lower, upper)
        objective, endless = _OBJECTIVES[shape](draw, n, sign), set[int]()
        if kind == "open":
            objective, endless = opened(draw, objective, sign, rows, lower, upper)
        if kind == "discrete" or (kind == "open" and draw.chance(0.4)):
            objective, integrality, corners = with_choices(
                draw, objective, sign, rows, lower, upper, endless
            )
        else:
            integrality, corners = None, vertices(rows, lower, upper)
        low, high = floats(lower), floats(upper)
        problem = sbb.Problem(
            objective.stated,
            bounds=Bounds(low[:n], high[:n]),
            constraints=LinearConstraint(floats(rows), low[n:], high[n:]),
            sense="min" if sign > 0 else "max",
            integrality=integrality,
        )
    if not corners:
        return Case(kind, problem, math.inf, math.inf, {"gap": 1e-5, "rng": seed})
    values, sizes = np.array([objective.judge(corner) for corner in corners]).T
    options = {"gap": draw.pick(1e-5, 1e-5, 1e-5, 0.0, 1e-2), "rng": seed}
    if draw.chance(0.3):
        far = max(corners, key=lambda corner: (sum(map(abs, corner)), corner))
        options["x0"] = np.resize(floats(far), problem.n) + draw.pick(
            0, 0, 1, 30
        ) * draw.rng.normal(size=problem.n)
    options["pool_size"] = draw.pick(1, 1, 1, 3)
    least, most, best = values - _EPSILON * sizes, values + _EPSILON * sizes, values.argmin()
    sensitivity = _sensitivity(objective, list(corners)[best], problem)
    least[best] -= _MAGNIFICATION * sensitivity
    most[best] += sensitivity
    return Case(
        kind, problem, least.min(), most.min(), options, _EPSILON * sizes[best] * (kind == "far")
    )


def _sensitivity(objective: Objective, x: Point, problem: sbb.Problem) -> float:
    """What it is worth that floats place a small amount only within the last digits of a large one."""
    largest = (abs(problem.matrix) @ abs(np.resize(floats(x), problem.n))).max(initial=0)
    if len(x) != problem.n:
        largest = max(largest, 2 * float(max(x)))
    step, value = Fraction(_EPSILON * largest), objective.judge(x)[0]
    moved = ((*x[:j], at - step, *x[j + 1 :]) for j, at in enumerate(x) if abs(at) > step)
    return sum(abs(objective.judge(near)[0] - value) for near in moved)


def _region(draw: Draw, *, signed: bool) -> tuple[list[list[Fraction]], list[Limit], list[Limit]]:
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
        level, below, above = dot(row, inside), draw.amount(0, 6), draw.amount(0, 6)
        sides = [(level, level), (level - below, level + above), (-math.inf, level + above)]
        rows.append(row)
        limits.append(draw.pick(*sides, sides[2], (level - below, max(level, draw.no_limit))))
    equalities = [row for row, (low, high) in zip(rows, limits, strict=True) if low == high]
    if equalities and draw.chance(0.6):
        shares = [Fraction(draw.pick(1, 2, 3, 7, 24), 10) for _ in equalities]
        rows.append([dot(shares, column) for column in zip(*equalities, strict=True)])
        limits.append((dot(rows[-1], inside),) * 2)
    if draw.chance(0.35):
        rows.append([Fraction(1)] * n)
        limits.append((-math.inf, sum(inside) + draw.amount(0, 5)))
        upper = [math.inf if x == draw.no_limit and draw.chance(0.3) else x for x in upper]
    return rows, lower + [low for low, _ in limits], upper + [high for _, high in limits]


def _move_far(
    draw: Draw, rows: list[list[Fraction]], lower: list[Limit], upper: list[Limit]
) -> None:
    places = Fraction("5400000.3"), Fraction("100000000.3"), Fraction(1_700_000_000), Fraction(0)
    draw.centre = [draw.pick(*places) for _ in range(len(lower) - len(rows))]
    for k, shift in enumerate([*draw.centre, *(dot(row, draw.centre) for row in rows)]):
        lower[k], upper[k] = lower[k] + shift, upper[k] + shift


def _prices(draw: Draw, n: int) -> list[Fraction]:
    has_prices = draw.chance(0.8)
    return [draw.amount(-5, 5, 0.3) * has_prices for _ in range(n)]


def _quadratic(draw: Draw, n: int, sign: int) -> Objective:
    """−½‖Lx‖² + c·x, often of low rank."""
    L = [[draw.amount(-3, 3, 0.1) for _ in range(n)] for _ in range(draw.pick(1, 1, 2, n))]
    c, columns = _prices(draw, n), list(zip(*L, strict=True))
    Q = floats([[-dot(a, b) for a in columns] for b in columns])

    def judge(x: Point) -> tuple[float, float]:
        z, reach = [dot(row, x) for row in L], abs(floats(x))
        size = (abs(floats(z)) @ abs(floats(L)) + abs(floats(c))) @ reach
        return float(dot(c, x) - dot(z, z) / 2), float(size)

    return Objective(sbb.Quadratic(sign * Q, sign * floats(c)), judge)


def _separable(draw: Draw, n: int, sign: int, *, plain: bool = False) -> Objective:
    each = [draw_cost(draw, sign, plain=plain) if draw.chance(0.8) else None for _ in range(n)]
    c = _prices(draw, n)
    return Objective(sbb.Separable(each, sign * floats(c)), sum_of_costs(each, c, sign))


def _function(draw: Draw, n: int, sign: int, *, outer: Callable[[Any], float]) -> Objective:
    """outer(Mx + v) + c·x, as a plain function of some of the variables."""
    used = [j for j in range(n) if j == 0 or draw.chance(0.8)]
    M = [[draw.amount(-3, 3, 0.1) for _ in used] for _ in range(draw.pick(1, 2, 3))]
    v, c, matrix = floats([draw.number(-3, 3) for _ in M]), _prices(draw, n), floats(M)

    def judge(x: Point) -> tuple[float, float]:
        z, reach = floats([dot(row, [x[j] for j in used]) for row in M]), abs(floats(x))
        size = (abs(matrix) @ reach[used] + abs(v)).max() + abs(floats(c)) @ reach
        return outer(z + v) + float(dot(c, x)), 4 * size

    stated = sbb.Function(
        lambda y: sign * outer(matrix @ y + v), variables=used, c=sign * floats(c)
    )
    return Objective(stated, judge)


_OBJECTIVES: dict[str, Callable[[Draw, int, int], Objective]] = {
    "quadratic": _quadratic,
    "separable": _separable,
    "functions": lambda *given: _separable(*given, plain=True),
    "smooth": lambda *given: _function(*given, outer=lambda z: -np.logaddexp.reduce(z)),
    "kinked": lambda *given: _function(*given, outer=np.min),
    "form": form,
    "sum": lambda *given: summed(*given, makers=[form, form, _quadratic, _separable]),
}
