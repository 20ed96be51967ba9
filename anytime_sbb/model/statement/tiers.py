"""A price list: a cost with a curve of its own on each of several ranges."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_vector
from anytime_sbb.model.statement.library_costs import Arithmetic, Linear, times
from anytime_sbb.model.statement.objectives import Objective
from anytime_sbb.tolerances import ABOVE_ZERO, INFINITY

FREE = Linear(0)


class Piece(NamedTuple):
    """A closed range of allowed amounts, and their cost."""

    left: float
    right: float
    cost: Any = FREE


class AllowedAmounts(NamedTuple):
    """By variable, sorted and disjoint pieces. A variable with none makes the problem infeasible."""

    pieces: dict[int, list[Piece]]
    reach: dict[int, float]
    """Of the variables whose pieces have costs, the most that the rows let each take."""


def overlaps(first: list[Piece], second: list[Piece]) -> list[Piece]:
    """The amounts that both allow, at the sum of their costs."""
    return [
        Piece(left, right, one.cost if other.cost is FREE else _added(one.cost, other.cost))
        for one in first
        for other in second
        if (left := max(one.left, other.left)) <= (right := min(one.right, other.right))
    ]


def _added(cost: Any, other: Any) -> Any:
    return (cost if isinstance(cost, Arithmetic) else times(cost, 1.0)) + other


class Tiers(Arithmetic):
    """pieces[i] is the cost of the whole amount x between limits[i] and limits[i + 1].

    A piece is a concave cost, or None where x is not allowed. At a limit the cheaper side counts.
    x = 0 is allowed and free, and nothing outside the limits is: a call gives infinity there.
    """

    def __init__(self, limits: Any, pieces: Iterable[Callable[[float], float] | None]) -> None:
        ends = [math.inf if x >= INFINITY else x for x in _checked_limits(limits)]
        costs = _checked_pieces(pieces, len(ends) - 1)
        self._text: tuple[Any, ...] = "Tiers({}, {})", ends, costs
        self._sign, self._pieces = 1.0, [Piece(0.0, 0.0)]
        for left, right, cost in zip(ends, ends[1:], costs, strict=False):
            if cost is not None:
                self._append(Piece(max(left, ABOVE_ZERO), right, cost))

    def _append(self, piece: Piece) -> None:
        """The dearer of two pieces that meet gives way by one float, so that none overlap."""
        last, limit = self._pieces[-1], piece.left
        if last.right == limit and piece.cost(limit) < last.cost(limit):
            self._pieces[-1] = last._replace(right=math.nextafter(limit, 0))
        elif last.right == limit:
            piece = piece._replace(left=math.nextafter(limit, math.inf))
        self._pieces.append(piece)

    def _with(self, pieces: list[Piece], sign: float, *text: Any) -> "Tiers":
        other = object.__new__(Tiers)
        other._pieces, other._sign, other._text = pieces, sign, text
        return other

    def __call__(self, x: Any) -> Any:
        if np.ndim(x):
            return np.vectorize(self, [float])(x)
        for left, right, cost in self._pieces:
            if left <= x <= right:
                return float(cost(float(x)))
        return self._sign * math.inf

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Tiers):
            pieces = other._pieces
        elif isinstance(other, numbers.Real):
            pieces = [Piece(0.0, math.inf, FREE + other)]
        elif callable(other) and not isinstance(other, Objective):
            pieces = [Piece(0.0, math.inf, other)]
        else:
            return NotImplemented
        return self._with(overlaps(self._pieces, pieces), self._sign, "{} + {}", self, other)

    def _times(self, factor: float) -> "Tiers":
        pieces = [Piece(left, right, times(cost, factor)) for left, right, cost in self._pieces]
        return self._with(pieces, self._sign * math.copysign(1, factor), "{} * ({})", factor, self)

    def __repr__(self) -> str:
        return self._text[0].format(*map(repr, self._text[1:]))


def pieces_of(tiers: Tiers) -> list[Piece]:
    """Sorted and disjoint. The first is the amount zero."""
    return tiers._pieces


def _checked_limits(limits: Any) -> list[float]:
    ends = as_vector(limits, "limits", finite=False)
    if len(ends) < 2 or ends[0] < 0 or not (np.minimum(ends[1:], INFINITY) > ends[:-1]).all():
        wanted = "at least two amounts that increase strictly from 0 or more"
        raise ModelError(f"the limits of Tiers must be {wanted}, not {ends.tolist()}")
    return ends.tolist()


def _checked_pieces(pieces: Any, count: int) -> list[Any]:
    costs = list(pieces) if isinstance(pieces, Iterable) else [pieces]
    if len(costs) != count:
        raise ModelError(f"Tiers needs {count} pieces for {count + 1} limits, not {len(costs)}")
    for k, cost in enumerate(costs):
        if cost is not None and (not callable(cost) or isinstance(cost, Tiers | Objective | type)):
            remedy = "a price for each unit is Linear(5), and one for the whole FixedCharge(5)"
            raise ModelError(f"pieces[{k}] must be a concave cost or None, not {cost!r}; {remedy}")
    return costs
