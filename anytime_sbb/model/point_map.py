"""How the points and names of a reformulated problem relate to those of the one before it."""

from collections.abc import Callable, Sequence
from typing import Any

from anytime_sbb.arrays import Vector
from anytime_sbb.meter import Meter

Namer = Callable[[int], str]


class PointMap:
    """What a reduction leaves behind. This one is the identity; override what differs.

    The "original" is the problem that the reduction was given, and the "reduced" one its result.
    """

    summary = ""
    """What the reduction did, for `explain`."""

    def to_original(self, x: Vector) -> Vector:
        return x

    def to_reduced(self, x: Vector, meter: Meter) -> Vector:
        return x

    def canonical(self, x: Vector) -> Vector:
        """Of the reduced points that mean the same as the feasible x, the one to keep. Or x itself."""
        return x

    def variable_name(self, j: int, original: Namer) -> str:
        return original(j)

    def row_name(self, i: int, original: Namer, original_variable: Namer) -> str:
        return original(i)


class Source:
    """The first link of every chain: between a `Problem` and what the user stated, such as a graph.

    This one is for a problem that was stated as it is.
    """

    summary = ""

    def __init__(
        self, variables: Sequence[str] | None = None, rows: Sequence[str] | None = None
    ) -> None:
        self._variables, self._rows = variables, rows

    def to_user(self, x: Vector) -> Vector:
        return x

    def from_user(self, x: Vector, meter: Meter) -> Vector:
        return x

    def canonical(self, x: Vector) -> Vector:
        """As in a `PointMap`."""
        return x

    def variable_name(self, j: int) -> str:
        return f"x[{j}]" if self._variables is None else self._variables[j]

    def row_name(self, i: int) -> str:
        return f"row {i if self._rows is None else self._rows[i]}"

    def named(self, user_point: Vector) -> dict[str, Any] | None:
        names = self._variables
        return None if names is None else dict(zip(names, user_point.tolist(), strict=True))

    def deduplication_key(self, x: Vector) -> Vector:
        """Points with the same key are one plan to the user."""
        return self.to_user(x)

    def starting_point(self) -> Vector | None:
        """One that may be feasible, if that is much easier to find than a vertex."""
        return None
