"""Merges nearby sinks into one commodity, where one for each would take too long or too much room."""

import math
from collections.abc import Generator

import numpy as np
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.curves import Curves, intercepts_of
from anytime_sbb.methods.flows.layout import Layout
from anytime_sbb.methods.flows.reductions import shortest_arcs

_SPREAD = 2
_ROUNDS = 6

# A little less than the largest fee, for the sake of rounding.
_FEE_SHARE = 0.999


def group_orders(layout: Layout, count: int) -> Generator[None, None, Indices]:
    """The commodity of each order, or -1. At most `count` are made, of orders with nearby ends."""
    orders, groups = np.flatnonzero(layout.demand), np.full(len(layout.demand), -1)
    labels, size = layout.sinks[orders], len(layout.nodes)
    if (sources := layout.sources[orders]).min() < sources.max():
        labels = sources * size + labels
        if count < len(orders):
            ends, amounts = np.append(sources, layout.sinks[orders]), layout.demand[orders]
            weights = np.bincount(ends, np.tile(amounts, 2), size).astype(float)
            nearest = yield from _nearest_centres(layout, weights, math.isqrt(count))
            labels = nearest[sources] * size + nearest[layout.sinks[orders]]
    elif count < len(orders):
        weights = np.bincount(layout.sinks, layout.demand, size).astype(float)
        labels = (yield from _nearest_centres(layout, weights, count))[labels]
    groups[orders] = np.unique(labels, return_inverse=True)[1]
    return groups


def _nearest_centres(layout: Layout, weights: Vector, count: int) -> Generator[None, None, Indices]:
    """For each node, the nearest of `count` chosen ones.

    Merging costs the bound most where ends are heavy or far apart, so those are chosen first.
    """
    paths = shortest_arcs(layout.tails, layout.heads, layout.penalty, len(weights))
    ends, distances, luck = np.flatnonzero(weights), np.ones(len(weights)), np.random.default_rng(0)
    centres = nearest = ends[:0]
    while len(centres) < count:
        merit = np.where(np.isin(ends, centres), -1, weights[ends] * distances[ends] ** _SPREAD)
        more = min(count - len(centres), 1 + count // _ROUNDS)
        drawn = merit / luck.exponential(size=len(ends))
        centres = np.append(centres, ends[np.argsort(-drawn)[:more]])
        distances, _, nearest = csgraph.dijkstra(paths, False, centres, True, min_only=True)
        yield
    return np.where(nearest < 0, centres[0], nearest).astype(np.int64)


def with_entrance_fees(curves: Curves, layout: Layout) -> tuple[Curves, Vector]:
    """Lower costs for the core's arcs, and the fee of each node that makes up for them.

    Merged sinks pay too little for the last arcs of their paths. But the arcs into a sink bring at
    least its demand, so it may pay a fee outright that they give back in proportion. The largest
    fee that leaves all their costs concave is the least intercept of their tangents at that demand.
    """
    demand, arcs = layout.demand, np.arange(len(layout.heads))
    entries, fees = demand[layout.heads], np.full(len(demand), np.inf)
    np.minimum.at(fees, layout.heads, _FEE_SHARE * intercepts_of(curves, arcs, entries))
    fees = np.where(np.isfinite(fees) & (fees > 0), fees, 0.0)
    rebates = fees[layout.heads]
    return curves._replace(rebate=rebates, entry=entries * (rebates > 0)), fees
