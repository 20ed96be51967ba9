"""Random numbers for kernels."""

from heuristics.compiled.kernels import inner
from heuristics.compiled.layouts import Indices


@inner
def uniform(state: Indices) -> float:
    """Above 0 and at most 1. The first entry of `state` is the seed."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 24) & 0xFFFFFFFFFF) + 1) / 2.0**40
