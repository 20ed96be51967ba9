"""Discrete choices on boxes: a linear underestimator of the tiers, and how to branch on them."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.boxes.parts import Part, steepest_slopes
from anytime_sbb.model.standard.choices import Choices
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import ABOVE_ZERO, LAST_DIGITS, SNAP, STEEP_STEP
from heuristics.arithmetic import quotient


class ChoicePart(Part):
    """g_k is the cost of the tiers of member k, which is concave only within each piece."""

    def __init__(self, run: Run, choices: Choices) -> None:
        self.choices, self.variables = choices, choices.members
        self._steepest = steepest_slopes(run, choices.units)

    def chords(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The line from end to end, lowered until it is below the ends of every piece between."""
        choices, (slopes, intercepts) = self.choices, np.zeros((2, len(lower)))
        if not choices.is_tiered.any():
            return slopes, intercepts
        pieces, left, right = choices.within(lower, upper, choices.is_tiered)
        if not len(pieces):
            return slopes, intercepts
        owners, ends = (
            choices.owners[pieces],
            np.array([left, np.where(np.isinf(right), left, right)]),
        )
        heights = choices.heights(np.tile(pieces, 2), ends.ravel()).reshape(2, -1)
        first = np.flatnonzero(np.diff(owners, prepend=-1))
        last, own = np.append(first[1:], len(owners)) - 1, owners[first]
        widths, units = ends[1, last] - left[first], choices.units[own]
        rises = np.where(
            widths > SNAP * (units + left[first]), heights[1, last] - heights[0, first], 0
        )
        steepest = np.where(widths < STEEP_STEP * units, self._steepest[own], np.inf)
        ordinary = np.clip(rises / np.maximum(widths, ABOVE_ZERO), -steepest, steepest)
        slopes[own] = np.where(np.isinf(right[last]), choices.last_slopes[own], ordinary)
        slopes -= 4 * LAST_DIGITS * abs(slopes)
        lines = slopes[owners] * ends
        lows = heights - lines - LAST_DIGITS * (abs(heights) + abs(lines))
        intercepts[own] = np.minimum.reduceat(lows.min(axis=0), first)
        return slopes, intercepts

    def heights(self, places: Indices, points: Vector) -> Vector:
        choices = self.choices
        pieces = choices.piece_at(points, places)
        return choices.heights(pieces, np.clip(points, choices.left[pieces], choices.right[pieces]))

    def tightened(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The ranges from the least to the greatest allowed amount. They cross if there is none."""
        choices = self.choices
        lower, upper = choices.above(lower), choices.below(upper)
        for one, other in (choices.exclusive.T, choices.exclusive.T[::-1]):
            barred = other[lower[one] > 0]
            upper[barred] = np.minimum(upper[barred], 0)
        return lower, upper

    def violations(self, y: Vector) -> Vector:
        """How far each amount is from an allowed one: from 0 to 1, which is halfway between two."""
        below, above = self.choices.below(y), self.choices.above(y)
        shares = quotient(2 * np.minimum(y - below, above - y), above - below, below < above)
        return np.maximum(shares, self._clashes(y))

    def _clashes(self, y: Vector) -> Vector:
        shares, (one, other) = np.zeros(len(y)), self.choices.exclusive.T
        if len(one):
            lesser, greater = np.minimum(y[one], y[other]), np.maximum(y[one], y[other])
            np.maximum.at(shares, one, quotient(lesser, greater, lesser > 0))
        return shares

    def undecided(self, lower: Vector, upper: Vector) -> np.ndarray:
        """Which members are left with a choice, of finitely many."""
        has_pieces = self.choices.piece_at(lower) < self.choices.piece_at(upper)
        return has_pieces | (self.choices.is_integer & (lower < upper) & np.isfinite(upper - lower))

    def separate(self, k: int, lower: float, upper: float, y: Vector) -> tuple[float, float] | None:
        """The branch on member k that isolates its amount in y. None if no discrete choice is left."""
        choices, at = self.choices, y.item(k)
        if lower == 0 and self._clashes(y)[k] > 0:
            return 0.0, ABOVE_ZERO
        if (below := choices.below(y).item(k)) < at:
            return below, choices.above(y).item(k)
        first, piece, last = choices.piece_at(np.array([lower, at, upper]), np.full(3, k)).tolist()
        if first < last:
            is_left_nearer = at - choices.left[piece] < choices.right[piece] - at
            before = piece - (piece == last or (piece > first and bool(is_left_nearer)))
            return choices.right.item(before), choices.left.item(before + 1)
        if choices.is_integer[k] and lower < upper:
            if not lower < at < upper and math.isfinite(upper - lower):
                at = (lower + upper) // 2
            return min(at, upper - 1), min(at, upper - 1) + 1
        return None

    def branch_point(self, k: int, lower: float, upper: float, at: float) -> tuple[float, float]:
        piece = self.choices.piece_at(np.array([at]), np.array([k])).item()
        if self.choices.curves.is_function[piece] and math.isfinite(upper - lower):
            self.choices.curves.check_points(piece, [lower, at, upper])
        return at, at
