"""Applies the reductions in turn, and carries points and names through all their maps."""

from functools import partial

from anytime_sbb.arrays import Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import PointMap
from anytime_sbb.model.reductions.discrete_ranges import enclose_discrete_ranges
from anytime_sbb.model.reductions.lifting_images import lift_images
from anytime_sbb.model.reductions.reduction import Reduction
from anytime_sbb.model.statement.problem import Problem, source_of

REDUCTIONS: list[Reduction] = [
    lift_images,
    enclose_discrete_ranges,
]
"""These two come last. A change in what they make of a problem needs a new checkpoint version."""


class Chain:
    """`problem` is the last one, and any x without further words is a point of it."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.source, self._meter = source_of(problem), meter
        self.maps: list[PointMap] = []
        for reduction in REDUCTIONS:
            if (reduced := reduction(problem, meter)) is not None:
                problem = reduced.problem
                self.maps.append(reduced.point_map)
        self.problem = problem

    def _to_stated(self, x: Vector) -> Vector:
        for point_map in reversed(self.maps):
            x = point_map.to_original(x)
        return x

    def _from_stated(self, x: Vector) -> Vector:
        for point_map in self.maps:
            x = point_map.to_reduced(x, self._meter)
        return x

    def to_user(self, x: Vector) -> Vector:
        return self.source.to_user(self._to_stated(x))

    def from_user(self, x: Vector) -> Vector:
        return self._from_stated(self.source.from_user(x, self._meter))

    def starting_point(self) -> Vector | None:
        return None if (x := self.source.starting_point()) is None else self._from_stated(x)

    def deduplication_key(self, x: Vector) -> Vector:
        return self.source.deduplication_key(self._to_stated(x))

    def canonical(self, x: Vector, depth: int | None = None) -> Vector:
        """The point to keep for the feasible x, or x itself. `depth` counts the maps that lead to x."""
        depth = len(self.maps) if depth is None else depth
        if depth == 0:
            return self.source.canonical(x)
        point_map = self.maps[depth - 1]
        original = point_map.to_original(x)
        if (kept := self.canonical(original, depth - 1)) is not original:
            x = point_map.to_reduced(kept, self._meter)
        return point_map.canonical(x)

    def variable_name(self, j: int, depth: int | None = None) -> str:
        depth = len(self.maps) if depth is None else depth
        if depth == 0:
            return self.source.variable_name(int(j))
        return self.maps[depth - 1].variable_name(
            int(j), partial(self.variable_name, depth=depth - 1)
        )

    def row_name(self, i: int, depth: int | None = None) -> str:
        depth = len(self.maps) if depth is None else depth
        if depth == 0:
            return self.source.row_name(int(i))
        namers = (partial(namer, depth=depth - 1) for namer in (self.row_name, self.variable_name))
        return self.maps[depth - 1].row_name(int(i), *namers)
