"""The pivots of the primal network simplex method."""

import math

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.lp.network.spanning_tree import Tree, attach, detach, relabel
from anytime_sbb.lp.polytope import OPTIMAL, PAUSED, UNBOUNDED
from anytime_sbb.tolerances import LAST_DIGITS
from heuristics.compiled.arcs import AT_LOWER, AT_UPPER, BASIC, Arcs, ends_of, room
from heuristics.compiled.kernels import inlined, kernel

# The entries of `counts`.
CURSOR, PIVOTS, STEPS, WITNESS = range(4)


@kernel
def pivot_to_optimum(
    arcs: Arcs, tree: Tree, penalty: float, rounding: float, counts: Indices, allowance: int
) -> int:
    """With a penalty, first minimize the artificial flow. Pauses after about `allowance` steps."""
    counts[STEPS] = 0
    while counts[STEPS] < allowance:
        entering = _price(arcs, tree, penalty, counts)
        if entering < 0:
            return OPTIMAL
        if not _pivot(arcs, tree, entering, penalty, rounding, counts):
            counts[WITNESS] = entering
            return UNBOUNDED
        counts[PIVOTS] += 1
    return PAUSED


@inlined
def _price(arcs: Arcs, tree: Tree, penalty: float, counts: Indices) -> int:
    """The best arc of the next block that has one. Artificial arcs never come back."""
    real = len(arcs.tail) - len(tree.parent) + 1
    block = max(20, int(math.sqrt(real)))
    cursor, best, best_level, best_gain = counts[CURSOR], -1, 0.0, 0.0
    sides, tails, heads, costs = arcs.side, arcs.tail, arcs.head, arcs.cost
    lower, upper, potentials, levels = arcs.lower, arcs.upper, tree.potential, tree.level
    scanned = 0
    while best < 0 and scanned < real:
        count = min(block, real - scanned)
        scanned += count
        for _ in range(count):
            cursor = cursor + 1 if cursor + 1 < real else 0
            # An unsigned index spares the test for a negative one.
            arc = np.uint64(cursor)
            tail, head = np.uint64(tails[arc]), np.uint64(heads[arc])
            sign = 1.0 if sides[arc] == AT_LOWER else -1.0
            at_tail, at_head = potentials[tail], potentials[head]
            gain = sign * (at_head - at_tail - costs[arc])
            level = sign * (levels[head] - levels[tail]) if penalty else 0.0
            if not (level > best_level or (level == best_level and gain > best_gain)):
                continue
            noise = 5 * LAST_DIGITS * (abs(at_tail) + abs(at_head))
            is_free = sides[arc] != BASIC and lower[arc] != upper[arc]
            if is_free and (level > best_level or gain > best_gain + noise):
                best, best_level, best_gain = cursor, level, gain
    counts[CURSOR] = cursor
    counts[STEPS] += scanned
    return best


@inlined
def _pivot(
    arcs: Arcs, tree: Tree, entering: int, penalty: float, rounding: float, counts: Indices
) -> bool:
    """Send flow from `source` over the entering arc to `sink`, and back through the tree."""
    forward, source, sink = ends_of(arcs, entering)
    amount = arcs.upper[entering] - arcs.lower[entering]
    down, up = source, sink
    while down != up:
        on_source_side = tree.depth[down] >= tree.depth[up]
        node = down if on_source_side else up
        arc = tree.arc[node]
        amount = min(amount, room(arcs, arc, (arcs.head[arc] == node) == on_source_side))
        down, up = (tree.parent[node], up) if on_source_side else (down, tree.parent[node])
        counts[STEPS] += 3
    if not math.isfinite(amount):
        return False

    # The last blocking arc in the direction of the flow, from the apex on, leaves.
    apex, cut, cut_on_source_side = down, -1, False
    blocked = amount + rounding + LAST_DIGITS * amount
    for half in range(2):
        node = sink if half else source
        if half and arcs.upper[entering] - arcs.lower[entering] <= blocked:
            cut = -1
        while node != apex:
            arc = tree.arc[node]
            rises = (arcs.head[arc] == node) != bool(half)
            if room(arcs, arc, rises) <= blocked:
                arcs.flow[arc] = arcs.upper[arc] if rises else arcs.lower[arc]
                if half or cut < 0:
                    cut, cut_on_source_side = node, not half
            else:
                arcs.flow[arc] += amount if rises else -amount
            node = tree.parent[node]
    if cut < 0:
        arcs.side[entering] = AT_UPPER if forward else AT_LOWER
        arcs.flow[entering] = arcs.upper[entering] if forward else arcs.lower[entering]
        return True

    arcs.flow[entering] += amount if forward else -amount
    leaving = tree.arc[cut]
    arcs.side[leaving] = AT_LOWER if arcs.flow[leaving] == arcs.lower[leaving] else AT_UPPER
    arcs.side[entering] = BASIC
    top = source if cut_on_source_side else sink
    node, parent, arc = top, source + sink - top, entering
    while parent != cut or arc == entering:
        old_parent, old_arc = tree.parent[node], tree.arc[node]
        detach(tree, node)
        attach(tree, node, parent, arc)
        node, parent, arc = old_parent, node, old_arc
    counts[STEPS] += 3 * relabel(arcs, tree, top, penalty)
    return True
