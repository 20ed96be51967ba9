"""A box around the feasible set, and the LPs that close its sides."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.boxes.coordinates import Coordinates
from anytime_sbb.model.separable_term import SeparableTerm
from anytime_sbb.rounding import is_wide, sum_below
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import MARGIN

_HALVINGS = 60
_PATIENCE = 8


class Box(NamedTuple):
    lower: Vector
    upper: Vector


class Candidate:
    """Coordinates with a box, whose sides are moved in by LPs over the feasible set."""

    def __init__(self, run: Run, coordinates: Coordinates, box: Box) -> None:
        self._run = run
        self.coordinates = coordinates
        self.box = box
        self._solved: set[tuple[int, float]] = set()
        self._in_vain = 0

    def _minimize(self, cost: Vector) -> float:
        """A cost on the variables and rows, folded so that the run's own polytope serves."""
        run, matrix = self._run, self.coordinates.region.matrix
        n = run.model.n
        folded = cost[:n] + cost[n:] @ matrix if cost[n:].any() else cost[:n]
        solution = run.inspect(run.polytope.minimize(folded))
        run.offer(solution.x)
        return solution.bound

    def close_sides(self, places: Indices) -> None:
        for k in places.tolist():
            self._close_side(k, 1.0)
            self._close_side(k, -1.0)

    def close_wide_sides(self, *, finite_too: bool = True) -> None:
        """A wide side gets an LP like an infinite one, until such LPs have proved to be in vain."""
        units = self.coordinates.region.units[self.coordinates.which]
        for sign, side in zip((1.0, -1.0), self.box, strict=True):
            for k in np.flatnonzero(is_wide(side, units)).tolist():
                before = side[k]
                if np.isinf(before) or (finite_too and self._in_vain < _PATIENCE):
                    self._close_side(k, sign)
                    self._in_vain = self._in_vain + 1 if abs(side[k]) > abs(before) / 2 else 0

    def _close_side(self, k: int, sign: float) -> None:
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
        run, term = self._run, self._run.model.term
        assert isinstance(term, SeparableTerm) and run.x is not None
        y = run.x[run.model.variables]
        for side in self.box:
            ends = np.where(np.isfinite(side), side, y)
            outside = np.flatnonzero(~np.isfinite(self.coordinates.costs(ends)))
            self.close_sides(outside)
            good, bad = y[outside], side[outside]
            for _ in range(_HALVINGS if len(outside) else 0):
                middle = (good + bad) / 2
                is_defined = np.isfinite(term.costs(outside, middle))
                good, bad = np.where(is_defined, middle, good), np.where(is_defined, bad, middle)
            side[outside] = good

    def bound(self) -> float:
        """The least value of the chords over the feasible set."""
        coordinates = self.coordinates
        slopes, intercepts = coordinates.chords(*self.box)
        cost = coordinates.linear.copy()
        cost[coordinates.which] += slopes
        return sum_below(self._minimize(cost), intercepts, coordinates.constant)

    def exact_bound(self) -> float:
        self.close_sides(np.arange(len(self.coordinates.which)))
        return -np.inf if np.isinf(self.box).any() else self.bound()
