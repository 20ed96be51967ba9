"""The moves of `annealing` over the spanning trees of a network, in compiled code.

A move is a simplex pivot, judged by the true change in cost. Uphill moves let a hub open one
customer at a time, and the free moves at a degenerate tree let unused paths wander until they
are wanted. Where arcs come in opposite pairs, one move may turn a whole branch around.

Where costs have steps, a move may end at one, and that arc then rests there outside the tree.
"""

import math
from typing import NamedTuple

from heuristics.compiled.arcs import AT_LOWER, AT_UPPER, BASIC, Arcs, ends_of, room
from heuristics.compiled.cost_table import CostTable, cost_at
from heuristics.compiled.draws import uniform
from heuristics.compiled.kernels import inlined, inner, kernel
from heuristics.compiled.layouts import Flags, Indices, Vector

# The entries of `Walk.counts` and `Walk.totals`.
SEED, STAMP, CURSOR, STEPS, UPHILL = range(5)
CURRENT, BEST = range(2)

# Up to this many arcs, the best flow is saved the moment that it is met.
_FEW_ARCS = 1000

# The chance that a move goes on past an arc that it empties, by reversing the flow there.
_REVERSAL = 0.4

# The chance that a move ends at a step of an arc that it draws, and that it passes one such step.
_STOPPING, _PASSING = 0.5, 0.2


class Stops(NamedTuple):
    """The cheaper sides of the steps in arc a's cost are amounts[starts[a] : starts[a + 1]].

    They are sorted, and strictly within its range. An arc may carry flow only while its `rival`,
    unless that is -1, has none. Without steps all three are empty.
    """

    starts: Indices
    amounts: Vector
    rivals: Indices


class Walk(NamedTuple):
    """`Arcs.cost` holds the present cost of each arc."""

    parent: Indices
    arc: Indices
    twin: Indices  # An arc in the opposite direction, or -1. Both have the lower bound zero.
    entering: Indices  # The arcs that may enter the tree.
    marks: Indices
    cycle: Indices  # The nodes below the cycle's tree arcs; ~node on the source's side.
    changed: Vector  # The cost of each of those arcs after the move.
    stops: Stops
    best_side: Flags
    best_flow: Vector  # Empty unless there are stops, since the sides then say it all.
    counts: Indices
    totals: Vector


@kernel
def anneal(
    arcs: Arcs, walk: Walk, table: CostTable, temperature: float, rounding: float, allowance: int
) -> int:
    """Try arcs in turn for about `allowance` steps along cycles. Returns how many were tried."""
    real, choices = len(table.starts) - 1, len(walk.entering)
    counts, totals = walk.counts, walk.totals
    counts[STEPS], counts[UPHILL], tried = 0, 0, 0
    while counts[STEPS] < allowance:
        place = counts[CURSOR] = counts[CURSOR] + 1 if counts[CURSOR] + 1 < choices else 0
        if choices <= _FEW_ARCS:
            place = min(int(uniform(counts) * choices), choices - 1)
        entering = walk.entering[place]
        tried += 1
        counts[STEPS] += 1
        if arcs.side[entering] != BASIC and arcs.lower[entering] < arcs.upper[entering]:
            _try_pivot(arcs, walk, table, entering, temperature, rounding)
        is_last = counts[STEPS] >= allowance
        if totals[CURRENT] < totals[BEST] and (real <= _FEW_ARCS or is_last):
            totals[BEST] = totals[CURRENT] - 1e-12 * abs(totals[CURRENT])
            for arc in range(len(arcs.side)):
                walk.best_side[arc] = arcs.side[arc]
            for arc in range(len(walk.best_flow)):
                walk.best_flow[arc] = arcs.flow[arc]
    return tried


@inlined
def _try_pivot(
    arcs: Arcs, walk: Walk, table: CostTable, entering: int, temperature: float, rounding: float
) -> None:
    has_stops = len(walk.stops.starts) > 0
    if has_stops and arcs.lower[entering] < arcs.flow[entering] < arcs.upper[entering]:
        arcs.side[entering] = AT_LOWER if uniform(walk.counts) < 0.5 else AT_UPPER
    forward, source, sink = ends_of(arcs, entering)
    length = _find_cycle(walk, source, sink)
    amount, cut = _next_block(arcs, walk, entering, length, -1.0, rounding)
    while cut >= 0 and _can_reverse(arcs, walk, cut) and uniform(walk.counts) < _REVERSAL:
        amount, cut = _next_block(arcs, walk, entering, length, amount + rounding, rounding)
    if has_stops and amount > rounding and uniform(walk.counts) < _STOPPING:
        k = min(int(uniform(walk.counts) * (length + 1)), length) - 1
        arc, rises = (entering, forward) if k < 0 else _step(arcs, walk, k)
        distance = _distance_to_stop(arcs, walk, arc, rises, rounding)
        if distance < amount - 2 * rounding:
            amount, cut = distance, k
    if not math.isfinite(amount):
        return

    if amount > 2 * rounding:  # So that it cannot pass an artificial arc, which has no cost.
        flow = _moved(arcs, entering, amount if forward else -amount, rounding)
        cost = cost_at(table, entering, flow)
        change = cost - arcs.cost[entering]
        for k in range(length):
            arc, rises = _step(arcs, walk, k)
            beyond = amount - room(arcs, arc, rises)
            if beyond > 2 * rounding:
                twin = walk.twin[arc]
                if not _can_reverse(arcs, walk, k) or beyond > arcs.upper[twin] or twin == entering:
                    return
                walk.changed[k] = cost_at(table, twin, beyond)
                change += cost_at(table, arc, 0.0) - arcs.cost[twin]
            else:
                after = _moved(arcs, arc, amount if rises else -amount, rounding)
                walk.changed[k] = cost_at(table, arc, after)
            change += walk.changed[k] - arcs.cost[arc]
        if change > 0 and (
            change > 20 * temperature or change > -temperature * math.log(uniform(walk.counts))
        ):
            return
        if has_stops and _meets_rival(arcs, walk, entering, length, amount - 2 * rounding):
            return
        walk.totals[CURRENT] += change
        walk.counts[UPHILL] += change > 0.1 * temperature
        arcs.flow[entering], arcs.cost[entering] = flow, cost
        _push(arcs, walk, table, length, amount, rounding)
    if cut < 0:
        arcs.side[entering] = AT_UPPER if forward else AT_LOWER
        return

    leaving, rises = _step(arcs, walk, cut)
    arcs.side[leaving], arcs.side[entering] = AT_UPPER if rises else AT_LOWER, BASIC
    node = source if walk.cycle[cut] < 0 else sink
    parent, arc = source + sink - node, entering
    while arc != leaving:
        old_parent, old_arc = walk.parent[node], walk.arc[node]
        walk.parent[node], walk.arc[node] = parent, arc
        node, parent, arc = old_parent, node, old_arc


@inner
def _next_block(
    arcs: Arcs, walk: Walk, entering: int, length: int, passed: float, rounding: float
) -> tuple[float, int]:
    """The least room above `passed`, and where on the cycle (-1: the entering arc). Ties are drawn."""
    amount, cut, ties = room(arcs, entering, arcs.side[entering] == AT_LOWER), -1, 1
    for k in range(length):
        arc, rises = _step(arcs, walk, k)
        left = room(arcs, arc, rises)
        if passed < left < amount - rounding:
            amount, cut, ties = left, k, 1
        elif passed < left <= amount + rounding:
            ties += 1
            if uniform(walk.counts) * ties <= 1:
                cut = k
    return amount, cut


@inner
def _can_reverse(arcs: Arcs, walk: Walk, k: int) -> bool:
    arc, rises = _step(arcs, walk, k)
    twin = walk.twin[arc]
    return not rises and twin >= 0 and arcs.side[twin] == AT_LOWER and arcs.flow[twin] == 0


@inner
def _distance_to_stop(arcs: Arcs, walk: Walk, arc: int, rises: bool, rounding: float) -> float:
    """To one of the next few in this direction, or infinite."""
    first, end = walk.stops.starts[arc], walk.stops.starts[arc + 1]
    for k in range(end - first):
        stop = walk.stops.amounts[first + k if rises else end - 1 - k]
        distance = stop - arcs.flow[arc] if rises else arcs.flow[arc] - stop
        if distance > 2 * rounding and uniform(walk.counts) > _PASSING:
            return distance
    return math.inf


@inner
def _meets_rival(arcs: Arcs, walk: Walk, entering: int, length: int, amount: float) -> bool:
    """Whether the move brings flow to an arc whose rival has some."""
    for k in range(-1, length):
        arc, rises = (entering, arcs.side[entering] == AT_LOWER) if k < 0 else _step(arcs, walk, k)
        if not rises and arcs.flow[arc] - arcs.lower[arc] < amount and walk.twin[arc] >= 0:
            rival = walk.stops.rivals[walk.twin[arc]]
            if rival >= 0 and rival != arc and arcs.flow[rival] > 0:
                return True
        if rises and walk.stops.rivals[arc] >= 0 and arcs.flow[walk.stops.rivals[arc]] > 0:
            return True
    return False


@inlined
def _push(
    arcs: Arcs, walk: Walk, table: CostTable, length: int, amount: float, rounding: float
) -> None:
    for k in range(length):
        arc, rises = _step(arcs, walk, k)
        beyond = amount - room(arcs, arc, rises)
        arcs.flow[arc] = _moved(arcs, arc, amount if rises else -amount, rounding)
        if beyond > 2 * rounding:
            arcs.side[arc], arcs.cost[arc] = AT_LOWER, cost_at(table, arc, 0.0)
            arc = walk.arc[max(walk.cycle[k], ~walk.cycle[k])] = walk.twin[arc]
            arcs.side[arc], arcs.flow[arc] = BASIC, beyond
        arcs.cost[arc] = walk.changed[k]


@inlined
def _find_cycle(walk: Walk, source: int, sink: int) -> int:
    """Climb from both ends in turn until one meets the other's marks, so that no depth is kept."""
    stamp = walk.counts[STAMP] = walk.counts[STAMP] + 1
    root = len(walk.parent) - 1
    apex, other = source, sink
    while (apex == root and other != root) or walk.marks[apex] != stamp:
        walk.marks[apex] = stamp
        if apex != root:
            apex = walk.parent[apex]
        apex, other = other, apex
    length = 0
    for half in range(2):
        node = sink if half else source
        while node != apex:
            walk.cycle[length] = node if half else ~node
            node = walk.parent[node]
            length += 1
    walk.counts[STEPS] += 2 + length
    return length


@inner
def _step(arcs: Arcs, walk: Walk, k: int) -> tuple[int, bool]:
    """The cycle's k-th arc, and whether its flow rises."""
    entry = walk.cycle[k]
    node = ~entry if entry < 0 else entry
    arc = walk.arc[node]
    return arc, (arcs.head[arc] == node) == (entry < 0)


@inner
def _moved(arcs: Arcs, arc: int, change: float, rounding: float) -> float:
    flow = arcs.flow[arc] + change
    if change < 0:
        return arcs.lower[arc] if flow <= arcs.lower[arc] + 2 * rounding else flow
    return arcs.upper[arc] if flow >= arcs.upper[arc] - 2 * rounding else flow
