"""Takes limits away, so that the region goes on for ever while the objective mostly does not."""

import math
from collections.abc import Sequence
from fractions import Fraction

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, dot, floats
from studies.auditing.exact import Limit, Point, vertices

_FAR = Fraction(10) ** 30


def opened(
    draw: Draw,
    objective: Objective,
    sign: int,
    rows: Sequence[Sequence[Fraction]],
    lower: list[Limit],
    upper: list[Limit],
) -> tuple[Objective, set[int]]:
    """The limits are changed in place. Returns the objective, with prices that keep it from falling
    for ever, and the variables that can go on for ever.
    """
    n, before = len(lower) - len(rows), (lower.copy(), upper.copy())
    for k in range(len(lower)):
        if k < n and lower[k] == -draw.no_limit and draw.chance(0.5):
            lower[k] = -math.inf
        elif (upper[k] == draw.no_limit or (k < n and lower[k] < upper[k])) and draw.chance(0.7):
            upper[k] = math.inf
    rays = _rays(rows, lower, upper)
    ways = [Fraction(math.isinf(upper[j]) - math.isinf(lower[j])) for j in range(n)]
    start = next(iter(vertices(rows, *before)))
    slopes = [_far_slope(objective, start, ray) / float(dot(ways, ray)) for ray in rays]
    steepest = max((-slope for slope in slopes), default=0.0)
    if steepest > 1e15:  # No price holds up a square.
        lower[:], upper[:] = before
        return objective, set()
    price = Fraction(f"{steepest * draw.pick(1.1, 2, 10):.2g}") if steepest > 0 else Fraction(0)
    prices = [way * price for way in ways]

    def judge(x: Point) -> tuple[float, float]:
        value, size = objective.judge(x)
        return value + float(dot(prices, x)), size + 4 * abs(floats(prices)) @ abs(floats(x))

    stated = objective.stated + sbb.Separable({}, sign * floats(prices))
    endless = {j for ray in rays for j in range(n) if ray[j]}
    return Objective(stated, judge) if price else objective, endless


def _rays(rows: Sequence[Sequence[Fraction]], lower: list[Limit], upper: list[Limit]) -> set[Point]:
    n = len(lower) - len(rows)
    sides = (
        [
            (Fraction(way) if k < n else at) if math.isinf(at) else Fraction(0)
            for k, at in enumerate(side)
        ]
        for way, side in ((-1, lower), (1, upper))
    )
    return {ray for ray in vertices(rows, *sides) if any(ray)}


def _far_slope(objective: Objective, start: Point, ray: Point) -> float:
    far, further = (
        objective.judge(tuple(x + k * _FAR * way for x, way in zip(start, ray, strict=True)))[0]
        for k in (1, 2)
    )
    return (further - far) / float(_FAR)
