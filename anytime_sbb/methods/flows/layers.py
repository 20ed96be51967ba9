"""Prepares the pairs of `regions` for the splitting method."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.inflows import SplitCosts
from anytime_sbb.methods.flows.layout import penalty_parameters
from anytime_sbb.methods.flows.projection import Laplacian, factorize
from anytime_sbb.methods.flows.regions import Regions
from heuristics.compiled.layouts import Labels, Singles


class Layers(NamedTuple):
    """The pairs. Those of the curved arc arcs[i] go from starts[i] to starts[i + 1].

    All after them are linear. A pair's surplus is the rise of its price less its reduced length,
    and it offers an arc that much above the arc's least slope. The last node is the outside.
    """

    arcs: Indices
    starts: Indices
    slopes: Vector
    tails: Labels
    heads: Labels
    lengths: Vector
    amounts: Vector
    penalty: Singles
    shares: Singles


class SparseLayout(NamedTuple):
    costs: SplitCosts
    regions: Regions
    layers: Layers
    order: Indices
    """The pair of the regions that each pair of the layers is, or -1."""
    laplacian: Laplacian
    sinks: Indices


def lay_out_layers(network: CostedArcs, costs: SplitCosts, regions: Regions) -> SparseLayout:
    """An arc with a least load gets one more pair, for the unlisted commodities that may fill it."""
    core, curves, outside = costs.core, network.curves.of(costs.core.arcs), regions.heads.max() + 1
    is_listed, ranks = regions.arcs >= 0, np.maximum(regions.arcs, ~regions.arcs)
    arcs, amounts = costs.places[ranks], core.demand[costs.sinks][regions.owners]
    is_curved = (curves.fee != 0) | (curves.factor != 0) | (curves.first < curves.last)
    is_curved |= (core.low > 0) | (
        core.high < np.bincount(arcs, amounts * is_listed, len(core.low))
    )
    forced, slopes = np.flatnonzero(core.low > 0), np.empty(len(core.arcs))
    slopes[costs.places] = costs.slopes

    penalty, typical = penalty_parameters(network, core)
    tails = np.where(regions.tails < 0, outside, regions.tails)
    places, laplacian = factorize(
        tails, regions.heads, penalty[arcs], typical, outside, outside + 1
    )

    keys = np.append(np.where(is_listed & is_curved[arcs], arcs, len(core.arcs)), forced)
    order, counts = np.argsort(keys, kind="stable"), np.bincount(keys)[: len(core.arcs)]

    def ordered(field: np.ndarray, of_forced: Vector | int, dtype: str) -> np.ndarray:
        return np.append(field, np.broadcast_to(of_forced, len(forced)))[order].astype(dtype)

    curved = np.flatnonzero(counts)
    layers = Layers(
        arcs=curved,
        starts=np.append(0, np.cumsum(counts[curved])),
        slopes=slopes[curved],
        tails=ordered(places[tails], outside, "i4"),
        heads=ordered(places[regions.heads], outside, "i4"),
        lengths=ordered(costs.inflows.lengths[ranks], 0, "f8"),
        amounts=ordered(amounts, core.low[forced], "f8"),
        penalty=ordered(penalty[arcs], penalty[forced], "f4"),
        shares=ordered(regions.shares, 0, "f4"),
    )
    sinks = places[regions.heads[np.searchsorted(regions.owners, np.arange(len(costs.sinks)))]]
    return SparseLayout(
        costs, regions, layers, np.where(order < len(arcs), order, -1), laplacian, sinks
    )
