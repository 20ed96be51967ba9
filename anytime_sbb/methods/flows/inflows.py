"""The search backward from a sink, which finds the arcs that matter most to its commodity.

Each arc's cost is split in two: its least slope times the load, and a rest that never falls. Lengths
are those slopes, reduced by the shortest distances from the root. A commodity may also pay a toll
toward the rest. An arc's slack is the part of its fee that no toll covers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from anytime_sbb.arrays import Flags, Indices, Vector, stable_order
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import costs_of, slopes_of
from anytime_sbb.methods.flows.reductions import Core, paths_over
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import ABOVE_ZERO, LAST_DIGITS, ROUNDING
from heuristics.compiled.heap import pop, push
from heuristics.compiled.kernels import inner

_MOST_ROUNDS = 50


class Inflows(NamedTuple):
    """A core's arcs by head, and then by length. Those into node v start at starts[v]."""

    starts: Indices
    tails: Indices
    heads: Indices
    lengths: Vector
    is_private: Flags
    root: int


class SplitCosts(NamedTuple):
    """Arc i of the inflows is arc places[i] of the core, and all arrays are in that order."""

    core: Core
    inflows: Inflows
    places: Indices
    slopes: Vector
    fees: Vector
    """The least that the rest comes to on an arc in use."""
    distances: Vector
    sinks: Indices
    cancelled: float
    """The size of the negative costs, whose rounding a sum does not show."""

    def bound(self, *terms: Vector) -> float:
        """With these terms beyond the distances. A path's length rounds once for each node."""
        above = sum_below(self.core.demand[self.sinks] * self.distances[self.sinks], *terms)
        error = ROUNDING + LAST_DIGITS * len(self.distances)
        return sum_below(self.core.constant, above, -error * (abs(above) + self.cancelled))


def split_costs(network: CostedArcs, core: Core) -> SplitCosts | None:
    """None if costs fall along paths too long to follow."""
    arcs, tops = core.arcs, np.minimum(core.high, network.total)
    slopes = slopes_of(network.curves, arcs, tops)
    least = np.clip(network.least_load, ABOVE_ZERO, tops)
    paid = costs_of(network.curves, arcs, least)
    fees, size = paid - slopes * least, abs(paid) + abs(slopes * least)
    if not ((fees >= -ROUNDING * size) & np.isfinite(fees)).all():
        return None
    fees = np.maximum(fees - 4 * LAST_DIGITS * size, 0)
    tails, heads = network.tails[arcs], network.heads[arcs]
    if (lows := _least_path_lengths(tails, heads, slopes, len(core.demand))) is None:
        return None
    distances = np.zeros(len(lows))
    if slopes.any():
        paths = paths_over(network, arcs, slopes + lows[tails] - lows[heads])
        distances = csgraph.dijkstra(paths, indices=network.root)
        distances[np.isinf(distances) | (distances < ABOVE_ZERO)] = 0
        distances += lows
    lengths = np.maximum(slopes + distances[tails] - distances[heads], 0)
    places, is_private = np.argsort(lengths), np.zeros(len(arcs), np.int8)
    places = places[stable_order(heads[places], len(lows))]
    is_private[core.private_arcs(network)] = 1
    starts = np.append(0, np.cumsum(np.bincount(heads, minlength=len(distances))))
    ordered = tails[places], heads[places], lengths[places], is_private[places]
    inflows, sinks = Inflows(starts, *ordered, network.root), np.flatnonzero(core.demand)
    cancelled = -4 * network.total * lows.min()
    return SplitCosts(
        core, inflows, places, slopes[places], fees[places], distances, sinks, cancelled
    )


def _least_path_lengths(
    tails: Indices, heads: Indices, lengths: Vector, nodes: int
) -> Vector | None:
    """Of the paths into each node from anywhere, by Bellman and Ford. They reduce all lengths to
    zero or more.
    """
    lows = np.zeros(nodes)
    for _ in range(_MOST_ROUNDS):
        if not (is_short := (reached := lows[tails] + lengths) < lows[heads]).any():
            return lows
        np.minimum.at(lows, heads[is_short], reached[is_short])
    return None


class Labels(NamedTuple):
    """The room of one search. A node's entries count only if it has the search's stamp."""

    stamps: Indices
    depths: Vector
    """The distance to the sink."""
    toward: Indices
    """The first arc of that path."""
    cursors: Indices
    """The node's first arc that is not listed, or -1 until the node is settled."""
    tolls: Vector
    """For each arc, what a unit of this commodity pays there. Zero between searches."""
    keys: Vector
    members: Indices
    counts: Indices


# The entries of `Labels.counts`.
STAMP, LISTED, END = range(3)


def new_labels(inflows: Inflows) -> Labels:
    nodes, arcs = len(inflows.starts) - 1, len(inflows.tails)
    stamps, toward, cursors = np.zeros((3, nodes), np.int64)
    heap = np.zeros(arcs + nodes + 1), np.zeros(arcs + nodes + 1, np.int64)
    counts = np.zeros(3, np.int64)
    return Labels(stamps, np.zeros(nodes), toward, cursors, np.zeros(arcs), *heap, counts)


@inner
def search_back(
    inflows: Inflows,
    slack: Vector,
    sink: int,
    amount: float,
    least_radius: float,
    budget: int,
    is_end: Flags,
    labels: Labels,
    listed: Indices,
) -> float:
    """Dijkstra's method, in which an arc is as long as if the commodity paid its slack too.

    It lists each arc at the radius from which the commodity would begin to pay for it. From
    `least_radius` on it stops at a node that `is_end`, or with `budget` arcs. Returns the radius.
    """
    keys, members, depths, cursors = labels.keys, labels.members, labels.depths, labels.cursors
    stamp = labels.counts[STAMP] = labels.counts[STAMP] + 1
    labels.stamps[sink], depths[sink], cursors[sink] = stamp, 0.0, -1
    waiting, count, radius, end = push(keys, members, 0, 0.0, sink), 0, 0.0, inflows.root
    while waiting:
        key, member = keys[0], members[0]
        head = member if member >= 0 else ~member  # Else the node's next arc is due.
        if member >= 0 and cursors[head] >= 0:
            waiting = pop(keys, members, waiting)
            continue
        radius = key
        is_far = key >= least_radius or head == inflows.root
        if is_far and member >= 0 and is_end[head] and head != sink:
            end = head
            break
        if is_far and count >= budget:
            end = -1
            break
        waiting, a = pop(keys, members, waiting), max(cursors[head], inflows.starts[head])
        while a < inflows.starts[head + 1]:
            if not inflows.is_private[a] or head == sink:
                due, tail = depths[head] + inflows.lengths[a], inflows.tails[a]
                if due > key:
                    waiting = push(keys, members, waiting, due, ~head)
                    break
                listed[count], count = a, count + 1
                if labels.stamps[tail] != stamp:
                    labels.stamps[tail], depths[tail], cursors[tail] = stamp, math.inf, -1
                depth = due + labels.tolls[a] + slack[a] / amount
                if depth < depths[tail] and cursors[tail] < 0:
                    depths[tail], labels.toward[tail] = depth, a
                    waiting = push(keys, members, waiting, depth, tail)
            a += 1
        cursors[head] = a
    labels.counts[LISTED], labels.counts[END] = count, end
    return radius


class Pairs(NamedTuple):
    """The arcs of commodity k are the entries from first[k] to end[k].

    Each has the commodity's toll and share, and its price at the arc's head.
    """

    first: Indices
    end: Indices
    arcs: Indices
    tolls: Vector
    shares: Vector
    prices: Vector


class Start(NamedTuple):
    """A dual solution that any later core can start from. It has the network's numbers for arcs."""

    sinks: Indices
    hosts: Indices
    pairs: Pairs
    slack: Vector
    growth: Vector
    """For each commodity, the factor by which it should get more arcs."""
