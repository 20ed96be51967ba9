"""How the commodity bound hands its fractional flows to the heuristics that round them."""

from collections.abc import Callable
from typing import NamedTuple

from anytime_sbb.arrays import Vector
from anytime_sbb.meter import Meter
from anytime_sbb.methods.component import Workbench

# The most work that one follower may do, as a share of the bound's.
_ROUNDING_SHARE = 0.4


class Guide(NamedTuple):
    """For each arc or link of the model."""

    flows: Vector
    uses: Vector
    """The mean share of the commodities that it carries at all: how far it is opened."""


class Followers:
    """For `Workbench.shared`. Each heuristic adds itself."""

    def __init__(self, bench: Workbench) -> None:
        self._meter: Meter = bench.run.meter
        self._due: dict[Callable[[Guide], None], float] = {}
        self.work = 0.0
        """What the bound has done so far."""

    def add(self, follow: Callable[[Guide], None], delay: float = 0.0) -> None:
        self._due[follow] = delay

    def lead(self, guide: Guide, *, is_final: bool) -> None:
        """A flow that `is_final` needs no rounding, and closes its node. So none may pass it up."""
        for follow, due in self._due.items():
            if is_final or due <= self.work:
                began = self._meter.work
                follow(guide)
                self._due[follow] = self.work + (self._meter.work - began) / _ROUNDING_SHARE
