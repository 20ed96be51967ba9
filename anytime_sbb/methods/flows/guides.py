"""How the commodity bound hands its fractional flows to the heuristics that round them."""

from collections.abc import Callable
from typing import NamedTuple

from anytime_sbb.arrays import Vector


class Guide(NamedTuple):
    """For each arc or link of the model."""

    flows: Vector
    uses: Vector
    """The mean share of the commodities that it carries at all: how far it is opened."""


Follower = Callable[[Guide], None]


def followers(bench: object) -> list[Follower]:
    """For `Workbench.shared`. Each heuristic adds itself."""
    return []
