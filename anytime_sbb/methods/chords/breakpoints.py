"""The points at which the MILP knows each cost exactly, and the chords between them."""

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.boxes.coordinates import Box, Coordinates, Plane
from anytime_sbb.methods.chords.chord_model import Chords
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.tolerances import ABOVE_ZERO, STEEP_STEP
from heuristics.arithmetic import quotient
from heuristics.compiled.cost_table import HINGE, owners_of

# Economies of scale bend most near the lower end, so that is where the first breakpoints go.
_FIRST_SHARES = (0.025, 0.07, 0.16, 0.35)
_BEND = 0.01


class Breakpoints:
    """points[i] lies on the coordinate owners[i]. Both ends of every piece in the box are among them.

    No vertex has a flow between zero and one `grain`, so a first chord may start there.
    """

    def __init__(self, coordinates: Coordinates, box: Box, grain: float) -> None:
        self._coordinates, self._box, self._grain = coordinates, box, grain
        self.owners, self.points = np.zeros(0, np.int64), np.zeros(0)
        self._jumps, self._is_integer = np.zeros(len(box.lower)), np.zeros(len(box.lower), bool)
        self._members = np.full(len(box.lower), -1)
        if coordinates.costs is not None:
            part, at = coordinates.costs
            self._jumps[at] = part.jumps * (box.lower[at] == 0)
        if coordinates.choices is not None:
            part, at = coordinates.choices
            self._is_integer[at], self._members[at] = part.choices.is_integer, np.arange(len(at))

    def begin(self, plane: Plane) -> None:
        """With the ends, the kinks, and a few points on each curve."""
        owners, left, right = self._stretches()
        self.owners, self.points = np.tile(owners, 2), np.append(left, right)
        kinked, kinks = self._kinks()
        self._add(kinked, kinks)
        for share in _FIRST_SHARES:
            steps = share * (right - left)
            first, low, middle, high = (
                plane.heights(owners, left + k * steps) for k in (0, 0.5, 1, 1.5)
            )
            is_curved = middle - (low + high) / 2 > _BEND * abs(middle - first)
            is_curved &= ~np.isin(owners, kinked) & (abs(middle - first) > STEEP_STEP * abs(middle))
            self._add(owners[is_curved], (left + steps)[is_curved])

    def _add(self, owners: Indices, points: Vector) -> None:
        """An integer gets the whole numbers on either side."""
        is_integer = self._is_integer[owners]
        points = np.append(
            np.where(is_integer, np.floor(points), points), np.ceil(points[is_integer])
        )
        owners = np.append(owners, owners[is_integer])
        is_inside = (self._box.lower[owners] < points) & (points < self._box.upper[owners])
        is_inside &= self._pieces(owners, points)[1]
        self.owners = np.append(self.owners, owners[is_inside])
        self.points = np.append(self.points, points[is_inside])

    def _stretches(self) -> tuple[Indices, Vector, Vector]:
        """The ranges on which the cost is concave: a whole side of the box, or a piece within it."""
        (lower, upper), places = self._box, self._coordinates.priced_places()
        whole = places[self._members[places] < 0]
        if self._coordinates.choices is None:
            return whole, lower[whole], upper[whole]
        part, at = self._coordinates.choices
        pieces, left, right = part.choices.within(lower[at], upper[at], np.isin(at, places))
        owners = np.append(whole, at[part.choices.owners[pieces]])
        return owners, np.append(lower[whole], left), np.append(upper[whole], right)

    def _kinks(self) -> tuple[Indices, Vector]:
        owners, points = [np.zeros(0, np.int64)], [np.zeros(0)]
        for term, at in self._curves():
            is_kink = term.table.kinds == HINGE
            owners.append(at[owners_of(term.table)[is_kink]])
            points.append(term.table.b[is_kink])
        return np.concatenate(owners), np.concatenate(points)

    def _curves(self) -> list[tuple[SeparableTerm, Indices]]:
        """The costs and the pieces of the tiers, each with the coordinates of its functions."""
        costs, tiers = self._coordinates.costs, self._coordinates.choices
        curves = [] if costs is None else [(costs[0].term, costs[1])]
        if tiers is not None:
            curves.append((tiers[0].choices.curves, tiers[1][tiers[0].choices.owners]))
        return curves

    def _pieces(self, owners: Indices, points: Vector) -> tuple[Indices, np.ndarray]:
        """The piece of each point, or -1 where there is no choice, and whether it lies within it."""
        pieces, is_within = np.full(len(owners), -1), np.ones(len(owners), bool)
        if self._coordinates.choices is not None:
            choices, among = self._coordinates.choices[0].choices, self._members[owners] >= 0
            pieces[among] = own = choices.piece_at(points[among], self._members[owners[among]])
            is_within[among] = points[among] <= choices.right[own]
        return pieces, is_within

    def chords(self, plane: Plane) -> tuple[Chords, float]:
        """The chords between neighbours in a piece, and the sum of the costs at the lower ends."""
        (lower, upper), order = self._box, np.lexsort((self.points, self.owners))
        owners, points = self.owners[order], self.points[order]
        if grain := self._grain:
            skips = (lower == 0) & (upper > 1.5 * grain) & (self._jumps == 0)
            points = np.where(skips[owners], np.maximum(points, grain), points)
        priced, at_lower = np.unique(owners), np.zeros(len(lower))
        at_lower[priced] = plane.heights(priced, lower[priced])
        rises, distances = plane.heights(owners, points) - at_lower[owners], points - lower[owners]
        rises[distances == 0] = self._jumps[owners[distances == 0]]
        pieces = self._pieces(owners, points)[0]
        is_same = (owners[1:] == owners[:-1]) & (pieces[1:] == pieces[:-1])
        spans = np.flatnonzero(is_same & (points[1:] > points[:-1]))
        starts = np.flatnonzero(np.append(True, ~is_same)[: len(owners)])
        ends = np.append(starts[1:], len(owners))[: len(starts)] - 1
        lone = starts[(points[starts] == points[ends]) & (distances[starts] > 0)]
        firsts = np.sort(np.append(spans, lone))
        seconds = firsts + np.isin(firsts, spans)
        left, right = distances[firsts], distances[seconds]
        slopes = quotient(rises[seconds] - rises[firsts], right - left, left < right)
        left = np.where(left <= ABOVE_ZERO, 0, left)
        which = self._coordinates.which[owners[firsts]]
        return Chords(which, left, right, rises[firsts] - slopes * left, slopes), float(
            at_lower.sum()
        )

    def refine_at(self, x: Vector, plane: Plane, tolerance: float) -> bool:
        """Add a breakpoint wherever x lies above its chord, unless one is very near."""
        coordinates, (lower, upper) = self._coordinates, self._box
        chords, _ = self.chords(plane)
        places = coordinates.which.searchsorted(chords.owner)
        y, base = np.clip(coordinates.of(x), lower, upper)[places], lower[places]
        distances, margin = y - base, STEEP_STEP * (upper - lower)[places]
        inside = np.flatnonzero(
            (chords.left + margin < distances) & (distances < chords.right - margin)
        )
        places, y, base, (_, left, right, fee, slope) = (
            places[inside],
            y[inside],
            base[inside],
            (field[inside] for field in chords),
        )
        errors = plane.heights(places, y) - plane.heights(places, base) - fee - slope * (y - base)
        negligible = 0.1 * tolerance / len(lower)
        for k in np.flatnonzero(errors < -negligible).tolist():
            end = min(base[k] + right[k], upper[places[k]])
            self._check(int(places[k]), [base[k] + left[k], y[k], end])
        is_new = errors > negligible
        self.owners, self.points = (
            np.append(self.owners, places[is_new]),
            np.append(self.points, y[is_new]),
        )
        return bool(is_new.any())

    def _check(self, place: int, points: list[float]) -> None:
        """A plain function that is below its chord may not be concave."""
        for term, at in self._curves():
            own = np.flatnonzero(at == place)
            if len(own) > 1:
                own = self._pieces(np.array([place]), np.array(points[1:2]))[0]
            if len(own) and term.is_function[own[0]]:
                term.check_points(int(own[0]), points)
