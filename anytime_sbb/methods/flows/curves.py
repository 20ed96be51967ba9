"""The concave cost of each arc's load, in a form that the commodity kernels evaluate quickly."""

import math
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from heuristics.compiled.kernels import inlined, kernel


class Curves(NamedTuple):
    """Arc a costs 0 at x = 0, and else fee + linear·x + factor·x^exponent + a broken line.

    The line runs through the knots first[a] to last[a] − 1, from (0, 0), and its last piece
    continues. It holds the chords of whatever has no closed form, and so lies below it.

    `rebate` is taken off from the load `entry` on, and below that the cost is its chord from zero.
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

    def of(self, arcs: Indices) -> "Curves":
        fields: list[Any] = [field[arcs] for field in self[:8]]
        return Curves._make([*fields, self.knots, self.heights])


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


def costs_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    costs = np.empty(len(arcs))
    _evaluate(curves, arcs, loads, costs)
    return costs


def intercepts_of(curves: Curves, arcs: Indices, loads: Vector) -> Vector:
    """Where a line through the costs at these loads and at slightly smaller ones meets zero load."""
    here, before = costs_of(curves, arcs, loads), costs_of(curves, arcs, 0.99 * loads)
    return here - (here - before) * 100


@kernel
def _evaluate(curves: Curves, arcs: Indices, loads: Vector, out: Vector) -> None:
    for i, a in enumerate(arcs):
        out[i] = cost(curves, a, loads[i]) if loads[i] > 0 else 0.0
