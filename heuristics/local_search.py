"""`local_search` of Kuno and Shiguro, section 3.2, with true values where gradients mislead."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.compiled.layouts import Vector
from heuristics.protocols import Landscape

_PROGRESS = 1e-12


class Visit(NamedTuple):
    """A vertex and its value."""

    x: Vector
    value: float


def improves(value: float, other: float) -> bool:
    """Whether `value` is below `other` by more than rounding."""
    return value < other - _PROGRESS * abs(other)


def local_search(land: Landscape, start: Visit, *, adjacent: bool = False) -> Visit:
    """Pivot from the current vertex until the gradient shows no edge that leads down.

    A kink or an infinite slope makes any vertex look like that. So unless the objective is smooth,
    and always with `adjacent`, the search also compares the true values at the adjacent vertices.
    """
    here = start
    while True:
        land.report(*here)
        better = _attempt(land, here, land.descend)
        if better is None and (adjacent or not land.smooth):
            better = _best_neighbour(land, here)
        if better is None:
            return here
        here = better


def _attempt(land: Landscape, here: Visit, move: Callable[[Vector], Vector]) -> Visit | None:
    """Make a move, and take it back unless it improves."""
    mark = land.mark()
    x = move(here.x)
    if np.array_equal(x, here.x):
        return None
    value = land.value(x)
    if improves(value, here.value):
        return Visit(x, value)
    if improves(here.value, value):
        land.return_to(mark)
    return None


def _best_neighbour(land: Landscape, here: Visit) -> Visit | None:
    best = None
    for edges, points in land.neighbours():
        values = land.values(points)
        best = int(edges[values.argmin()])
        if improves(values.min(), here.value):
            return _attempt(land, here, partial(_follow, land, best))
    if best is None:  # The vertex is fully degenerate, or the LP solver hides its edges.
        return _attempt(land, here, lambda x: land.minimize(land.secants(x)))
    return None


def _follow(land: Landscape, edge: int, _: Vector) -> Vector:
    return land.move(edge)
