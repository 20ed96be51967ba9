"""Optimization-based bound tightening: an LP over the feasible set for each bound of a box."""

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.boxes.coordinates import Box, Coordinates, Plane
from anytime_sbb.methods.boxes.parts import SquarePart
from anytime_sbb.rounding import is_wide, sum_below
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import MARGIN

_HALVINGS = 60
_PATIENCE = 8


class BoundTightener:
    """Tightens `box` in place. Each bound gets at most one LP, whose certified bound it takes."""

    def __init__(self, run: Run, coordinates: Coordinates, box: Box) -> None:
        self._run = run
        self.coordinates = coordinates
        self.box = box
        self._solved: set[tuple[int, float]] = set()
        self._futile_lps = 0

    def _minimize(self, cost: Vector) -> float:
        """A cost on the variables and rows, folded so that the run's own polytope serves."""
        run, matrix = self._run, self.coordinates.region.matrix
        n = run.model.n
        folded = cost[:n] + cost[n:] @ matrix if cost[n:].any() else cost[:n]
        solution = run.inspect(run.polytope.minimize(folded))
        run.offer(solution.x)
        return solution.bound

    def tighten(self, places: Indices) -> None:
        for k in places.tolist():
            self._tighten_bound(k, 1.0)
            self._tighten_bound(k, -1.0)

    def tighten_wide(self, *, finite_too: bool = True) -> None:
        """Tighten infinite bounds, and huge finite ones until several in a row fail to halve."""
        units = self.coordinates.region.units[self.coordinates.which]
        places = self.coordinates.priced_places()
        for sign, side in zip((1.0, -1.0), self.box, strict=True):
            for k in places[is_wide(side, units)[places]].tolist():
                before = side[k]
                if np.isinf(before) or (finite_too and self._futile_lps < _PATIENCE):
                    self._tighten_bound(k, sign)
                    self._futile_lps = self._futile_lps + 1 if abs(side[k]) > abs(before) / 2 else 0

    def _tighten_bound(self, k: int, sign: float) -> None:
        if (k, sign) not in self._solved:
            member, units = self.coordinates.which[k], self.coordinates.region.units
            cost = np.zeros(len(units))
            cost[member] = sign
            found, side = self._minimize(cost) - MARGIN * units[member], self.box[sign < 0]
            if found < np.inf:
                side[k] = sign * max(found, sign * side[k])
            self._solved.add((k, sign))

    def keep_to_domain(self) -> None:
        """A cost such as √(4 − x) may be undefined at a cheap bound, or at a rounded exact one."""
        if self.coordinates.costs is None:
            return
        (part, at), run = self.coordinates.costs, self._run
        y = (run.polytope.point() if run.x is None else run.x)[part.variables]
        for side in self.box:
            ends = np.where(np.isfinite(side[at]), side[at], y)
            outside = np.flatnonzero(~np.isfinite(part.heights(np.arange(len(y)), ends)))
            self.tighten(at[outside])
            good, bad = y[outside], side[at[outside]]
            for _ in range(_HALVINGS if len(outside) else 0):
                middle = (good + bad) / 2
                is_defined = np.isfinite(part.heights(outside, middle))
                good, bad = np.where(is_defined, middle, good), np.where(is_defined, bad, middle)
            side[at[outside]] = good

    def bound(self) -> float:
        """The least value of the chords over the feasible set."""
        if self.coordinates.lacking_end(self.box) is not None:
            return -np.inf
        plane = Plane(self.coordinates, self.box)
        return plane.sharpened(sum_below(self._minimize(plane.cost), plane.constant))

    def exact_bound(self) -> float:
        self.tighten(self.coordinates.places_of(SquarePart))
        return self.bound()
