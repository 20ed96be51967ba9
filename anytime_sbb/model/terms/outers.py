"""The convex functions of an image z whose form gives a bound.

Each is the least, over a level t, of a sum of convex functions of one entry each:

    log Σ exp(z_k) = min t − 1 + Σ exp(z_k − t)
    ‖z‖            = min t/2 + Σ z_k² / 2t
    max z_k        = min t + Σ max(z_k − t, 0)

So at any level, the chords of those summands over a box lie above the function there.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.tolerances import ABOVE_ZERO, LAST_DIGITS, ROUNDING
from heuristics.arithmetic import quotient

# A level far below the box's largest value would make the chords needlessly steep.
_MOST_EXPONENT = 3.0
_LEAST_LENGTH_SHARE = 0.1

# Any level is valid, so an infinite range gets that of a finite one.
_FAR = 1e100


class Outer(ABC):
    """No entry of its gradient exceeds 1 in size."""

    @abstractmethod
    def values(self, z: Any) -> Any:
        """The function, along the last axis."""

    @abstractmethod
    def gradient(self, z: Vector) -> Vector:
        """A subgradient."""

    def far_slope(self, direction: Vector) -> float:
        return float(self.values(direction))

    @abstractmethod
    def level(self, lower: Vector, upper: Vector, shares: Vector, value: float | None) -> Any:
        """A level for this box: near `value`, or else the best at these shares of its sides."""

    @abstractmethod
    def summands(self, z: Vector, level: Any, places: Indices, count: int) -> Vector:
        """Those at these places, of `count` in all. Each has a share of the level's own part."""

    def bend(self, level: Any) -> float:
        """At most half the second derivative of a summand."""
        return 0.0

    def sharpened(self, total: float, level: Any) -> float:
        """The most that the function can be where the summands add up to at most `total`."""
        return total

    def chords(self, lower: Vector, upper: Vector, level: Any) -> tuple[Vector, Vector]:
        """The slope and intercept of a line above each summand. It is flat on an infinite range."""
        given = level, np.arange(len(lower)), len(lower)
        at_lower, at_upper = self.summands(lower, *given), self.summands(upper, *given)
        is_ranged = np.isfinite(upper - lower) & (lower < upper)
        slopes = quotient(at_upper - np.where(is_ranged, at_lower, 0), upper - lower, is_ranged)
        # Tilted by its rounding, a chord stays above a far end and exact at a near one.
        slopes += 4 * LAST_DIGITS * abs(slopes) * np.where(abs(upper) > abs(lower), 1, -1)
        heights, rises = (
            np.array([at_lower, at_upper]),
            slopes * np.where(is_ranged, [lower, upper], 0),
        )
        intercepts = (heights - rises + LAST_DIGITS * (abs(heights) + abs(rises))).max(axis=0)
        return slopes, np.where(np.isnan(intercepts), np.inf, intercepts)


class SoftMaximum(Outer):
    def values(self, z: Any) -> Any:
        top = z.max(axis=-1)
        return top + np.log(np.exp(z - top[..., None]).sum(axis=-1))

    def gradient(self, z: Vector) -> Vector:
        weights = np.exp(z - z.max())
        return weights / weights.sum()

    def far_slope(self, direction: Vector) -> float:
        return float(direction.max())

    def level(self, lower: Vector, upper: Vector, shares: Vector, value: float | None) -> float:
        lower, upper = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
        top = upper.max()
        least, most = np.exp(lower - top), np.exp(upper - top)
        if value is None:
            value = top + np.log((least + shares * (most - least)).sum())
        return min(max(value, top - _MOST_EXPONENT), top + np.log(most.sum()))

    def summands(self, z: Vector, level: float, places: Indices, count: int) -> Vector:
        return np.exp(z - level) + (level - 1) / count

    def sharpened(self, total: float, level: float) -> float:
        rest = total - level + 1 + ROUNDING * (1 + abs(total) + abs(level))
        return level + math.log(rest) if rest > 0 else total


class Length(Outer):
    def values(self, z: Any) -> Any:
        return np.sqrt(np.vecdot(z, z))

    def gradient(self, z: Vector) -> Vector:
        return z / max(self.values(z), ABOVE_ZERO)

    def level(self, lower: Vector, upper: Vector, shares: Vector, value: float | None) -> float:
        lower, upper = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
        farthest = max(self.values(np.maximum(-lower, upper)), ABOVE_ZERO)
        if value is None:
            value = np.sqrt(((1 - shares) * lower**2 + shares * upper**2).sum())
        return min(max(value, _LEAST_LENGTH_SHARE * farthest), farthest)

    def summands(self, z: Vector, level: float, places: Indices, count: int) -> Vector:
        return z * z / (2 * level) + level / (2 * count)

    def bend(self, level: float) -> float:
        return 1 / (2 * level)

    def sharpened(self, total: float, level: float) -> float:
        rest = 2 * total - level + ROUNDING * (abs(total) + level)
        return math.sqrt(level * rest) if rest > 0 else total


class Maxima(Outer):
    """The sum of each group's largest entry. Each group has a level of its own."""

    def __init__(self, groups: Indices) -> None:
        self.groups, self._order = groups, np.argsort(groups, kind="stable")
        self._counts = np.bincount(groups)
        self._starts = np.cumsum(self._counts) - self._counts

    def largest(self, z: Any) -> Any:
        """Of each group."""
        return np.maximum.reduceat(z[..., self._order], self._starts, axis=-1)

    def winners(self, z: Vector) -> Indices:
        """The place of each group's largest entry."""
        return np.lexsort((-z, self.groups))[self._starts]

    def values(self, z: Any) -> Any:
        return self.largest(z).sum(axis=-1)

    def gradient(self, z: Vector) -> Vector:
        return np.bincount(self.winners(z), minlength=len(z)).astype(float)

    def level(self, lower: Vector, upper: Vector, shares: Vector, value: float | None) -> Vector:
        """Raising a level pays while the shares of the entries that reach above it exceed 1."""
        upper = np.minimum(upper, _FAR)
        order = np.lexsort((-upper, self.groups))
        totals = np.cumsum(shares[order])
        totals -= (totals - shares[order])[self._starts].repeat(self._counts)
        enough = np.maximum.reduceat(np.where(totals >= 1, upper[order], -np.inf), self._starts)
        levels = np.maximum(enough, self.largest(lower))
        return np.where(np.isfinite(levels), levels, self.largest(upper))[self.groups]

    def summands(self, z: Vector, level: Vector, places: Indices, count: int) -> Vector:
        """In this order, a level far below z takes none of its digits."""
        others = (level - level / self._counts[self.groups])[places]
        return np.maximum(z, level[places]) - others + LAST_DIGITS * abs(others)
