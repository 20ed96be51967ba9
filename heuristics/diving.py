"""Finds allowed points by LPs: round a few variables, solve again, and descend in the last cell."""

import numpy as np

from heuristics.compiled.layouts import Vector
from heuristics.local_search import Visit, improves
from heuristics.protocols import ChoiceLandscape

# One in so many of the variables that need rounding is rounded at a time.
_BATCH = 6
_MOST_LPS = 300


class Diving:
    """It has the methods of `Multistart`, for which it stands in where choices are discrete."""

    def __init__(self, land: ChoiceLandscape) -> None:
        self._land = land

    def search_near(self, point: Vector) -> None:
        land = self._land
        below, above = land.around(point)
        if not (below == above).all() or self.descend(below) is None:
            self.dive(point, land.lowest.copy(), land.highest.copy())

    search_from = search_near

    def dive(
        self, guess: Vector, lower: Vector, upper: Vector, rng: np.random.Generator | None = None
    ) -> Visit | None:
        """Tightens these bounds until their vertex is allowed. With `rng`, it rounds at random."""
        land = self._land
        x = land.minimize_within(land.prices(guess, lower, upper), lower, upper)
        for _ in range(_MOST_LPS):
            if x is None:
                return None
            below, above = land.around(x)
            if not len(off := np.flatnonzero(below < above)):
                return self.descend(below)
            guess = np.where(x > lower, x, guess)  # An unused variable keeps its last price.
            shares = np.nan_to_num((x - below)[off] / (above - below)[off], nan=1.0)
            goes_up = shares > (0.5 if rng is None else rng.random(len(off)))
            order = np.argsort(np.minimum(shares, 1 - shares))[: 1 + len(off) // _BATCH]
            first = order[:1]
            tries = [(order, goes_up)] * (len(order) > 1) + [(first, goes_up), (first, ~goes_up)]
            for chosen, ways in tries:
                low, high, up = lower.copy(), upper.copy(), ways[chosen]
                low[off[chosen[up]]], high[off[chosen[~up]]] = (
                    above[off[chosen[up]]],
                    below[off[chosen[~up]]],
                )
                x = land.minimize_within(land.prices(guess, low, high), low, high)
                if x is not None:
                    lower, upper = low, high
                    break
        return None

    def descend(self, x: Vector) -> Visit | None:
        """To a local minimum within the cell of x, which need not meet the rows."""
        land, best = self._land, None
        while True:
            lower, upper = land.cell(x)
            if (vertex := land.minimize_within(land.prices(x, lower, upper), lower, upper)) is None:
                return best
            x = land.around(np.clip(vertex, lower, upper))[0]
            here = Visit(x, land.value(x))
            if best is not None and not improves(here.value, best.value):
                return best
            land.report(*(best := here))
            if (lower == upper).all():
                return best
