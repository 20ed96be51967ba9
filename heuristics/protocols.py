"""What a heuristic may ask of the solver. The objective is always minimized."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class Walker(Protocol):
    """Stands on one vertex of the polytope and moves over the others."""

    lowest: Array
    """The lower bound of each variable."""

    sizes: Array
    """The typical size of each variable."""

    def point(self) -> Array:
        """The current vertex."""

    def minimize(self, cost: Array) -> Array:
        """Move to a vertex that minimizes cost·x, or as far as possible, and return it."""

    def descend(self, x: Array) -> Array:
        """Pivot down the gradient from the current vertex x, if an edge leads down."""

    def neighbours(self) -> Iterator[tuple[NDArray[np.int64], Array]]:
        """Batches of edges, with the vertices at their ends as rows. There may be none."""

    def move(self, edge: int) -> Array:
        """Follow an edge from `neighbours`."""

    def mark(self) -> Any:
        """Something by which `return_to` finds the current vertex again."""

    def return_to(self, mark: Any) -> None:
        """Move back to a marked vertex."""


class Objective(Protocol):
    """The concave function."""

    smooth: bool
    """Whether the gradient is exact and finite everywhere."""

    def value(self, x: Array) -> float:
        """The value at a feasible point."""

    def values(self, points: Array) -> Array:
        """The value at each row."""

    def slope(self, x: Array) -> Array:
        """The gradient, or a finite stand-in. x may lie outside the constraints."""

    def secants(self, x: Array, reach: float = 1.0) -> Array:
        """The slope of a chord along each axis, `reach` times the variable's typical size long."""


class Referee(Protocol):
    """Keeps the best point and the budget."""

    def report(self, x: Array, value: float) -> None:
        """Offer a feasible point."""

    def tick(self) -> None:
        """Raise if the search has to stop. Any call of the other protocols may do so too."""


class Landscape(Walker, Objective, Referee, Protocol):
    """All that a heuristic needs."""
