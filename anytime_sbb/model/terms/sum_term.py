"""A sum of terms, which may share variables."""

import numpy as np

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.model.terms.term import Term
from anytime_sbb.rounding import sum_below


def summands(term: Term) -> list[Term]:
    return [part for part, _ in term._parts] if isinstance(term, SumTerm) else [term]


class SumTerm(Term):
    def __init__(self, terms: list[Term]) -> None:
        self.variables = np.unique(np.concatenate([term.variables for term in terms]))
        self.kinds = frozenset().union(*(term.kinds for term in terms))
        self.curvature = max(term.curvature for term in terms)
        self.black_box = any(term.black_box for term in terms)
        self.needs_simplex = any(term.needs_simplex for term in terms)
        self._parts = [(t, np.searchsorted(self.variables, t.variables)) for t in terms]

    def values(self, points: Matrix) -> Vector:
        return np.sum([term.values(points[:, places]) for term, places in self._parts], axis=0)

    def lower_bounds_within(self, points: Matrix, radii: Matrix) -> Vector | None:
        each = [term.lower_bounds_within(points[:, at], radii[:, at]) for term, at in self._parts]
        known = [lows for lows in each if lows is not None]
        return np.sum(known, axis=0) if len(known) == len(each) else None

    def affine_underestimator(
        self, lower: Vector, upper: Vector, lengths: Vector
    ) -> tuple[Vector, float]:
        slope, constants = np.zeros(len(lower)), []
        for term, at in self._parts:
            own, constant = term.affine_underestimator(lower[at], upper[at], lengths[at])
            slope[at] += own
            constants.append(constant)
        return slope, sum_below(*constants)

    def value(self, y: Vector) -> float:
        return sum(term.value(y[places]) for term, places in self._parts)

    def underestimate(self, y: Vector) -> float:
        return sum(term.underestimate(y[places]) for term, places in self._parts)

    def magnitude(self, y: Vector) -> float:
        return sum(term.magnitude(y[places]) for term, places in self._parts)

    def typical_size(self) -> float:
        return sum(term.typical_size() for term, _ in self._parts)

    def axis_underestimates(self, origin: Vector, steps: Vector) -> Vector:
        lows = np.full(len(origin), self.underestimate(origin))
        for term, places in self._parts:
            own = origin[places]
            lows[places] += term.axis_underestimates(own, steps[places]) - term.underestimate(own)
        return lows

    def slope(self, y: Vector) -> Vector:
        slope = np.zeros(len(y))
        for term, places in self._parts:
            slope[places] += term.slope(y[places])
        return slope

    def recession(self, y: Vector, direction: Vector) -> tuple[float, float]:
        each = [term.recession(y[at], direction[at]) for term, at in self._parts]
        return sum(slope for slope, _ in each), sum(size for _, size in each)

    def jumps(self) -> Vector | None:
        jumps = np.zeros(len(self.variables))
        for term, places in self._parts:
            if (own := term.jumps()) is not None:
                jumps[places] += own
        return jumps if jumps.any() else None

    def probe(self, origin: Vector, steps: Vector) -> None:
        for term, places in self._parts:
            term.probe(origin[places], steps[places])
