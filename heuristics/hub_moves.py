"""A local search that opens, closes and swaps hubs, and reroutes all flow by an LP."""

import numpy as np

from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.cost_table import concave_owners
from heuristics.compiled.layouts import Indices, Vector
from heuristics.local_search import Visit
from heuristics.protocols import FlowLandscape

# A closed hub's price, as a multiple of a usual price on every arc.
_PROHIBITIVE = 10.0

# The temperature, as a share of what the mean move loses.
_HEAT = 0.08
_MEMORY = 0.95
_SWEEPS_PER_ROUND = 4


class HubMoves:
    """For networks in which few arcs have a concave cost, and capacities or supplies bind.

    A pivot moves one customer, and so cannot see what it saves to move them all. The moves are
    those of `hub_annealing`.
    """

    def __init__(self, land: FlowLandscape, rng: np.random.Generator) -> None:
        self._land, self._rng = land, rng
        hubs = concave_owners(land.arc_costs)
        self._hubs = hubs[hubs < len(land.lowest)]
        self._queue: list[int] = []
        self._current = self._origin = Visit(land.lowest, np.inf)
        self._loss, self._sweeps = 0.0, 0

    @quiet_arithmetic()
    def step(self, best: Vector) -> None:
        """One move. It goes back to `best` when that is news, and after every few sweeps."""
        land, hubs = self._land, self._hubs
        if not len(hubs):
            return land.tick()
        if not self._queue:
            self._queue, self._sweeps = self._rng.permutation(hubs).tolist(), self._sweeps + 1
            if self._sweeps % _SWEEPS_PER_ROUND == 0:
                self._current = self._origin
        if best is not self._origin.x:
            self._current = self._origin = Visit(best, land.value(best))
        hub, (x, value) = self._queue[-1], self._current
        if x[hub] > land.lowest[hub]:
            moved = self._reroute(x, hub)
        else:
            opened = x.copy()
            opened[hub] = min(land.highest[hub], land.lowest[hub] + x.max())
            moved = self._reroute(opened)
            if moved.value >= value and (loser := self._draw_loser(hubs, x, moved.x)) is not None:
                moved = self._reroute(moved.x, loser)
        self._queue.pop()
        if value <= moved.value < np.inf:
            self._loss = _MEMORY * self._loss + (1 - _MEMORY) * (moved.value - value)
        if moved.value < value + _HEAT * self._loss * self._rng.exponential():
            self._current = moved
            land.report(*moved)

    def _draw_loser(self, hubs: Indices, before: Vector, after: Vector) -> int | None:
        """A hub that still has flow, the likelier the more of it it lost."""
        was, now = (x[hubs] - self._land.lowest[hubs] for x in (before, after))
        weights = (
            1 - np.divide(now, was, out=np.ones(len(was)), where=(now > 0) & (now < was))
        ) ** 2
        return int(self._rng.choice(hubs, p=weights / weights.sum())) if weights.any() else None

    def _reroute(self, x: Vector, closed: int | None = None) -> Visit:
        prices = self._land.slope(x).copy()
        if closed is not None:
            prices[closed] = _PROHIBITIVE * abs(prices).mean() * len(prices) + abs(prices[closed])
        x = self._land.minimize(prices)
        return Visit(x, self._land.value(x))
