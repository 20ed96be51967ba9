"""A box around the feasible set, and the LPs that close its sides."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.coordinates import Coordinates
from anytime_sbb.model.separable_term import SeparableTerm
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import MARGIN

_HALVINGS = 60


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

    def _minimize(self, cost: Vector) -> float:
        """A cost on the variables and rows, folded so that the run's own polytope serves."""
        run, matrix = self._run, self.coordinates.region.matrix
        n = run.model.n
        solution = run.inspect(run.polytope.minimize(cost[:n] + cost[n:] @ matrix))
        run.offer(solution.x)
        return solution.bound

    def close_sides(self, places: Indices, *, finite_too: bool = False) -> None:
        which, units = self.coordinates.which, self.coordinates.region.units
        for k in places.tolist():
            for sign, side in ((1.0, self.box.lower), (-1.0, self.box.upper)):
                if (k, sign) not in self._solved and (finite_too or np.isinf(side[k])):
                    cost = np.zeros(len(units))
                    cost[which[k]] = sign
                    found = self._minimize(cost) - MARGIN * units[which[k]]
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
            self.close_sides(outside, finite_too=True)
            good, bad = y[outside], side[outside]
            for _ in range(_HALVINGS if len(outside) else 0):
                middle = (good + bad) / 2
                is_defined = np.isfinite(term.costs(outside, middle))
                good, bad = np.where(is_defined, middle, good), np.where(is_defined, bad, middle)
            side[outside] = good

    def exact_bound(self) -> float:
        coordinates = self.coordinates
        self.close_sides(np.arange(len(coordinates.which)), finite_too=True)
        if np.isinf(self.box).any():
            return -np.inf
        slopes, intercepts = coordinates.chords(*self.box)
        cost = coordinates.linear.copy()
        cost[coordinates.which] += slopes
        return self._minimize(cost) + intercepts.sum() + coordinates.constant
