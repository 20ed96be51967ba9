"""The Lagrangian bound from relaxing flow conservation, computed in float64.

The multipliers are node prices, and a commodity's gain on an arc is the rise of its price. Any flow
costs the demands times their prices, plus for each arc its cost less its gains. Minimizing each
arc's term by itself can only lower that, so the bound holds however inexact the multipliers are.
"""

import math

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.flows.candidates import (
    Graph,
    Scratch,
    drop_signs,
    read_gains,
    select,
    sort_offers,
)
from anytime_sbb.methods.flows.curves import Curves, cost, has_steps, least_price
from anytime_sbb.methods.flows.stepped_arc import lay_pieces
from anytime_sbb.tolerances import ROUNDING
from heuristics.compiled.kernels import inlined, inner, kernel
from heuristics.compiled.layouts import Slabs


@inlined
def _less(paid: float, gain: float, size: float) -> float:
    return paid - gain - ROUNDING * (abs(paid) + size)


@kernel
def price_arcs(
    graph: Graph,
    curves: Curves,
    prices: Slabs,
    least_load: float,
    first: int,
    end: int,
    best: Vector,
    best_in_use: Vector,
    scratch: Scratch,
) -> None:
    """`least_terms` for the arcs from first to end."""
    width, chosen, offers = prices.shape[2], scratch.chosen, scratch.offers
    for a in range(first, end):
        best[a], best_in_use[a] = 0.0, math.inf
        if graph.high[a] <= 0:
            continue
        read_gains(graph, prices, a, scratch.gains)
        if graph.either_way[a]:
            drop_signs(scratch.gains, scratch.signs)
        lanes = len(scratch.gains)
        count = select(graph, curves, a, 0, lanes, scratch, least_load < 0)
        for i in range(count):
            slab, lane = divmod(chosen[i], width)
            rise = np.float64(prices[slab, graph.heads[a], lane])
            rise -= prices[slab, graph.tails[a], lane]
            offers[i] = abs(rise) if graph.either_way[a] else rise
        best[a], best_in_use[a] = least_terms(
            graph, curves, a, 0, lanes, count, least_load, scratch
        )


@inlined
def least_terms(
    graph: Graph,
    curves: Curves,
    a: int,
    first: int,
    end: int,
    count: int,
    least_load: float,
    scratch: Scratch,
) -> tuple[float, float]:
    """The least of an arc's cost less its gains: over all loads in the range, and over those of at
    least `least_load`, unless that is negative. `scratch` lists the `count` candidates among the
    commodities from first to end, with their exact offers.

    The highest offers give the most for a load, with the last one in part. Between two whole
    commodities the difference is concave, so it is least at one of them or at an end of the range.
    """
    chosen, offers = scratch.chosen, scratch.offers
    low, high = graph.low[a], min(graph.high[a], graph.total)
    sort_offers(scratch, count)
    if has_steps(curves, a):
        best, least = _least_stepped_terms(graph, curves, a, count, least_load, scratch)
        if best < math.inf:  # Else no piece meets the range, and any bound holds.
            return best, least
    load = gain = size = 0.0
    least = math.inf
    for i in range(count):
        amount = graph.amounts[chosen[i]]
        if load < low <= load + amount or (i == count - 1 and load < low):
            part = min(low - load, amount)
            more = offers[i] * part
            least = min(least, _less(cost(curves, a, low), gain + more, size + abs(more)))
        part = min(amount, high - load)
        load, gain, size = load + part, gain + offers[i] * part, size + abs(offers[i]) * part
        if load >= low:
            least = min(least, _less(cost(curves, a, load), gain, size))
        if part < amount:
            break
    best = least if low > 0 else min(least, 0.0)
    if low == 0 and least_load >= 0:
        top = -math.inf
        for k in range(first, end):
            top = max(top, scratch.gains[k] if graph.rough_amounts[k] > 0 else top)
        small = min(least_load, high)
        alone = cost(curves, a, small) if small > 0 else curves.fee[a] * (curves.entry[a] == 0)
        least = min(least, alone - (top + 1e-6 * abs(top)) * small)
    return best, least


@inner
def _least_stepped_terms(
    graph: Graph, curves: Curves, a: int, count: int, least_load: float, scratch: Scratch
) -> tuple[float, float]:
    """Within a piece the best load takes the offers above its price, as far as its ends allow.

    The commodities that are no candidates count as one without end, at the most that they can offer.
    """
    pieces, low, high = scratch.pieces, graph.low[a], min(graph.high[a], graph.total)
    rest = least_price(curves, a) if low == 0 else -math.inf
    best, least = 0.0 if low == 0 else math.inf, math.inf
    laid = lay_pieces(curves, a, low, high, pieces)
    for turn in range(2 if least_load > low else 1):
        i, load, gain, size, least = 0, 0.0, 0.0, 0.0, math.inf
        for j in range(int(low == 0), laid):
            left = max(pieces.left[j], min(least_load, high) if turn else 0.0)
            right, price = pieces.right[j], pieces.price[j]
            if left > right:
                continue
            if load > left:  # Pieces overlap by rounding.
                i, load, gain, size = 0, 0.0, 0.0, 0.0
            offer = rest
            while i < count:
                amount, offer = graph.amounts[scratch.chosen[i]], scratch.offers[i]
                reach = load + amount
                if reach >= right or (reach >= left and offer <= price):
                    break
                i, load, gain, size = (
                    i + 1,
                    reach,
                    gain + offer * amount,
                    size + abs(offer) * amount,
                )
            offer = offer if i < count else rest
            if offer == -math.inf:
                if load < left - ROUNDING * left:
                    break
                offer, right = 0.0, max(load, left)
            x = right if offer > price else max(load, left)
            more, fee = offer * (x - load), pieces.fee[j]
            least = min(
                least, _less(fee, gain + more - price * x, size + abs(more) + abs(price) * x)
            )
        best = min(best, least)
    return best, least
