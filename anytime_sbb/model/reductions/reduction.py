"""The interface of a reduction."""

from collections.abc import Callable
from typing import NamedTuple

from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import PointMap
from anytime_sbb.model.statement.problem import Problem


class Reduced(NamedTuple):
    """A problem with the same optimal value, and the map between its points and the original's."""

    problem: Problem
    point_map: PointMap


Reduction = Callable[[Problem, Meter], Reduced | None]
"""It returns None where it does not apply, and never changes the problem that it is given."""
