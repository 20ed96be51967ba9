"""The options of `annealing`. They stand apart, so that naming them declares no kernel."""

from typing import NamedTuple


class Schedule(NamedTuple):
    """A round's length is counted in sweeps, in each of which every arc is tried once."""

    heat: float = 1.0
    """A factor for all temperatures but the last."""
    first_sweeps: float = 10.0
    growth: float = 3.0
    """Each round is this many times as long as the one before."""
