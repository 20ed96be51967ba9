"""Annealing over the pieces of tiers: move up to three variables to other pieces, and solve the LP.

Most such swaps are bad, and an LP is expensive. But the multipliers of any LP give a Lagrangian
lower bound on the cost of every choice of pieces. The swap with the least bound is tried first.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heuristics.compiled.layouts import Indices, Matrix, Vector
from heuristics.diving import Diving
from heuristics.local_search import Visit, improves
from heuristics.protocols import ChoiceLandscape

_DRAWN, _TRIED = 600, 12
_REMEMBERED_LPS = 64
_MOST_REMEMBERED_CHOICES = 200_000

# How often a swap lowers one variable, raises another, and changes a third.
_CHANCES = np.array([0.85, 0.85, 0.4])

# Both are shares of the typical change that a swap makes. A bound far below the present value says
# only that the multipliers do not fit, so such bounds are told apart by chance.
_TEMPERATURE, _NOISE = 0.02, 0.6
_WORK_PER_DRAW = 3e-4
_MARGIN = 1e-9


class _Position(NamedTuple):
    """An allowed point, its pieces, and the LP of its cell."""

    visit: Visit
    chosen: Indices
    lower: Vector
    upper: Vector
    cost: Vector
    charges: Vector
    mark: Any


class PieceSwaps:
    def __init__(self, land: ChoiceLandscape, rng: np.random.Generator) -> None:
        self._land, self._rng, self._diving, self._pieces = land, rng, Diving(land), land.pieces
        count = len(land.pieces.owners)
        self._here: _Position | None = None
        self._best_value, self._typical_change, self._lps = math.inf, 0.0, 0
        self._charges: Matrix = np.zeros((count, _REMEMBERED_LPS))
        self._bases = np.full(_REMEMBERED_LPS, -np.inf)
        self._keys, self._seen = rng.integers(2**50, size=count), set[int]()

    def step(self, best: Vector, best_value: float) -> None:
        """A few swaps, until one is taken. `best` is the best point known to anyone."""
        if self._here is None or improves(best_value, self._best_value):
            self._best_value = best_value
            self._stand_on(best)
            return
        self._land.spend(_WORK_PER_DRAW)
        here, owners, (swaps, is_used) = self._here, self._pieces.owners, self._draw(self._here)
        olds = here.chosen[owners[swaps]]
        news = np.where(is_used, swaps, olds)
        keys = self._keys[here.chosen].sum() + (self._keys[news] - self._keys[olds]).sum(axis=1)
        changes = self._charges - self._charges[here.chosen][owners]
        bounds = self._bases + self._charges[here.chosen].sum(axis=0) - here.visit.value
        bounds = (bounds + changes[news[:, 0]] + changes[news[:, 1]] + changes[news[:, 2]]).max(1)
        noise = _NOISE * self._typical_change
        bounds, luck = np.maximum(bounds, -noise), noise * self._rng.random(_DRAWN)
        is_seen = np.array([key in self._seen for key in keys.tolist()])
        bounds[is_seen | ~is_used.any(axis=1) | self._miss_the_total(here, news, olds)] = np.inf
        for _ in range(_TRIED):
            k = int((bounds + luck).argmin())
            if bounds[k] == np.inf or len(self._seen) > _MOST_REMEMBERED_CHOICES:
                self._seen.clear()
                self._stand_on(best)
                return
            self._seen.add(keys.item(k))
            bounds[keys == keys[k]] = np.inf
            lps = self._lps
            if self._try(here, swaps[k][is_used[k]]):
                return
            if self._lps == lps:  # An infeasible LP gives no new multipliers.
                continue
            base, charges = self._bases[self._newest], self._charges[:, self._newest]
            base += charges[here.chosen].sum() - here.visit.value
            bounds = np.maximum(bounds, base + (charges[news] - charges[olds]).sum(axis=1))

    @property
    def _newest(self) -> int:
        return self._lps % _REMEMBERED_LPS

    @cached_property
    def _totals(self) -> list[float]:
        """The least and the greatest sum of the amounts that the rows allow."""
        land, variables, totals = self._land, self._pieces.variables, []
        for sign in (1.0, -1.0):
            cost = np.zeros(len(land.lowest))
            cost[variables] = sign
            x = land.minimize_within(cost, land.lowest, land.highest)
            is_open = sign < 0 and np.isinf(land.highest[variables]).any()
            totals.append(-sign * math.inf if x is None or is_open else x[variables].sum())
        return totals

    def _miss_the_total(self, here: _Position, news: Indices, olds: Indices) -> np.ndarray:
        """Which swaps leave too little room for the demand, or force too much."""
        # No piece counts for more than the demand, which also keeps infinite ends out of the sums.
        room = np.minimum(self._pieces.right, np.maximum(self._pieces.far, self._totals[0]))
        least, most = (
            ends[here.chosen].sum() + (ends[news] - ends[olds]).sum(axis=1)
            for ends in (self._pieces.left, room)
        )
        return (most < self._totals[0] * (1 - _MARGIN)) | (least > self._totals[1] * (1 + _MARGIN))

    def _draw(self, here: _Position) -> tuple[Indices, np.ndarray]:
        """Rows of three pieces, among which the cheap ones come more often, and which to use."""
        pieces, rng = self._pieces, self._rng
        current = here.chosen[pieces.owners]
        order = np.argsort(here.charges - here.charges[current])
        order = order[order != current[order]]
        weights, is_down = 1 / np.sqrt(1 + np.arange(len(order))), order < current[order]
        columns = []
        for among in (is_down, ~is_down, True):
            totals = np.cumsum(weights * (among if np.any(among) else True))
            columns.append(order[totals.searchsorted(rng.random(_DRAWN) * totals[-1], "right")])
        swaps, is_used = np.array(columns).T, rng.random((_DRAWN, 3)) < _CHANCES
        first, second, third = pieces.owners[swaps].T
        is_used[:, 1] &= second != first
        is_used[:, 2] &= (third != first) & (third != second)
        return swaps, is_used

    def _try(self, here: _Position, swap: Indices) -> bool:
        """Whether the walk has moved."""
        land, pieces = self._land, self._pieces
        chosen = here.chosen.copy()
        lower, upper, cost = here.lower.copy(), here.upper.copy(), here.cost.copy()
        chosen[pieces.owners[swap]], moved = swap, pieces.variables[pieces.owners[swap]]
        lower[moved], upper[moved] = pieces.left[swap], pieces.right[swap]
        cost[moved] += pieces.slopes[swap] - pieces.slopes[here.chosen[pieces.owners[swap]]]
        land.return_to(here.mark)
        if (x := land.minimize_within(cost, lower, upper)) is None:
            return False
        change = float(cost @ x - here.cost @ here.visit.x)
        change += (pieces.fees[chosen] - pieces.fees[here.chosen]).sum()
        self._learn(chosen, here.visit.value + change)
        self._typical_change += (abs(change) - self._typical_change) / min(self._lps, 30)
        if change > _TEMPERATURE * self._typical_change * self._rng.exponential():
            return False
        self._stand_on(np.clip(x, lower, upper))
        return True

    def _learn(self, chosen: Indices, value: float) -> Vector:
        """Store and return each piece's least Lagrangian cost under the last LP's multipliers."""
        pieces = self._pieces
        worth = pieces.slopes[chosen] - self._land.reduced_costs()[pieces.variables]
        net = pieces.slopes - worth[pieces.owners]
        charges = pieces.fees + net * np.where(net > 0, pieces.left, pieces.far)
        self._lps += 1
        self._charges[:, self._newest] = charges
        self._bases[self._newest] = value - charges[chosen].sum()
        return charges

    def _stand_on(self, point: Vector) -> None:
        land = self._land
        if (visit := self._diving.descend(land.around(point)[0])) is None:
            return
        self._best_value = min(self._best_value, visit.value)
        chosen, (lower, upper) = land.pieces_at(visit.x), land.cell(visit.x)
        charges = self._learn(chosen, visit.value)
        cost = land.prices(visit.x, lower, upper)
        self._here = _Position(visit, chosen, lower, upper, cost, charges, land.mark())
        self._seen.add(int(self._keys[chosen].sum()))
