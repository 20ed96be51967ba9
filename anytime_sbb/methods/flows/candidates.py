"""Pricing for one arc: finds the commodities that it may carry, in the order of their offers.

A commodity offers an arc its `gain` for each unit: the rise of its price along the arc. Since the
cost is concave, the arc's best load is a run of the highest offers, each above the marginal cost.
Under steps it is a run of the highest offers too, but a size that is paid for takes low ones as well.
"""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Vector
from anytime_sbb.methods.flows.curves import MOST_STEPS, Curves, cost, has_steps, least_price, slope
from heuristics.compiled.kernels import inlined, inner
from heuristics.compiled.layouts import Singles, Slabs

# Sums and differences in float32 are trusted only to this share, so that no candidate is lost.
_SINGLE_ERROR = 1e-3

_STALLED = 0.93
_SHRINKINGS = 8
_MOST_THRESHOLDS = 500

_FEW = 24
_BITS = 7


class Graph(NamedTuple):
    """The arcs with the range of each one's load, and the commodities' amounts, padded with zeros.

    An arc that goes `either_way` takes a negative share as well, and is charged for its size.
    It is open to `only` one commodity, unless that is -1.
    """

    tails: Indices
    heads: Indices
    either_way: Flags
    only: Indices
    low: Vector
    high: Vector
    amounts: Vector
    rough_amounts: Singles
    total: float


class Pieces(NamedTuple):
    """Room for the linear pieces of one arc's cost, and for what `stepped_arc` keeps on each."""

    left: Vector
    right: Vector
    fee: Vector
    price: Vector
    terms: Vector
    slopes: Vector
    moves: Vector
    before: Vector
    within: Vector
    parts: Vector
    pools: Indices
    used: Indices


class Scratch(NamedTuple):
    """A thread's room for one arc, with an entry for each commodity."""

    gains: Singles
    shares: Singles
    signs: Singles
    chosen: Indices
    keys: Indices
    spare_keys: Indices
    tallies: Indices
    ends: Indices
    offers: Vector
    totals: Vector
    rates: Vector
    margins: Vector
    levels: Vector
    weights: Vector
    pieces: Pieces


def new_scratch(size: int) -> Scratch:
    integers, floats = np.zeros((5, max(size + 1, 2**_BITS)), np.int64), np.zeros((6, size))
    pieces = Pieces._make(
        [*np.zeros((10, MOST_STEPS + 2)), *np.zeros((2, MOST_STEPS + 2), np.int64)]
    )
    return Scratch._make([*np.zeros((3, size), np.float32), *integers, *floats, pieces])


@inlined
def read_gains(graph: Graph, prices: Slabs, a: int, gains: Singles) -> None:
    width = prices.shape[2]
    for slab in range(prices.shape[0]):
        at_tail, at_head = prices[slab, graph.tails[a]], prices[slab, graph.heads[a]]
        part = gains[slab * width : (slab + 1) * width]
        for k in range(width):
            part[k] = at_head[k] - at_tail[k]
    own = graph.only[a]
    for k in range(len(gains) if own >= 0 else 0):
        gains[k] = gains[k] if k == own else np.float32(-math.inf)


@inlined
def drop_signs(gains: Singles, signs: Singles) -> None:
    for k in range(len(gains)):
        signs[k], gains[k] = gains[k], abs(gains[k])


@inlined
def _above(amounts: Singles, gains: Singles, threshold: float) -> tuple[float, float]:
    """The load of the commodities that offer more than the threshold, and their surplus over it."""
    least, load, surplus = np.float32(threshold), np.float32(0), np.float32(0)
    for k in range(len(gains)):
        amount = amounts[k]  # Read in a branch, it would keep the loop from vectors.
        amount = amount if gains[k] > least else np.float32(0)
        load += amount
        surplus += amount * max(gains[k] - least, np.float32(0))
    return np.float64(load), np.float64(surplus)


@inlined
def _marginal(curves: Curves, a: int, load: float) -> float:
    least = slope(curves, a, load)
    return least - _SINGLE_ERROR**2 * abs(least)


@inlined
def _affordable(curves: Curves, a: int, load: float, surplus: float) -> float:
    """A load pays only if the offers' surplus over its marginal cost covers the rest of its cost,
    which grows with the load. So this is a limit on the best load.
    """
    left = surplus + curves.rebate[a] - curves.fee[a]
    if left < 0:
        return min(load, curves.entry[a])
    if curves.factor[a] > 0 and curves.exponent[a] == 0.5:
        return min(load, max((2 * left / curves.factor[a]) ** 2, curves.entry[a]))
    for _ in range(_SHRINKINGS):
        less = _STALLED * load
        if cost(curves, a, less) - less * slope(curves, a, less) <= surplus:
            break
        load = less
    return load


@inner
def select(
    graph: Graph, curves: Curves, a: int, first: int, end: int, scratch: Scratch, may_skip: bool
) -> int:
    """List the candidates among the commodities from first to end in `chosen`, and count them.

    Only an offer above the marginal cost of all candidates together can pay. Each that drops out
    raises that cost for the rest. With `may_skip`, only loads that beat carrying nothing count.
    """
    gains, amounts = scratch.gains[first:end], graph.rough_amounts[first:end]
    threshold, most = -math.inf, min(graph.high[a], graph.total)
    if graph.low[a] == 0 and (may_skip or not has_steps(curves, a)):
        threshold = _marginal(curves, a, most)
        for _ in range(_MOST_THRESHOLDS):
            load, surplus = _above(amounts, gains, threshold)
            if load == 0:
                return 0
            load, before = min(load * (1 + _SINGLE_ERROR), most), most
            if may_skip:
                load = _affordable(curves, a, load, surplus * (1 + _SINGLE_ERROR))
                if load == 0:
                    return 0
            threshold, most = _marginal(curves, a, load), load
            if load > _STALLED * before:
                break
    if graph.low[a] == 0 and has_steps(curves, a):
        threshold = least_price(curves, a)
        threshold -= _SINGLE_ERROR**2 * abs(threshold)
    count, least = 0, np.float32(threshold)
    for k in range(len(gains)):
        scratch.chosen[count] = first + k
        count += (gains[k] > least) & (amounts[k] > 0)
    return count


@inner
def sort_offers(scratch: Scratch, count: int) -> None:
    """Sort `chosen` and `offers` by falling offer: roughly by radix, and then exactly by insertion."""
    chosen, offers = scratch.chosen, scratch.offers
    if count > _FEW:
        _sort_roughly(scratch, count)
    for i in range(1, count):
        k, offer, place = chosen[i], offers[i], i
        while place > 0 and offers[place - 1] < offer:
            chosen[place], offers[place] = chosen[place - 1], offers[place - 1]
            place -= 1
        chosen[place], offers[place] = k, offer


@inlined
def _sort_roughly(scratch: Scratch, count: int) -> None:
    chosen, offers, tallies = scratch.chosen, scratch.offers, scratch.tallies
    keys, spare = scratch.keys, scratch.spare_keys
    least = most = offers[0]
    for i in range(count):
        least, most = min(least, offers[i]), max(most, offers[i])
    passes = 2 if count < 300 else 3
    factor = (2 ** (_BITS * passes) - 1) / (most - least) if most > least else 0.0
    for i in range(count):
        keys[i] = int((most - offers[i]) * factor) << 32 | i
        scratch.ends[i], scratch.levels[i] = chosen[i], offers[i]
    for shift in range(32, 32 + _BITS * passes, _BITS):
        for digit in range(2**_BITS):
            tallies[digit] = 0
        for i in range(count):
            tallies[keys[i] >> shift & 2**_BITS - 1] += 1
        place = 0
        for digit in range(2**_BITS):
            tallies[digit], place = place, place + tallies[digit]
        for i in range(count):
            digit = keys[i] >> shift & 2**_BITS - 1
            spare[tallies[digit]] = keys[i]
            tallies[digit] += 1
        keys, spare = spare, keys
    for i in range(count):
        source = keys[i] & 0xFFFFFFFF
        chosen[i], offers[i] = scratch.ends[source], scratch.levels[source]
