"""Dual ascent, after Wong, and after Balakrishnan, Magnanti and Wong for costs by the unit.

Each commodity pays tolls on the arcs around its sink, so that its shortest path from the root gets
longer. While no arc's tolls exceed its fee, any flow costs at least those lengths and the slack of
the arcs that it uses. All commodities widen their reach in step, since narrow cuts gain the most.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Vector, spans
from anytime_sbb.meter import Meter
from anytime_sbb.methods.flows.inflows import (
    END,
    LISTED,
    Inflows,
    Labels,
    Pairs,
    SplitCosts,
    Start,
    new_labels,
    search_back,
)
from anytime_sbb.tolerances import MARGIN, ROUNDING
from heuristics.compiled.kernels import inlined, kernel

_WIDENING = 1.3
_ARCS_PER_CALL = 100_000
_WORK_PER_ARC, _WORK_PER_CALL = 2.5e-8, 2e-5
_FIRST_GROWTH = 1.5

# A node's status, as the end of a search.
_OPEN, _RISING, _CONNECTED = range(3)

# The entries of `Moats.counts`.
_NEXT, _FILLED, _SCANNED = range(3)


class Moats(NamedTuple):
    """For each commodity, the radius around its sink within which it pays."""

    sinks: Indices
    amounts: Vector
    radii: Vector
    is_done: Flags
    awaits: Indices
    """The sink of a commodity upstream that has to finish first, or -1."""
    status: Flags
    """For each node, whether it is the sink of a rising commodity, or reached from the root free."""
    is_busy: Flags
    """For each node, whether it is the sink of a commodity that is not done."""
    slack: Vector
    counts: Indices


class DualAscent:
    """`bound` holds after every `rise`."""

    def __init__(self, costs: SplitCosts, meter: Meter, most_pairs: float) -> None:
        self.costs, self._meter, self._most_pairs = costs, meter, most_pairs
        sinks, demand = costs.sinks, costs.core.demand
        is_busy, count = (demand > 0).astype(np.int8), len(sinks)
        status = is_busy * np.int8(_RISING)
        status[costs.inflows.root] = _CONNECTED
        state = np.zeros(count), np.zeros(count, np.int8), np.full(count, -1), status, is_busy
        self._moats = Moats(sinks, demand[sinks], *state, costs.fees.copy(), np.zeros(3, np.int64))
        first, end = np.zeros((2, count), np.int64)
        self._pairs = Pairs(first, end, np.zeros(0, np.int64), *np.zeros((3, 0)))
        self._labels, self._budget = new_labels(costs.inflows), 1
        self.bound = costs.bound()
        self.reduced_costs, self.loads = np.zeros((2, len(costs.fees)))
        """For each arc of the core its slack, and the amounts that could use it at no more cost."""

    @property
    def is_done(self) -> bool:
        pairs = self._pairs
        return bool(self._moats.is_done.all() or (pairs.end - pairs.first).sum() > self._most_pairs)

    def rise(self, seconds: float) -> Iterator[None]:
        """For about this much estimated work."""
        moats, counts, arcs = self._moats, self._moats.counts, len(self.costs.fees)
        while seconds > 0 and not self.is_done:
            if counts[_FILLED] + arcs > len(self._pairs.arcs):
                self._compact(arcs)
            _widen(self.costs.inflows, moats, self._pairs, self._budget, self._labels)
            work = _WORK_PER_CALL + _WORK_PER_ARC * counts.item(_SCANNED)
            self._meter.work, seconds = self._meter.work + work, seconds - work
            if counts[_NEXT] == len(moats.sinks):
                counts[_NEXT], self._budget = 0, min(int(self._budget * _WIDENING), arcs) + 1
            yield
        self._compact(0)
        amounts = np.repeat(moats.amounts, self._pairs.end - self._pairs.first)
        paid = np.bincount(self._pairs.arcs, self._pairs.tolls * amounts, arcs)
        slack, places = self.costs.fees - paid * (1 + ROUNDING), self.costs.places  # Without drift.
        self.bound = self.costs.bound(moats.amounts * moats.radii, np.minimum(slack, 0))
        self.reduced_costs[places], is_paid = (
            np.maximum(slack, 0),
            slack <= MARGIN * self.costs.fees,
        )
        self.loads[places] = np.bincount(self._pairs.arcs, amounts, arcs) * is_paid

    def _compact(self, room: int) -> None:
        """Drop the lists that were replaced. With any `room`, leave as much again as is kept."""
        first, end, *fields = self._pairs
        kept, ends = spans(first, end), np.cumsum(end - first)
        size = len(kept) + (room and 2 * max(room, len(kept)))
        fresh = [np.zeros(size, field.dtype) for field in fields]
        for new, field in zip(fresh, fields, strict=True):
            new[: len(kept)] = field[kept]
        self._pairs = Pairs(ends - (end - first), ends, *fresh)
        self._moats.counts[_FILLED] = len(kept)

    def start(self, arc_count: int) -> Start:
        costs, pairs = self.costs, self._pairs
        arcs, slack = costs.core.arcs[costs.places], np.zeros(arc_count)
        slack[costs.core.arcs] = self.reduced_costs
        prices = pairs.prices + costs.distances[costs.inflows.heads[pairs.arcs]]
        pairs = pairs._replace(arcs=arcs[pairs.arcs], prices=prices)
        growth = np.full(len(costs.sinks), _FIRST_GROWTH)
        return Start(costs.sinks, costs.core.hosts, pairs, slack, growth)


@kernel
def _widen(inflows: Inflows, moats: Moats, pairs: Pairs, budget: int, labels: Labels) -> None:
    """Let the next few commodities reach `budget` arcs. Each new list goes behind all others."""
    counts = moats.counts
    counts[_SCANNED] = 0
    while counts[_NEXT] < len(moats.sinks) and counts[_SCANNED] < _ARCS_PER_CALL:
        k, filled = counts[_NEXT], counts[_FILLED]
        if filled + len(inflows.tails) > len(pairs.arcs):
            return
        counts[_NEXT] += 1
        is_waiting = moats.awaits[k] >= 0 and moats.is_busy[moats.awaits[k]]
        if moats.is_done[k] or is_waiting or pairs.end[k] - pairs.first[k] >= budget:
            continue
        sink, amount = moats.sinks[k], moats.amounts[k]
        for p in range(pairs.first[k], pairs.end[k]):
            moats.slack[pairs.arcs[p]] += pairs.tolls[p] * amount
        least, listed = moats.radii[k] * (1 - ROUNDING), pairs.arcs[filled:]
        moats.radii[k] = search_back(
            inflows, moats.slack, sink, amount, least, budget, moats.status, labels, listed
        )
        pairs.first[k], pairs.end[k] = filled, filled + labels.counts[LISTED]
        counts[_FILLED] = pairs.end[k]
        counts[_SCANNED] += 4 + labels.counts[LISTED]
        _pay(inflows, moats, pairs, k, labels)
        _settle(inflows, moats, k, labels)


@inlined
def _pay(inflows: Inflows, moats: Moats, pairs: Pairs, k: int, labels: Labels) -> None:
    """On each arc, as much as the depth rises along it beyond its length."""
    radius, amount, depths = moats.radii[k], moats.amounts[k], labels.depths
    for p in range(pairs.first[k], pairs.end[k]):
        a = pairs.arcs[p]
        at_head, most = depths[inflows.heads[a]], moats.slack[a] / amount
        toll = min(depths[inflows.tails[a]], radius) - (at_head + inflows.lengths[a])
        toll = most if toll >= most * (1 - ROUNDING) else max(toll, 0.0)
        moats.slack[a] = 0.0 if toll == most else moats.slack[a] - toll * amount
        pairs.tolls[p], pairs.prices[p] = toll, radius - at_head


@inlined
def _settle(inflows: Inflows, moats: Moats, k: int, labels: Labels) -> None:
    """A commodity that met a rising one waits for it, and one that met the root is done."""
    node, sink = labels.counts[END], moats.sinks[k]
    moats.awaits[k] = node if node >= 0 and moats.status[node] == _RISING else -1
    if moats.status[sink] != _CONNECTED:
        moats.status[sink] = _RISING if node < 0 else _OPEN
    if math.isnan(moats.radii[k]) or (node >= 0 and moats.awaits[k] < 0):
        moats.is_done[k], moats.is_busy[sink] = 1, 0
        while node >= 0 and node != sink and labels.stamps[node] == labels.stamps[sink]:
            a = labels.toward[node]
            if (
                inflows.lengths[a] > 0
                or inflows.is_private[a]
                or not labels.depths[node] < math.inf
            ):
                break
            node = inflows.heads[a]
            moats.status[node] = _CONNECTED
