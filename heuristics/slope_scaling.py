"""Dynamic slope scaling, after Kim and Pardalos: a quick start for costs with economies of scale."""

from collections.abc import Callable

import numpy as np

from heuristics.compiled.layouts import Vector
from heuristics.protocols import Landscape


class SlopeScaling:
    """Each step prices every variable at its average cost when it was last in use, and solves the LP.

    `average_costs(x)` gives those prices at x, and `first` the amounts to begin with.
    """

    def __init__(
        self, land: Landscape, average_costs: Callable[[Vector], Vector], first: Vector
    ) -> None:
        self._land = land
        self._average_costs = average_costs
        self._amounts = first
        self.has_converged = False

    def step(self) -> None:
        land = self._land
        x = land.minimize(self._average_costs(self._amounts))
        land.report(x, land.value(x))
        amounts = np.where(x > land.lowest, x, self._amounts)
        self.has_converged = np.allclose(amounts, self._amounts, rtol=1e-9, atol=0)
        self._amounts = amounts
