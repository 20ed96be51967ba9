"""A local search that opens or closes one hub at a time, and reroutes all flow by an LP."""

import numpy as np

from heuristics.compiled.layouts import Indices, Vector
from heuristics.protocols import Landscape

# A closed hub's price, as a multiple of a usual price on every arc.
_PROHIBITIVE = 10.0


class HubMoves:
    """For networks in which few arcs, the `hubs`, have a concave cost, as in facility location.

    A pivot moves one customer, and so cannot see what it saves to move them all.
    """

    def __init__(self, land: Landscape, hubs: Indices) -> None:
        self._land, self._hubs = land, hubs
        self._tries = self._failures = 0

    @property
    def has_converged(self) -> bool:
        return self._failures >= 2 * len(self._hubs)

    def step(self, best: Vector) -> None:
        """Passes that close hubs alternate with passes that open them."""
        land, tries, failures = self._land, self._tries, self._failures
        while failures < 2 * len(self._hubs):
            turn, place = divmod(tries, len(self._hubs))
            hub, tries, failures = self._hubs[place], tries + 1, failures + 1
            is_open = best[hub] > land.lowest[hub]
            if is_open == (turn % 2 == 0):
                x = land.minimize(self._prices(best, hub, is_open))
                if (value := land.value(x)) < land.value(best):
                    land.report(x, value)
                    failures = 0
                break
        self._tries, self._failures = tries, failures

    def _prices(self, best: Vector, hub: int, is_open: bool) -> Vector:
        land, moved = self._land, best.copy()
        if not is_open:
            moved[hub] = min(land.highest[hub], land.lowest[hub] + best.max())
        prices = land.slope(moved).copy()
        if is_open:
            prices[hub] = _PROHIBITIVE * np.median(abs(prices)) * len(prices) + abs(prices[hub])
        return prices
