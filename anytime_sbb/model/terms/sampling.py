"""Where a plain function is sampled along a line, and what the samples say of its concavity."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from anytime_sbb.tolerances import CONCAVITY, DIP

PROBE_REACH = 1e9
"""How far, in units, an infinite range is sampled."""

# Samples begin at this share of a unit from an end.
_NEAREST = 1e-4


def grid(low: float, high: float, unit: float, count: int) -> list[float]:
    """About `count` sorted points from low to high that cover every scale of the range.

    An even grid over 1e9 would step over a price list whose jumps lie at 100. So most points
    recede geometrically from the low end, or from zero if the range holds it.
    """
    width = high - low
    if count <= 3:
        return [low, low + width / 4, high]
    nearest = _NEAREST * min(unit, width)
    even, last = np.linspace(low, high, count // 4 + 1), 0.5 ** np.arange(5, 5 + count // 10)
    steps = np.geomspace(nearest, width, min(2 * count // 3, int(2 * math.log2(width / nearest))))
    around_zero = [-steps, steps] if low < -unit and high > -unit else []
    points = np.concatenate([even, low + steps, high - width * last, *around_zero])
    return np.unique(points.clip(low, high)).tolist()


def dips(value: float, chord: float, magnitude: float, typical: Callable[[], float]) -> bool:
    """Whether a value lies below a chord by more than rounding, which concavity rules out.

    1 − exp(−x) near zero has the rounding of 1, so the function's typical size counts too.
    """
    depth = chord - value - DIP - CONCAVITY * magnitude
    return depth > 0 and depth > CONCAVITY * typical()


def dents(
    points: Sequence[float], values: Sequence[float], typical: Callable[[], float]
) -> Iterator[int]:
    """The places of the sorted points at which the value dips below its neighbours' chord."""
    for k in range(1, len(points) - 1):
        (left, middle, right), (before, here, after) = points[k - 1 : k + 2], values[k - 1 : k + 2]
        share = (middle - left) / (right - left) if right > left else 0.0
        chord = (1 - share) * before + share * after
        if dips(here, chord, max(abs(before), abs(here), abs(after)), typical):
            yield k


def largest_finite(values: Sequence[float]) -> float:
    return max((abs(value) for value in values if math.isfinite(value)), default=0.0)
