"""Turns the fractional flows of a relaxation into good vertices."""

import numpy as np

from heuristics.annealing import Annealing
from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.arcs import Arcs
from heuristics.compiled.layouts import Indices, Vector
from heuristics.protocols import FlowLandscape
from heuristics.schedule import Schedule
from heuristics.tree_moves import Stops

# A flow below this share of the typical one does not count as using its arc.
_TRACE = 1e-3

_SHARE_FROM_BEST = 0.3


class Polishing(Annealing):
    """Anneals from the rounded flows, on the few arcs that they or the best flow use.

    Call `follow` with each new set of flows, and `step` as for `Annealing`.
    """

    most_sweeps = 500.0
    heat = 0.5

    def __init__(
        self,
        land: FlowLandscape,
        rng: np.random.Generator,
        stops: Stops | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        super().__init__(land, rng, stops, schedule)
        self.scaling_steps = 10**9
        self._is_used = np.zeros(len(land.lowest), bool)
        self._rounded: Vector | None = None

    @quiet_arithmetic()
    def follow(self, flows: Vector) -> None:
        """Price each arc at its average cost under these flows, and take the cheapest vertex."""
        land = self._land
        loads = np.maximum(flows - land.lowest, 0)
        trace = _TRACE * (np.median(loads[loads > 0]) if loads.any() else 1.0)
        x = land.minimize(
            self._average_costs(np.minimum(land.lowest + loads + trace, land.highest))
        )
        land.report(x := land.minimize(land.slope(x)))
        self._rounded, self._is_used = x, loads > trace

    def _origin(self, best: Vector) -> Vector:
        origin, self._rounded = self._rounded, None
        return best if origin is None or self._rng.random() < _SHARE_FROM_BEST else origin

    def _entering(self, best: Vector, arcs: Arcs, real: int) -> Indices:
        is_wanted = np.append(
            self._is_used | (best > self._land.lowest), np.ones(real - len(best), bool)
        )
        return np.flatnonzero(is_wanted) if is_wanted.any() else np.arange(real)
