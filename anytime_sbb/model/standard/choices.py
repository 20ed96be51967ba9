"""The discrete side of a model: which amounts its variables may take, and what its tiers cost."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.background.errands import in_batches, on_caller, rest
from anytime_sbb.model.reductions.chain import Chain
from anytime_sbb.model.standard.assembly import Assembly
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.model.terms.gateway import Gateway
from anytime_sbb.model.terms.sampling import PROBE_REACH
from anytime_sbb.tolerances import ABOVE_ZERO, ABSOLUTE, DIP, LAST_DIGITS, PRIMAL, STEEP_STEP, WHOLE


class Choices:
    """Each of the `members` lies in one of its pieces: sorted, disjoint ranges with a concave cost.

    Piece p belongs to member owners[p]. An integer's pieces have whole ends. A vector y lists
    the members' amounts.
    """

    def __init__(
        self, chain: Chain, base: Assembly, units: Vector, gateway: Gateway, is_checked: bool
    ) -> None:
        problem, self.name = chain.problem, chain.variable_name
        assert problem.allowed_amounts is not None
        by_member, reach = problem.allowed_amounts
        self.members = np.array(list(by_member), np.int64)
        self.is_integer = problem.integrality[self.members] % 2 == 1
        self.is_tiered = np.isin(self.members, list(reach))
        self.reach = np.array([reach.get(j, np.inf) for j in by_member], float)
        """The most that the rows let a member with tiers take."""
        self.exclusive = np.searchsorted(self.members, problem.exclusive_pairs)
        self.counts = np.array([len(each) for each in by_member.values()], np.int64)
        self.is_empty = not self.counts.all()
        self.starts = np.cumsum(self.counts) - self.counts
        self.owners = np.arange(len(self.members)).repeat(self.counts)
        self.units = np.where(self.is_integer, 1.0, units[self.members])
        pieces = [piece for each in by_member.values() for piece in each]
        self.left, self.right = (
            np.array([p[k] for p in in_batches(pieces)], float) for k in (0, 1)
        )
        self._keys, variables = _keys(self.owners, self.left), self.members[self.owners]
        costs = CostList.of([piece.cost for piece in pieces], variables)
        table, self._slopes, self._constants = base.split(costs, self.left, self.right)
        functions = {p: costs.curve(p) for p in costs.others}
        rest()
        limits = self.left, self.right, self.units[self.owners]
        name = self.name
        self.curves = CostPieces(table, functions, limits, lambda p: name(variables[p]), gateway)
        self.is_curved = self.curves.is_function | (np.diff(self.curves.table.starts) > 0)
        self._has_costs = bool(reach)
        if is_checked and functions:
            steps = np.minimum(self.right - self.left, PROBE_REACH * limits[2])
            on_caller(lambda: self.curves.probe(self.left, steps))

    def heights(self, pieces: Indices, points: Vector) -> Vector:
        """The cost of each of these pieces at a point within it."""
        if not self._has_costs:
            return np.zeros(len(pieces))
        affine = self._slopes[pieces] * points + self._constants[pieces]
        return self.curves.values(pieces, points) + affine

    def slopes(self, pieces: Indices, points: Vector) -> Vector:
        if not self.is_curved[pieces].any():
            return self._slopes[pieces]
        everywhere = np.clip(0, self.left, self.right)
        everywhere[pieces] = points
        return self._slopes[pieces] + self.curves.slopes(everywhere)[pieces]

    @cached_property
    def last_slopes(self) -> Vector:
        """The slope of each member's cost toward infinity, or zero if it cannot go there."""
        slopes, last = np.zeros(len(self.members)), self.starts + self.counts - 1
        for k in np.flatnonzero(self.is_tiered & np.isinf(self.right[last])).tolist():
            p = int(last[k])
            slopes[k] = self._slopes[p] + self.curves.far_slope(p, self.left[p], 1.0)
        return slopes

    @cached_property
    def finite_right(self) -> Vector:
        return self.curves.finite_right(self.units[self.owners])

    def far_slopes(self, n: int) -> Vector:
        """`last_slopes`, among all n variables."""
        return np.bincount(self.members, self.last_slopes, n).astype(float)

    def piece_at(self, y: Vector, members: Indices | None = None) -> Indices:
        """The last piece that starts at or below each amount, or else the first."""
        members = np.arange(len(y)) if members is None else members
        found = self._keys.searchsorted(_keys(members, y), side="right") - 1
        return np.maximum(found, self.starts[members])

    def within(
        self, lower: Vector, upper: Vector, among: Any = True
    ) -> tuple[Indices, Vector, Vector]:
        """The pieces of some members that these ranges meet, and their ends within them."""
        left, right = (
            np.maximum(self.left, lower[self.owners]),
            np.minimum(self.right, upper[self.owners]),
        )
        pieces = np.flatnonzero((left <= right) & np.broadcast_to(among, len(lower))[self.owners])
        return pieces, left[pieces], right[pieces]

    def below(self, y: Vector) -> Vector:
        """The greatest allowed amount of at most y, or −inf."""
        y, piece = np.where(self.is_integer, np.floor(y), y), self.piece_at(y)
        return np.where(y < self.left[piece], -np.inf, np.minimum(y, self.right[piece]))

    def above(self, y: Vector) -> Vector:
        """The least allowed amount of at least y, or inf."""
        y = np.where(self.is_integer, np.ceil(y), y)[self.owners]
        options = np.where(y <= self.right, np.maximum(y, self.left), np.inf)
        return np.minimum.reduceat(options, self.starts)

    def allows(self, x: Vector) -> bool:
        y = x[self.members]
        return bool((self.below(y) == y).all())

    def cost(self, x: Vector) -> float:
        """Of the tiers, at a point that they allow."""
        y = x[self.members]
        return float(self.heights(self.piece_at(y), y).sum()) if self._has_costs else 0.0

    def record_costs(self, x: Vector) -> None:
        if self.curves.has_functions:
            self.curves.record_costs(self.piece_at(x[self.members]), x[self.members])

    def settled(self, y: Vector) -> Vector:
        """The cheapest allowed amount within the LPs' tolerance of each, or NaN if there is none."""
        tolerance = np.minimum(PRIMAL * (self.units + abs(y)), ABSOLUTE) + 4 * LAST_DIGITS * abs(y)
        tolerance = np.where(self.is_integer, WHOLE + tolerance, tolerance)[self.owners]
        points = np.clip(
            np.where(self.is_integer, np.round(y), y)[self.owners], self.left, self.right
        )
        near = np.flatnonzero(abs(points - y[self.owners]) <= tolerance)
        if self._has_costs:  # A mere trickle has to gain more than its own rounding.
            heights = self.heights(near, points[near]) + DIP * (points[near] == ABOVE_ZERO)
            near = near[np.argsort(-heights, kind="stable")]
        amounts = np.full(len(y), np.nan)
        amounts[self.owners[near]] = points[near]  # The last entry for each member stays.
        return amounts + 0.0

    def near(self, x: Vector) -> Iterator[tuple[Vector, Indices]]:
        """The allowed points that x may stand for, each with the variables that no repair may move."""
        y = x[self.members]
        if np.isnan(settled := self.settled(y)).any():
            return
        is_allowed = self.below(y) == y
        for amounts in [settled] + [np.where(is_allowed, y, settled)] * bool(
            (is_allowed & (settled != y)).any()
        ):
            point, piece = x.copy(), self.piece_at(amounts)
            point[self.members] = amounts
            room = np.minimum(amounts - self.left[piece], self.right[piece] - amounts)
            yield point, self.members[self.is_integer | (room < STEEP_STEP * self.units)]


def _keys(members: Indices, amounts: Vector) -> np.ndarray:
    """Complex numbers sort by their real part first, so one search finds the pieces of all members."""
    keys = np.empty(len(members), complex)
    keys.real, keys.imag = members, amounts
    return keys
