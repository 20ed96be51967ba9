"""Where the `Tiers` of a network's arcs forbid amounts, or make a greater flow the cheaper one."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.statement.tiers import Piece, Tiers, pieces_of
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.tolerances import ABOVE_ZERO, LAST_DIGITS, STEEP_STEP


def tiered(costs: CostList) -> dict[int, Tiers]:
    others = ((costs.variables.item(k), costs.curve(k)) for k in costs.others)
    return {j: cost for j, cost in others if isinstance(cost, Tiers)}


def pieces_within(tiers: Tiers, lower: float, upper: float) -> list[Piece]:
    return [
        piece if lower <= piece.left and piece.right <= upper else _cut(piece, lower, upper)
        for piece in pieces_of(tiers)
        if piece.left <= upper and lower <= piece.right
    ]


def _cut(piece: Piece, lower: float, upper: float) -> Piece:
    return Piece(max(piece.left, lower), min(piece.right, upper), piece.cost)


def piece_for(cost: Callable[[float], float], x: float) -> Callable[[float], float]:
    """The part of a cost that applies to this amount."""
    pieces = pieces_of(cost) if isinstance(cost, Tiers) else ()
    return next((own for left, right, own in pieces if left <= x <= right), cost)


class ArcTiers:
    """The pieces of all arcs within their ranges, in order. Piece p belongs to arc owners[p]."""

    def __init__(self, costs: CostList, lower: Vector, upper: Vector, meter: Meter) -> None:
        lists = meter.ticking(tiered(costs).items())
        each = {j: pieces_within(f, lower.item(j), upper.item(j)) for j, f in lists}
        self.arcs: Indices = np.array(list(each), np.int64)
        self.owners = self.arcs.repeat([len(own) for own in each.values()])
        pieces = [piece for own in each.values() for piece in own]
        self.left, self.right = (
            np.array([p[k] for p in meter.ticking(pieces)], float) for k in (0, 1)
        )
        self._costs = CostPieces.of([piece.cost for piece in pieces], self.left, self.right, meter)
        self._lower, self._is_first = lower, np.diff(self.owners, prepend=-1) != 0
        self._before = np.where(self._is_first, lower[self.owners], np.roll(self.right, 1))

    def _greatest(self, amounts: Vector) -> Vector:
        greatest = self._lower.copy()
        np.maximum.at(greatest, self.owners, amounts)
        return greatest

    def _follow_gaps(self) -> np.ndarray:
        return self.left > np.maximum(np.nextafter(self._before, math.inf), ABOVE_ZERO)

    def gaps(self) -> list["Gap"]:
        columns = (self.owners, self._before, self.left)
        return list(map(Gap, *(each[self._follow_gaps()].tolist() for each in columns)))

    def last_limits(self) -> Vector:
        """For each arc the greatest finite end of a piece, or its lower bound."""
        return self._greatest(np.where(np.isinf(self.right), self.left, self.right))

    @cached_property
    def _samples(self) -> tuple[Matrix, Matrix]:
        """The start of each piece, a point just before its end, and its end; and the costs there."""
        right = np.where(np.isinf(self.right), self.left, self.right)
        places = np.array([self.left, right - STEEP_STEP * (right - self.left), right])
        return places, np.array([self._costs.values(self._costs.all, row) for row in places])

    def rising_from(self, prices: Vector) -> Vector:
        """For each arc an amount above which less flow is allowed and costs no more, with these
        prices for a unit. The slope of a piece without an end is left to the caller.
        """
        if not len(self.owners):
            return self._lower
        places, curved = self._samples
        linear = prices[self.owners] * places
        (first, nearly, last), noise = curved + linear, abs(curved) + abs(linear)
        noise = 10 * LAST_DIGITS * noise.max(axis=0)
        drops = ~self._is_first & ~(
            first >= np.roll(last, 1) - np.minimum(noise, np.roll(noise, 1))
        )
        starts = np.where(drops | self._follow_gaps(), self.left, -math.inf)
        return self._greatest(np.where(last >= nearly - noise, starts, places[2]))


class Gap(NamedTuple):
    """No amount between the two is allowed on the arc."""

    arc: int
    left: float
    right: float
