"""Whole numbers, least sizes and tiers on a region, and the vertices of all the cells they leave."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, draw_cost, floats
from studies.auditing.exact import Limit, Point, vertices

_MOST_CELLS = 20
_MOST_WHOLE_NUMBERS = 5


class Discrete(NamedTuple):
    objective: Objective
    integrality: list[int]
    corners: set[Point]


def with_choices(
    draw: Draw,
    objective: Objective,
    sign: int,
    rows: Sequence[Sequence[Fraction]],
    lower: list[Limit],
    upper: list[Limit],
    endless: set[int],
) -> Discrete:
    """The variables' limits are changed in place. No corner is left if the problem is infeasible.

    The `endless` variables go beyond all vertices.
    """
    relaxed, n = sorted(vertices(rows, lower, upper)), len(lower) - len(rows)
    integrality, tiers, cells, count = [0] * n, {}, [], 1
    is_binary = draw.chance(0.15)
    for j in range(n):
        amounts = sorted(corner[j] for corner in relaxed)
        kind = draw.pick(
            "whole", "whole", "least", "tiers", "tiers", "both", "free" if j else "whole"
        )
        kind = "free" if count * 3 > _MOST_CELLS else kind if lower[j] >= 0 else "whole"
        if is_binary and lower[j] <= 1 and upper[j] >= 0:
            integrality[j], lower[j], upper[j] = (
                1,
                max(lower[j], Fraction(0)),
                min(upper[j], Fraction(1)),
            )
            cells.append({(Fraction(k),) * 2 for k in (0, 1) if lower[j] <= k <= upper[j]})
            continue
        ranges = [(lower[j], upper[j])]
        if kind in ("whole", "both"):
            integrality[j], first = 1, math.floor(amounts[0])
            if j in endless or amounts[-1] - first > _MOST_WHOLE_NUMBERS:
                first = math.floor(min(amounts, key=abs)) - draw.pick(0, 1)
                lower[j] = max(lower[j], Fraction(first))
                upper[j] = min(upper[j], first + Fraction(draw.pick(20, 25, 30), 10))
            last = math.floor(min(upper[j], amounts[-1] + 1))
            ranges = [(Fraction(k),) * 2 for k in range(first, last + 1) if lower[j] <= k]
        if kind == "least" and lower[j] == 0:
            least = _amount_among(draw, amounts)
            if least <= upper[j]:
                integrality[j], lower[j] = 2, least
                ranges = [(Fraction(0),) * 2, (least, upper[j])]
        if kind in ("tiers", "both"):
            tiers[j] = _tiers(draw, sign, amounts, is_endless=j in endless)
            pairs = itertools.product(ranges, tiers[j])
            ranges = [(max(a, c), min(b, d)) for (a, b), (c, d, cost) in pairs if cost]
        cells.append({(low, high) for low, high in ranges if low <= high})
        count *= len(cells[-1])
    corners: set[Point] = set()
    for cell in itertools.product(*cells):
        lows, highs = zip(*cell, strict=True)
        corners |= vertices(rows, [*lows, *lower[n:]], [*highs, *upper[n:]])
    return Discrete(_with_tiers(objective, tiers, sign), integrality, corners)


def _amount_among(draw: Draw, amounts: list[Fraction]) -> Fraction:
    """A positive decimal of few digits, at times one on which a vertex lies."""
    near = draw.pick(*amounts, amounts[-1] / 3, amounts[0] + draw.amount(0, 3))
    return Fraction(f"{float(near):.3g}") if 0 < near < draw.no_limit / 10 else draw.amount(1, 4)


def _tiers(
    draw: Draw, sign: int, amounts: list[Fraction], *, is_endless: bool
) -> list[tuple[Limit, Limit, Any]]:
    inner = sorted({_amount_among(draw, amounts) for _ in range(draw.pick(1, 1, 2))})
    end = draw.pick(math.inf, draw.no_limit + inner[-1], inner[-1] * 3)
    pieces = [(Fraction(0), Fraction(0), sbb.costs.Linear(0))]
    for left, right in itertools.pairwise([Fraction(0), *inner, end]):
        price = sbb.costs.Linear(sign * float(draw.amount(1, 9, 0.3)))
        cost = draw.pick(price, draw_cost(draw, sign, plain=draw.chance(0.2)))
        cost = price if is_endless and right == math.inf else cost
        pieces.append((left, right, None if draw.chance(0.25) else cost))
    return pieces


def _with_tiers(objective: Objective, tiers: dict[int, list], sign: int) -> Objective:
    def judge(x: Point) -> tuple[float, float]:
        value, size = objective.judge(x)
        for j, pieces in tiers.items():
            costs = [sign * f(float(x[j])) for low, high, f in pieces if f and low <= x[j] <= high]
            value, size = value + min(costs, default=0), size + 4 * max(map(abs, costs), default=0)
        return value, size

    stated = {}
    for j, (_, *pieces) in tiers.items():
        limits = floats([0, *(right for _, right, _ in pieces)])
        own = [f if f is None or sign > 0 else _negative(f) for _, _, f in pieces]
        stated[j] = sbb.costs.Tiers(limits, own)
    return Objective(objective.stated + sign * sbb.Separable(stated), judge) if tiers else objective


def _negative(cost: Any) -> Any:
    """Tiers state what is paid, so in a maximization they are subtracted."""
    return -cost if hasattr(cost, "__neg__") else lambda x: -cost(x)
