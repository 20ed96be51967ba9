"""The whole objective as a sum of parts over shared coordinates, and its affine underestimator."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector, stacked
from anytime_sbb.lp.backends import with_rows
from anytime_sbb.methods.boxes.choice_part import ChoicePart
from anytime_sbb.methods.boxes.factors import Factor
from anytime_sbb.methods.boxes.image_part import ImagePart, turned_image
from anytime_sbb.methods.boxes.parts import CostPart, FunctionPart, Part, SquarePart
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.rounding import sum_below
from anytime_sbb.search.run import Run


class Box(NamedTuple):
    lower: Vector
    upper: Vector


class Coordinates:
    """objective ≥ Σ parts(z) + linear·(x, rows) + constant, where z = (x, rows)[which].

    `factor` is that of the quadratic, if there is one, and `turned` has an entry for each image.
    """

    def __init__(
        self, run: Run, factor: Factor | None = None, turned: list[Matrix | None] | None = None
    ) -> None:
        model = self._model = run.model
        self.factor, self.constant = factor, model.base.offset
        parts = self._parts_of(run, turned)
        self.turned = [part.turned for part in parts if isinstance(part, ImagePart)]
        self.region, members, size = run.region, [], model.n + model.m
        for part in parts:
            count = 0 if part.rows is None else part.rows.shape[0]
            members.append(np.append(part.variables, size + np.arange(count)))
            size += count
        if added := [part.rows for part in parts if part.rows is not None]:
            free = np.full(size - model.n - model.m, np.inf)
            self.region = with_rows(run.region, reduce(stacked, added), -free, free)
        self.which = np.unique(np.concatenate([np.zeros(0, np.int64), *members]))
        self.parts = [
            (p, self.which.searchsorted(own)) for p, own in zip(parts, members, strict=True)
        ]
        self.is_single = len(parts) == 1 and bool((self.which == members[0]).all())
        self.linear = np.zeros(size)
        self.linear[: model.n] = sum(
            (p.linear for p in parts if p.linear is not None), model.base.linear
        )
        self.constant += sum(part.constant for part in parts)
        self.costs, self.choices = self._find(CostPart), self._find(ChoicePart)
        priced = [p for p in parts if not isinstance(p, ChoicePart) or p.choices.is_tiered.any()]
        if len(priced) == 1 and isinstance(priced[0], ImagePart) and not self.linear.any():
            priced[0].offset = self.constant

    def _parts_of(self, run: Run, turned: list[Matrix | None] | None) -> list[Part]:
        """Costs come first, since the first part on a coordinate chooses its branching point."""
        model, stored = run.model, iter(turned or [])
        parts: list[Part] = []
        for term in summands(model.base.term):
            if isinstance(term, QuadraticTerm):
                assert self.factor is not None
                parts.append(SquarePart(term, self.factor, model.n))
            elif not len(term.variables):
                self.constant += term.value(np.zeros(0))
            elif isinstance(term, SeparableTerm):
                parts.insert(0, CostPart(run, term))
            elif isinstance(term, ImageTerm):
                parts.append(ImagePart(run, term, next(stored) if turned else turned_image(term)))
            else:
                parts.append(FunctionPart(run, term))
        return parts if model.choices is None else [*parts, ChoicePart(run, model.choices)]

    def _find(self, kind: type) -> tuple[Any, Indices] | None:
        return next((pair for pair in self.parts if isinstance(pair[0], kind)), None)

    def places_of(self, *kinds: type) -> Indices:
        own = [at for part, at in self.parts if isinstance(part, kinds)]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *own]))

    def priced_places(self) -> Indices:
        """All but those of the integers whose range needs no chord."""
        places = self.places_of(CostPart, SquarePart, ImagePart, FunctionPart)
        if self.choices is None:
            return places
        choices, at = self.choices[0].choices, self.choices[1]
        has_steps = choices.is_tiered | (choices.counts > 1)
        has_steps[choices.exclusive.ravel()] = True
        return np.union1d(places, at[has_steps])

    def lacking_end(self, box: Box) -> int | None:
        """A coordinate that has no chord, nor can get one by branching, since its range is infinite."""
        for part, at in self.parts:
            if part.needs_ends and (is_open := np.isinf((box.upper - box.lower)[at])).any():
                return int(at[is_open.argmax()])
        return None

    def of(self, x: Vector) -> Vector:
        if len(self.which) and self.which[-1] >= len(x):
            x = np.append(x, self.region.matrix @ x)
        return x[self.which]

    def name(self, k: int) -> str:
        """That of its variable, or of one without finite bounds in its row."""
        model, member = self._model, int(self.which[k])
        if member >= model.n:
            used = self.region.matrix[[member - model.n]].indices
            member = int(used[(model.ranges[1] - model.ranges[0])[used].argmax()])
        return model.chain.variable_name(member)

    def tighten(self, box: Box) -> bool:
        """Round the bounds inward to allowed amounts. False if the box holds none."""
        if self.choices is None:
            return True
        part, at = self.choices
        lower, upper = part.tightened(box.lower[at], box.upper[at])
        if (lower > upper).any():
            return False
        box.lower[at], box.upper[at] = lower, upper
        return True


class Plane:
    """The sum of the chords, cost·(x, rows) + constant. It underestimates the objective on the box."""

    def __init__(self, coordinates: Coordinates, box: Box, near: Vector | None = None) -> None:
        self._coordinates, self._size = coordinates, len(box.lower)
        self._parts: list[tuple[Part, Any, tuple[Vector, Vector]]] = []
        for part, places in coordinates.parts:
            at = slice(None) if coordinates.is_single else places
            lower, upper = box.lower[at], box.upper[at]
            part = part.fitted(lower, upper, None if near is None else near[at])
            self._parts.append((part, at, part.chords(lower, upper)))
        self.cost = coordinates.linear.copy()
        self.cost[coordinates.which] += self._added([lines[0] for _, _, lines in self._parts])
        self.constant = sum_below(*[lines[1] for _, _, lines in self._parts], coordinates.constant)

    def _added(self, vectors: list[Any]) -> Vector:
        if self._coordinates.is_single and vectors[0] is not None:
            return vectors[0]
        total = np.zeros(self._size)
        for (_, at, _), vector in zip(self._parts, vectors, strict=True):
            total[at] += 0.0 if vector is None else vector
        return total

    @property
    def intercepts(self) -> Vector:
        return self._added([lines[1] for _, _, lines in self._parts])

    @property
    def bends(self) -> Vector:
        return self._added([part.bends for part, _, _ in self._parts])

    def errors(self, z: Vector) -> Vector:
        return self._added([part.errors(z[at], *lines) for part, at, lines in self._parts])

    def heights(self, places: Indices, points: Vector) -> Vector:
        """The sum of the parts' g_k for each k of `places`, at its point."""
        if self._coordinates.is_single:
            return self._parts[0][0].heights(places, points)
        total = np.zeros(len(places))
        for part, at, _ in self._parts:
            own = np.full(self._size, -1)
            own[at] = np.arange(len(at))
            among = np.flatnonzero(own[places] >= 0)
            total[among] += part.heights(own[places[among]], points[among])
        return total

    def sharpened(self, bound: float) -> float:
        """The bound on the objective that follows from one on the parts."""
        part = self._parts[0][0] if self._parts else None
        return part.sharpened(bound) if isinstance(part, ImagePart) else bound
