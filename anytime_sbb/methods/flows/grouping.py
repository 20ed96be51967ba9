"""Merges nearby sinks into one commodity, where one for each would take too long or too much room."""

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


def group_sinks(layout: Layout, count: int) -> Generator[None, None, Indices]:
    """The commodity of each node, or -1. Each sink joins the nearest of `count` chosen ones.

    Merging costs the bound most where sinks are large or far apart, so those are chosen first.
    """
    demand = layout.core.demand[layout.nodes]
    sinks, groups = np.flatnonzero(demand), np.full(len(demand), -1)
    nearest = np.arange(len(demand))
    if count < len(sinks):
        paths = shortest_arcs(layout.tails, layout.heads, layout.stiffness, len(demand))
        luck = np.random.default_rng(0)
        centres, distances = sinks[:0], np.ones(len(demand))
        while len(centres) < count:
            merit = np.where(
                np.isin(sinks, centres), -1, demand[sinks] * distances[sinks] ** _SPREAD
            )
            more = min(count - len(centres), 1 + count // _ROUNDS)
            drawn = merit / luck.exponential(size=len(sinks))
            centres = np.append(centres, sinks[np.argsort(-drawn)[:more]])
            distances, _, nearest = csgraph.dijkstra(paths, False, centres, True, min_only=True)
            yield
    groups[sinks] = np.unique(nearest[sinks], return_inverse=True)[1]
    return groups


def with_entrance_fees(curves: Curves, layout: Layout) -> tuple[Curves, Vector]:
    """Lower costs for the core's arcs, and the fee of each node that makes up for them.

    Merged sinks pay too little for the last arcs of their paths. But the arcs into a sink bring at
    least its demand, so it may pay a fee outright that they give back in proportion. The largest
    fee that leaves all their costs concave is the least intercept of their tangents at that demand.
    """
    demand, arcs = layout.core.demand[layout.nodes], np.arange(len(layout.heads))
    entries, fees = demand[layout.heads], np.full(len(demand), np.inf)
    np.minimum.at(fees, layout.heads, _FEE_SHARE * intercepts_of(curves, arcs, entries))
    fees = np.where(np.isfinite(fees) & (fees > 0), fees, 0.0)
    rebates = fees[layout.heads]
    return curves._replace(rebate=rebates, entry=entries * (rebates > 0)), fees
