"""The concave cost of each arc's load, in a form that the commodity kernels evaluate quickly."""

import math
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector, spans
from heuristics.compiled.kernels import inlined, kernel

MOST_STEPS = 120
"""An arc with more keeps only its concave cost."""


class Steps(NamedTuple):
    """A cost that is not concave. Arc a has the pieces first[a] to last[a] − 1, or none, in order.

    A load above zero lies in a piece, from `left` to `right`, and costs fee + price·x there.
    Neighbours overlap by rounding. More load never costs less than `least_price` for a unit.
    """

    first: Indices
    last: Indices
    least_price: Vector
    left: Vector
    right: Vector
    fee: Vector
    price: Vector

    @classmethod
    def none(cls, arcs: int) -> "Steps":
        empty = np.zeros(arcs, np.int64)
        return cls(empty, empty, np.zeros(arcs), *np.zeros((4, 0)))

    def of(self, arcs: Indices) -> "Steps":
        return Steps(self.first[arcs], self.last[arcs], self.least_price[arcs], *self[3:])


class Curves(NamedTuple):
    """Arc a costs 0 at x = 0, and else fee + linear·x + factor·x^exponent + a broken line.

    The line runs through the knots first[a] to last[a] − 1, from (0, 0), and its last piece
    continues. It holds the chords of whatever has no closed form, and so lies below it.

    `rebate` is taken off from the load `entry` on, and below that the cost is its chord from zero.

    An arc with `steps` is charged those. Its curve is then a weaker underestimator, but a valid one.
    """

    fee: Vector
    linear: Vector
    factor: Vector
    exponent: Vector
    first: Indices
    last: Indices
    rebate: Vector
    entry: Vector
    knots: Vector
    heights: Vector
    steps: Steps

    def of(self, arcs: Indices) -> "Curves":
        fields: list[Any] = [field[arcs] for field in self[:8]]
        return Curves._make([*fields, self.knots, self.heights, self.steps.of(arcs)])


@inlined
def _piece(curves: Curves, a: int, x: float) -> int:
    """The knot at which the piece that holds x ends."""
    low, high = curves.first[a] + 1, curves.last[a] - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if curves.knots[middle] < x else (low, middle)
    return low


@inlined
def _rise(curves: Curves, k: int) -> float:
    return (curves.heights[k] - curves.heights[k - 1]) / (curves.knots[k] - curves.knots[k - 1])


@inlined
def cost(curves: Curves, a: int, x: float) -> float:
    """The cost of a load above zero."""
    share, x = (x / curves.entry[a], curves.entry[a]) if x < curves.entry[a] else (1.0, x)
    total = curves.fee[a] - curves.rebate[a] + curves.linear[a] * x
    if curves.factor[a] != 0:
        power = curves.exponent[a]
        total += curves.factor[a] * (math.sqrt(x) if power == 0.5 else x**power)
    elif curves.first[a] < curves.last[a]:
        k = _piece(curves, a, x)
        total += curves.heights[k - 1] + _rise(curves, k) * (x - curves.knots[k - 1])
    return share * total


@inlined
def slope(curves: Curves, a: int, x: float) -> float:
    """The slope just below a load above zero. No smaller load has a smaller one."""
    if x <= curves.entry[a]:
        return cost(curves, a, curves.entry[a]) / curves.entry[a]
    total = curves.linear[a]
    if curves.factor[a] != 0:
        power = curves.exponent[a]
        total += curves.factor[a] * power * (1 / math.sqrt(x) if power == 0.5 else x ** (power - 1))
    elif curves.first[a] < curves.last[a]:
        total += _rise(curves, _piece(curves, a, x))
    return total


@inlined
def has_steps(curves: Curves, a: int) -> bool:
    return curves.steps.first[a] < curves.steps.last[a]


@inlined
def least_price(curves: Curves, a: int) -> float:
    """On an arc with steps, no offer up to this is worth taking."""
    least = curves.steps.least_price[a]
    return min(least, slope(curves, a, curves.entry[a])) if curves.entry[a] > 0 else least


def costs_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    costs = np.empty(len(arcs))
    _evaluate(curves, arcs, loads, costs)
    return costs


def slopes_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    slopes = np.empty(len(arcs))
    _differentiate(curves, arcs, loads, slopes)
    return slopes


def stepped_costs_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    """What the steps charge, without a rebate. It is −inf where no piece holds the load."""
    steps = curves.steps
    first, counts = steps.first[arcs], (steps.last - steps.first)[arcs] * (loads > 0)
    places, pieces = np.repeat(np.arange(len(arcs)), counts), spans(first, first + counts)
    holds = (steps.left[pieces] <= loads[places]) & (loads[places] <= steps.right[pieces])
    places, pieces, costs = places[holds], pieces[holds], np.full(len(arcs), np.inf)
    np.minimum.at(costs, places, steps.fee[pieces] + steps.price[pieces] * loads[places])
    return np.where(costs < np.inf, costs, -np.inf)


def intercepts_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    """Where a line through the costs at these loads and at slightly smaller ones meets zero load."""
    here, before = costs_of(curves, arcs, loads), costs_of(curves, arcs, 0.99 * loads)
    return here - (here - before) * 100


@kernel
def _evaluate(curves: Curves, arcs: Indices, loads: Vector, out: Vector) -> None:
    for i, a in enumerate(arcs):
        out[i] = cost(curves, a, loads[i]) if loads[i] > 0 else 0.0


@kernel
def _differentiate(curves: Curves, arcs: Indices, loads: Vector, out: Vector) -> None:
    for i, a in enumerate(arcs):
        out[i] = slope(curves, a, loads[i])
