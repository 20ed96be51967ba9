"""For each commodity the arcs near its sink, as one graph with a layer for each commodity.

A commodity is followed only from where it last enters its region. What comes before costs at least
the shortest distance, so the bound stays valid however small the regions are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Vector
from anytime_sbb.methods.flows.inflows import (
    LISTED,
    Inflows,
    Labels,
    Pairs,
    SplitCosts,
    Start,
    new_labels,
    search_back,
)
from heuristics.compiled.kernels import inlined, kernel

# Among arcs that others have paid for, this share of the fee tells the near from the far.
_FEE_SHARE = 0.02
_SPARE_ARCS = 2
_PAIRS_PER_CALL = 100_000

# The entries of `counts`.
_NEXT, _FILLED, _NODES = range(3)


class Regions(NamedTuple):
    """The pairs of an arc and a commodity, commodity by commodity, each from its sink outward.

    Their ends are nodes of the layers, where -1 is all that lies outside. The pair ~a stands for
    arc a and for all longer arcs into the same node, at the length of a and with no other cost.
    """

    owners: Indices
    arcs: Indices
    tails: Indices
    heads: Indices
    shares: Vector
    prices: Vector


class Plan(NamedTuple):
    """For each commodity of a core: its pairs in the last one, and how many it may have now."""

    sinks: Indices
    amounts: Vector
    pairs: Pairs
    budgets: Indices
    slack: Vector
    is_end: Flags


def plan_regions(costs: SplitCosts, start: Start) -> Plan:
    core, pairs, size = costs.core, start.pairs, len(costs.distances)
    arcs, numbers = core.arcs[costs.places], np.full(len(start.slack), -1)
    numbers[arcs] = np.arange(len(arcs))
    before, heirs = np.zeros((2, size), np.int64)
    before[start.sinks] = np.arange(len(start.sinks))
    heirs[core.hosts[start.sinks]] = np.arange(len(start.sinks))
    stayed = start.sinks[core.hosts[start.sinks] == start.sinks]
    heirs[stayed] = before[stayed]
    old, now = heirs[costs.sinks], numbers[pairs.arcs]
    prices = pairs.prices - costs.distances[costs.inflows.heads[now]]
    kept = Pairs(pairs.first[old], pairs.end[old], now, pairs.tolls, pairs.shares, prices)
    left = np.append(0, np.cumsum(now >= 0))
    growth = start.growth[old]
    budgets = (left[kept.end] - left[kept.first]) * growth + _SPARE_ARCS * (growth > 1)
    budgets = np.clip(budgets, 1, len(arcs)).astype(np.int64)
    slack = np.minimum(start.slack[arcs], costs.fees) + _FEE_SHARE * costs.fees
    return Plan(costs.sinks, core.demand[costs.sinks], kept, budgets, slack, np.zeros(size, "i1"))


def find_regions(inflows: Inflows, plan: Plan, tick: Callable[[], None]) -> Regions:
    labels, arcs, nodes = new_labels(inflows), len(inflows.tails), len(plan.is_end)
    room = 2 * arcs + min(_PAIRS_PER_CALL, 2 * int(plan.budgets.sum()))
    part = Regions(*np.empty((4, room), np.int64), *np.empty((2, room)))
    counts, parts = np.zeros(3, np.int64), []
    scratch = np.zeros(arcs), np.zeros(nodes), np.full(nodes, -1)
    while counts[_NEXT] < len(plan.sinks):
        _search(inflows, plan, labels, part, counts, *scratch)
        parts.append([field[: counts[_FILLED]].copy() for field in part])
        tick()
    return Regions._make(map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _search(
    inflows: Inflows,
    plan: Plan,
    labels: Labels,
    out: Regions,
    counts: Indices,
    shares: Vector,
    prices: Vector,
    numbers: Indices,
) -> None:
    """The regions of the next commodities, while `out` has room."""
    old, filled = plan.pairs, 0
    while counts[_NEXT] < len(plan.sinks) and filled + 2 * len(inflows.tails) <= len(out.arcs):
        k = counts[_NEXT]
        for p in range(old.first[k], old.end[k]):
            if old.arcs[p] >= 0:
                labels.tolls[old.arcs[p]], shares[old.arcs[p]] = old.tolls[p], old.shares[p]
                prices[inflows.heads[old.arcs[p]]] = old.prices[p]
        sink, amount, listed = plan.sinks[k], plan.amounts[k], out.arcs[filled:]
        search_back(
            inflows, plan.slack, sink, amount, 0.0, plan.budgets[k], plan.is_end, labels, listed
        )
        first, filled = filled, _link(inflows, labels, out, filled, counts, numbers)
        for p in range(first, filled):
            a = out.arcs[p]
            out.owners[p], out.shares[p] = k, shares[a] if a >= 0 else 0.0
            out.prices[p] = prices[inflows.heads[max(a, ~a)]]
        for p in range(old.first[k], old.end[k]):
            if old.arcs[p] >= 0:
                labels.tolls[old.arcs[p]] = shares[old.arcs[p]] = 0.0
                prices[inflows.heads[old.arcs[p]]] = 0.0
        counts[_NEXT] += 1
    counts[_FILLED] = filled


@inlined
def _link(
    inflows: Inflows, labels: Labels, out: Regions, first: int, counts: Indices, numbers: Indices
) -> int:
    """Number the heads of the listed arcs, and let the outside enter those that have more arcs."""
    least = counts[_NODES]
    end = filled = first + labels.counts[LISTED]
    for p in range(first, end):
        head = inflows.heads[out.arcs[p]]
        if numbers[head] < least:
            numbers[head] = counts[_NODES]
            counts[_NODES] += 1
            if labels.cursors[head] < inflows.starts[head + 1]:
                out.arcs[filled], out.tails[filled] = ~labels.cursors[head], -1
                out.heads[filled], filled = numbers[head], filled + 1
        out.heads[p] = numbers[head]
    for p in range(first, end):
        tail = numbers[inflows.tails[out.arcs[p]]]
        out.tails[p] = tail if tail >= least else -1
    return filled
