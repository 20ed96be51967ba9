"""Numbers and costs as users write them, drawn as exact decimals."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb import costs
from studies.auditing.exact import Point


class Objective(NamedTuple):
    stated: Any
    judge: Callable[[Point], tuple[float, float]]
    """The value to minimize at an exact point, and the size of what floats would round there."""


class Draw:
    """Decimals of few digits. In a `mixed` problem they range from thousandths to millions."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.mixed, self.decimal = self.chance(0.35), self.chance(0.5)
        self.no_limit = Fraction(10) ** self.pick(5, 6, 8, 9, 9, 9, 10, 12)

        self.centre: list[Fraction] = []
        """Where the region lies, if that is far from zero, as map coordinates and time stamps are."""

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


def floats(numbers: Any) -> Any:
    return np.array(numbers, dtype=float)


def dot(row: Sequence[Fraction], point: Sequence[Fraction]) -> Fraction:
    return sum((a * x for a, x in zip(row, point, strict=True)), Fraction(0))


def draw_cost(draw: Draw, sign: int, *, plain: bool) -> Callable[[float], float]:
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


def sum_of_costs(each: Sequence[Any], c: Sequence[Fraction], sign: int) -> Any:
    def judge(x: Point) -> tuple[float, float]:
        terms = [sign * cost(float(at)) for cost, at in zip(each, x, strict=True) if cost]
        size = sum(map(abs, terms)) + abs(floats(c)) @ abs(floats(x))
        return math.fsum([*terms, float(dot(c, x))]), 4 * size

    return judge
