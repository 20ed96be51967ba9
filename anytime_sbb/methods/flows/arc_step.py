"""The proximal half of a splitting step: each arc chooses its share of each commodity by itself.

With the shares y, an arc's load is x = amounts·y. Its cost g(x) is concave in y, and the highest
convex function below it on [0, 1] is its Lovász extension: sort the shares, and charge each the
rise of g by its commodity. The step minimizes that, less the gains, plus a quadratic term.
A cost with steps, or a fixed charge with a capacity, takes the step of `stepped_arc` instead.
"""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.methods.flows.candidates import (
    Graph,
    Scratch,
    drop_signs,
    read_gains,
    select,
    sort_offers,
)
from anytime_sbb.methods.flows.curves import Curves, cost, has_steps, slope
from anytime_sbb.methods.flows.stepped_arc import choose_pieces, lay_pieces
from heuristics.compiled.kernels import inlined, inner, kernel
from heuristics.compiled.layouts import Labels, Singles, Slabs

# A share that is only the fading memory of earlier steps is dropped below this.
FADED = 3e-5

_TURNING_STEPS = 10
_SHIFTING_STEPS = 40


class Shares(NamedTuple):
    """The shares that are not zero, for the arcs from `first` on, in compressed rows."""

    first: int
    starts: Indices
    commodities: Labels
    values: Singles


class Loads(NamedTuple):
    """For each arc: its load, what the relaxation charges for it, and the amount of all the
    commodities of which it carries any share. `uses` has its weight on each of its pieces, from
    which the next step starts.
    """

    carried: Vector
    charged: Vector
    touched: Vector
    uses: Matrix


def new_loads(curves: Curves) -> Loads:
    arcs, most = len(curves.fee), (curves.steps.last - curves.steps.first).max(initial=1)
    return Loads(np.zeros(arcs), np.zeros(arcs), np.zeros(arcs), np.zeros((arcs, most + 2)))


@kernel
def step_arcs(
    graph: Graph,
    curves: Curves,
    penalty: Vector,
    offered: Slabs,
    relaxation: float,
    old: Shares,
    new: Shares,
    loads: Loads,
    scratch: Scratch,
) -> int:
    """new = old + relaxation·(choice − old). Returns the offers sorted, or -1 if `new` is too short."""
    gains, shares, chosen = scratch.gains, scratch.shares, scratch.chosen
    written = sorted_offers = 0
    for row in range(len(old.starts) - 1):
        a, count = old.first + row, 0
        if written + len(gains) >= len(new.values):
            return -1
        if graph.high[a] > 0:
            read_gains(graph, offered, a, gains)
            for entry in range(old.starts[row], old.starts[row + 1]):
                gains[old.commodities[entry]] += penalty[a] * old.values[entry]
            if graph.either_way[a]:
                drop_signs(gains, scratch.signs)
            count = select(graph, curves, a, 0, len(gains), scratch, True)
            for i in range(count):
                scratch.offers[i] = gains[chosen[i]]
            sort_offers(scratch, count)
            sorted_offers += count
        count = choose_shares(graph, curves, a, penalty[a], count, loads, scratch)
        for i in range(count if graph.either_way[a] else 0):
            # A load that the range forces can go half each way, and then needs no share.
            free = scratch.signs[chosen[i]] / penalty[a]
            shares[chosen[i]] = math.copysign(min(shares[chosen[i]], abs(free)), free)
        for entry in range(old.starts[row], old.starts[row + 1]):
            k = old.commodities[entry]
            value = (1 - relaxation) * old.values[entry] + relaxation * shares[k]
            new.commodities[written], new.values[written] = k, value
            written += (abs(value) > FADED) | (shares[k] != 0)
            shares[k] = 0
        for i in range(count):
            k = chosen[i]
            new.commodities[written], new.values[written] = k, relaxation * shares[k]
            written += shares[k] != 0
            shares[k] = 0
        new.starts[row + 1] = written
    return sorted_offers


@inlined
def choose_shares(
    graph: Graph,
    curves: Curves,
    a: int,
    penalty: float,
    count: int,
    loads: Loads,
    scratch: Scratch,
) -> int:
    """Write the best shares of the sorted candidates to `scratch.shares`. Returns how many got one."""
    low, high = graph.low[a], min(graph.high[a], graph.total)
    if count == 0:
        loads.carried[a] = loads.charged[a] = loads.touched[a] = 0.0
        return 0
    is_line = curves.factor[a] == 0 and curves.first[a] == curves.last[a]
    if has_steps(curves, a) or (high < graph.total and is_line and curves.fee[a] > 0):
        pieces = lay_pieces(curves, a, low, high, scratch.pieces)
        if pieces:
            taken, load, charge, touched = choose_pieces(
                graph, penalty, count, pieces, loads.uses[a], scratch
            )
            loads.carried[a], loads.charged[a], loads.touched[a] = load, charge, touched
            return taken
    at_zero = _margins(graph, curves, a, count, scratch)
    if low < high and (low > 0 or high < graph.total):
        at_zero, pools, shift = _turn_tangents(graph, curves, a, penalty, count, scratch)
    else:
        pools = _pool(graph, count, scratch)
        shift = _shift(pools, penalty, low, high, scratch) if low > 0 else 0.0
    load, charge, touched, taken = 0.0, at_zero, 0.0, 0
    for pool in range(pools):
        share = _share(pool, shift, penalty, scratch)
        if not share > 0:
            break
        for i in range(taken, scratch.ends[pool]):
            scratch.shares[scratch.chosen[i]] = share
            charge += share * scratch.margins[i]
        load, touched = load + share * scratch.weights[pool], touched + scratch.weights[pool]
        taken = scratch.ends[pool]
    loads.carried[a], loads.charged[a], loads.touched[a] = load, charge, touched
    return taken


@inlined
def _share(pool: int, shift: float, penalty: float, scratch: Scratch) -> float:
    return min(max((scratch.levels[pool] / scratch.weights[pool] + shift) / penalty, 0.0), 1.0)


@inlined
def _margins(graph: Graph, curves: Curves, a: int, count: int, scratch: Scratch) -> float:
    """What each candidate in turn adds to the cost. Outside its range the cost follows its tangents,
    the highest way to stay concave; its value at zero is returned.
    """
    low, high = graph.low[a], graph.high[a]
    paid = at_zero = cost(curves, a, low) - low * slope(curves, a, low) if low > 0 else 0.0
    load = 0.0
    for i in range(count):
        load += graph.amounts[scratch.chosen[i]]
        inside = min(max(load, low), high)
        total = cost(curves, a, inside)
        if inside != load:
            total += (load - inside) * slope(curves, a, inside)
        scratch.margins[i], scratch.totals[i], paid = total - paid, total, total
    return at_zero


@inner
def _turn_tangents(
    graph: Graph, curves: Curves, a: int, penalty: float, count: int, scratch: Scratch
) -> tuple[float, int, float]:
    """Turned toward the chord, the tangents at the limits cut off some cost within the range, and
    charge more outside it. Bisection finds the turn that charges most.

    Returns the cost at zero, the number of pools and their shift.
    """
    low, high = graph.low[a], min(graph.high[a], graph.total)
    at_low, at_high = cost(curves, a, low) if low > 0 else 0.0, cost(curves, a, high)
    chord = (at_high - at_low) / (high - low)
    low_bend = slope(curves, a, low) - chord if low > 0 else 0.0
    high_bend = chord - slope(curves, a, high)
    turn, step = 0.0, 1.0
    for attempt in range(_TURNING_STEPS):
        paid = at_zero = at_low - (chord + (1 - turn) * low_bend) * low
        load = 0.0
        for i in range(count):
            load += graph.amounts[scratch.chosen[i]]
            total, rate = scratch.totals[i] if low < load < high else math.inf, 0.0
            line = at_low + (chord + (1 - turn) * low_bend) * (load - low)
            if low > 0 and line < total:
                total, rate = line, low_bend * (low - load)
            line = at_high + (chord - (1 - turn) * high_bend) * (load - high)
            if (high < graph.total or total == math.inf) and line < total:
                total, rate = line, high_bend * (load - high)
            scratch.margins[i], scratch.rates[i], paid = total - paid, rate, total
        pools = _pool(graph, count, scratch)
        shift = _shift(pools, penalty, low, high, scratch)
        gain = before = low_bend * low
        for pool in range(pools):
            rate = scratch.rates[scratch.ends[pool] - 1]
            gain, before = gain + _share(pool, shift, penalty, scratch) * (rate - before), rate
        if gain == 0 or (attempt == 0 and gain < 0) or (attempt == 1 and gain > 0):
            break
        turn += step if gain > 0 else -step
        step /= 2
    return at_zero, pools, shift


@inlined
def _pool(graph: Graph, count: int, scratch: Scratch) -> int:
    """Isotonic regression by pooling adjacent violators: shares must fall in the offers' order."""
    levels, weights, pools = scratch.levels, scratch.weights, 0
    for i in range(count):
        weight = graph.amounts[scratch.chosen[i]]
        level = scratch.offers[i] * weight - scratch.margins[i]
        while pools and level * weights[pools - 1] > levels[pools - 1] * weight:
            pools -= 1
            level, weight = level + levels[pools], weight + weights[pools]
        levels[pools], weights[pools], scratch.ends[pools] = level, weight, i + 1
        pools += 1
    return pools


@inner
def _shift(pools: int, penalty: float, low: float, high: float, scratch: Scratch) -> float:
    """The common change of all offers that brings the load into its range, by guarded Newton steps."""
    levels, weights = scratch.levels, scratch.weights
    least = -levels[0] / weights[0]
    most = penalty - levels[pools - 1] / weights[pools - 1]
    shift = wanted = 0.0
    for turn in range(_SHIFTING_STEPS):
        load = rate = 0.0
        for pool in range(pools):
            share = (levels[pool] / weights[pool] + shift) / penalty
            load += weights[pool] * min(max(share, 0.0), 1.0)
            rate += weights[pool] if 0 < share < 1 else 0.0
        wanted = min(max(load, low), high) if turn == 0 else wanted
        if abs(load - wanted) <= 1e-7 * wanted:
            break
        least, most = (max(least, shift), most) if load < wanted else (least, min(most, shift))
        shift += (wanted - load) * penalty / rate
        if not least < shift < most:
            shift = (least + most) / 2
    return shift


@kernel
def deliver(graph: Graph, shares: Shares, lacking: Slabs) -> None:
    """Take what these shares bring to each node from what it lacks. The width is a power of two."""
    bits = 0
    while 1 << bits < lacking.shape[2]:
        bits += 1
    for row in range(len(shares.starts) - 1):
        tail, head = graph.tails[shares.first + row], graph.heads[shares.first + row]
        for entry in range(shares.starts[row], shares.starts[row + 1]):
            k = shares.commodities[entry]
            slab, lane = k >> bits, k & (1 << bits) - 1
            lacking[slab, head, lane] -= shares.values[entry]
            lacking[slab, tail, lane] += shares.values[entry]
