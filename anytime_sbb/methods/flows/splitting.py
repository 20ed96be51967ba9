"""Douglas and Rachford's splitting method on the commodity relaxation of a network's core.

The relaxation asks for the share y[a, k] of commodity k on arc a. Each commodity must be conserved
(`projection`), and each arc is charged the convex envelope of its cost (`arc_step`). The two steps
alternate. Their state is the shares and the node prices: the Lagrangian multipliers of each
commodity's conservation. It is laid out either for all pairs of an arc and a commodity
(`dense_splitting`), or for a list of them (`sparse_splitting`).

Long methods are generators, which yield every few milliseconds for the caller to watch the clock.
"""

import math
from collections.abc import Iterator

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.flows.arc_step import Loads
from anytime_sbb.methods.flows.candidates import Graph
from anytime_sbb.methods.flows.reductions import Core

OVER_RELAXATION = 1.8

# The penalty's scale: its first value, its least after a change of the problem, and the share of
# the measured balance that it moves toward.
_FIRST_SCALE = 4.0
LEAST_WARM_SCALE = 0.3
_BALANCE = 0.7


class Splitting:
    core: Core
    graph: Graph
    loads: Loads
    count: int
    """The number of commodities."""
    is_complete: bool
    """Whether more commodities or more pairs could not raise the bound."""
    is_coarse = True
    """Whether those are worth having before it has converged."""
    seconds: float
    """An estimate of an iteration's time, from counts."""
    scale, iterations = _FIRST_SCALE, 0
    bound = charge = -math.inf
    """The last bound, and what the relaxation charges for the shares."""
    reduced_costs: Vector | None = None
    """What the use of each arc would add to the last bound."""
    _averaged = 0
    _anchor: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def nbytes(self) -> int:
        raise NotImplementedError

    def iterate(self, count: int) -> Iterator[None]:
        raise NotImplementedError

    def certify(self, *, with_reduced_costs: bool) -> Iterator[None]:
        """Set `bound` from the mean of the recent prices, which is far steadier than the last."""
        raise NotImplementedError

    def _sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Gains, shares, penalty parameters and amounts of some pairs, always the same ones."""
        raise NotImplementedError

    def rebalance(self) -> None:
        """Begin a new mean, and rescale the penalty parameters so that prices and shares move alike.

        The right scale differs by orders of magnitude, and needs no new factorization.
        """
        gains, shares, penalty, amounts = self._sample()
        if self._anchor is not None:
            repriced = ((gains - self._anchor[0]) ** 2 * amounts / penalty).sum()
            moved = ((shares - self._anchor[1]) ** 2 * amounts * penalty).sum()
            balanced = _BALANCE * np.sqrt(repriced / moved) if moved else 0.0
            if 0 < balanced < math.inf:
                self.scale = float(
                    np.clip(np.sqrt(self.scale * balanced), self.scale / 10, self.scale * 10)
                )
        self._anchor, self._averaged = (gains, shares), 0
