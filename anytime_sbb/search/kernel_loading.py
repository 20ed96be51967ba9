"""Decides when a run waits for its kernels, and when it tries plain Python first."""

import math
from collections.abc import Callable, Generator

from heuristics.compiled.kernels import loading_postponed, seconds_to_interpret

_SMALL_MATRIX = 2000


def is_small(rows: int, columns: int) -> bool:
    """Whether plain Python may well solve it sooner than the kernels could be compiled."""
    return (rows + 1) * columns <= _SMALL_MATRIX


def attempts(
    load: Callable[..., bool], *, may_interpret: bool, seconds_unloaded: float
) -> Generator[float, None, None]:
    """The seconds for each attempt at a run. The last has the kernels, and no limit of its own.

    A program that ends after one run may spare itself even the loading, for `seconds_unloaded`.
    """
    if may_interpret and seconds_unloaded:
        with loading_postponed():
            yield seconds_unloaded
    if not load(may_compile=not may_interpret):
        yield seconds_to_interpret()
        load()
    yield math.inf
