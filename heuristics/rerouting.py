"""The heuristic for commodities that share a network. It anneals in two neighbourhoods.

Whole trees move trunks that carry hundreds of commodities, but fit no tight capacity. Single paths
do. Each starts its rounds from the best flows of both, and the one that gains faster gets the time.
"""

import math
from dataclasses import dataclass

import numpy as np

from heuristics.compiled.layouts import Matrix, Vector
from heuristics.path_rounds import PathRounds
from heuristics.protocols import RoutingLandscape
from heuristics.trunk_rounds import TrunkRounds

_LEADING_SHARE = 15.0

# Gains are forgotten over this share of the time spent.
_MEMORY = 0.3


@dataclass
class _Neighbourhood:
    rounds: PathRounds | TrunkRounds
    turn: float = 0.0
    recent_gain: float = 0.0
    recent_seconds: float = 0.0

    @property
    def pace(self) -> float:
        return self.recent_gain / self.recent_seconds if self.recent_gain else 0.0


class Rerouting:
    """Call `step` again and again, and `follow` with any fractional loads that promise well."""

    def __init__(self, land: RoutingLandscape, rng: np.random.Generator) -> None:
        self._both = [_Neighbourhood(kind(land, rng)) for kind in (TrunkRounds, PathRounds)]
        if land.has_capacities:
            self._both.reverse()

    @property
    def _leader(self) -> _Neighbourhood:
        return max(self._both, key=lambda each: each.pace)

    def follow(self, loads: Vector) -> None:
        """Route all at the prices of these loads, and descend from there."""
        self._both[0].rounds.follow(loads)
        if self._leader is self._both[1]:
            self._both[1].rounds.follow(loads)

    def step(self, best: Matrix | None) -> None:
        """`best` holds the best flows known to anyone, if any."""
        chosen, leader = min(self._both, key=lambda each: each.turn), self._leader
        rounds, before = chosen.rounds, min(each.rounds.best for each in self._both)
        began = rounds.seconds
        rounds.step(best)
        seconds, spent = rounds.seconds - began, sum(each.rounds.seconds for each in self._both)
        chosen.turn += seconds / (_LEADING_SHARE if chosen is leader else 1.0)
        chosen.recent_seconds += seconds
        chosen.recent_gain += before - rounds.best if rounds.best < before < math.inf else 0.0
        for each in self._both:
            kept = math.exp(-seconds / (_MEMORY * spent))
            each.recent_gain, each.recent_seconds = (
                kept * each.recent_gain,
                kept * each.recent_seconds,
            )
