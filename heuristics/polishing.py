"""Turns the fractional flows of a relaxation into good vertices."""

import numpy as np

from heuristics.annealing import Annealing
from heuristics.compiled.arcs import Arcs
from heuristics.compiled.layouts import Indices, Vector
from heuristics.protocols import FlowLandscape
from heuristics.schedule import Schedule
from heuristics.tree_moves import Stops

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

    def follow(self, flows: Vector) -> None:
        super().follow(flows)
        loads = flows - self._land.lowest
        self._is_used = loads > self._trace(loads.clip(0))

    def _origin(self, best: Vector) -> Vector:
        origin = super()._origin(best)
        return best if origin is best or self._rng.random() < _SHARE_FROM_BEST else origin

    def _entering(self, best: Vector, arcs: Arcs, real: int) -> Indices:
        is_wanted = np.append(
            self._is_used | (best > self._land.lowest), np.ones(real - len(best), bool)
        )
        return np.flatnonzero(is_wanted) if is_wanted.any() else np.arange(real)
