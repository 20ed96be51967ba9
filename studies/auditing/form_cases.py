"""Objectives of an image Mx + v, and sums of objectives."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, dot, floats
from studies.auditing.exact import Point

Maker = Callable[[Draw, int, int], Objective]


def form(draw: Draw, n: int, sign: int) -> Objective:
    """A multiple of a convex function of an image, which is to be large, and at times prices."""
    count = draw.pick(1, 2, 3, 4, 6)
    M = [[draw.amount(-3, 3, 0.1) * draw.chance(0.85) for _ in range(n)] for _ in range(count)]
    v = [draw.amount(-3, 3, 0.1) * draw.chance(0.7) for _ in M]
    if draw.centre:
        v = [b - dot(row, draw.centre) for row, b in zip(M, v, strict=True)]
    stated, outer, power = _outer(draw, floats(M), floats(v))
    weight, has_prices = float(draw.pick(1, 1, draw.amount(1, 5, 0.3))), draw.chance(0.5)
    c = [draw.amount(-5, 5, 0.3) * has_prices for _ in range(n)]

    def judge(x: Point) -> tuple[float, float]:
        z, reach = floats([dot(row, x) + b for row, b in zip(M, v, strict=True)]), abs(floats(x))
        size = (abs(floats(M)) @ reach + abs(floats(v))).sum() * (1 + abs(z).sum()) ** (power - 1)
        return float(dot(c, x)) - weight * outer(z), 4 * (weight * size + abs(floats(c)) @ reach)

    return Objective(-sign * weight * stated + sbb.Separable({}, sign * floats(c)), judge)


def _outer(draw: Draw, M: Any, v: Any) -> tuple[Any, Callable[[Any], float], int]:
    """The objective, its outer function, and the power with which that grows."""
    groups, order = draw.rng.integers(3, size=len(v)), draw.pick(1, 2, 2, math.inf)
    hinge = sbb.costs.PiecewiseLinear([-1, 0, 1], [0, 0, 1])
    soft = sbb.LogSumExp(M, v), np.logaddexp.reduce, 1
    norm = sbb.Norm(M, v, order), lambda z: np.linalg.norm(z, order), 1
    maxima = (
        sbb.SumOfMaxima(M, v, groups),
        lambda z: sum(z[groups == g].max() for g in set(groups)),
        1,
    )
    squares = sbb.Composite(sbb.Quadratic(2 * np.eye(len(v))), M, v), lambda z: z @ z, 2
    composite = draw.pick(
        squares,
        (sbb.Composite(sbb.Separable([hinge] * len(v)), M, v), lambda z: z[z > 0].sum(), 1),
        (sbb.Composite(np.max, M, v), np.max, 1),
    )
    return draw.pick(soft, norm, maxima, composite, *[squares] * 3 * bool(draw.centre))


def summed(draw: Draw, n: int, sign: int, *, makers: Sequence[Maker]) -> Objective:
    parts = [draw.pick(*makers)(draw, n, sign) for _ in range(draw.pick(2, 2, 3))]

    def judge(x: Point) -> tuple[float, float]:
        values, sizes = zip(*(part.judge(x) for part in parts), strict=True)
        return math.fsum(values), sum(sizes)

    return Objective(sum(part.stated for part in parts), judge)
