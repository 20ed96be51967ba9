"""The splitting method on the listed pairs of `regions`, whose layers make up one graph."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.methods.flows.arc_step import _FADED as FADED
from anytime_sbb.methods.flows.arc_step import Loads, choose_shares
from anytime_sbb.methods.flows.candidates import Graph, Scratch, new_scratch, select, sort_offers
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import Curves
from anytime_sbb.methods.flows.inflows import Pairs, SplitCosts, Start
from anytime_sbb.methods.flows.lagrangian import least_terms
from anytime_sbb.methods.flows.layout import penalty_parameters
from anytime_sbb.methods.flows.projection import Laplacian, factorize, project
from anytime_sbb.methods.flows.regions import Regions
from anytime_sbb.methods.flows.splitting import OVER_RELAXATION, Splitting
from anytime_sbb.tolerances import ROUNDING
from heuristics.compiled.kernels import kernel
from heuristics.compiled.layouts import Labels, Singles

BYTES_PER_PAIR = 250

_PAIRS_PER_CALL = 200_000
_SAMPLED_PAIRS = 20_000
_WORK_PER_PAIR, _WORK_PER_OFFER, _WORK_PER_ARC = 8e-9, 2.5e-8, 6e-8
_WORK_PER_ENTRY, _WORK_PER_ITERATION = 2e-9, 3e-5

# A commodity of which more than this share comes from outside its region gets a larger one.
_OUTSIDE, _GROWTH = 1e-3, 2.5
_COARSE = 0.03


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


class SparseSplitting(Splitting):
    """Prices are counted from the shortest distances, and so are zero outside."""

    def __init__(self, network: CostedArcs, layout: SparseLayout, meter: Meter) -> None:
        self._network, self._layout, self._meter = network, layout, meter
        costs, regions, layers, order = layout[:4]
        self.core = core = costs.core
        self.count, self.is_complete = len(costs.sinks), False
        self._curves = network.curves.of(core.arcs)
        shape = 1, len(layout.laplacian.inverse_pivots) + 1, 1
        self._price, self._mean, self._offered = np.zeros((3, *shape), np.float32)
        self._price.put(layers.heads[order >= 0], regions.prices[order[order >= 0]])
        self._is_outside = (regions.tails < 0) & (
            (regions.arcs < 0) | (costs.inflows.tails[regions.arcs] != network.root)
        )
        amounts, unused = layers.amounts[: layers.starts[-1]], np.zeros(len(core.arcs), np.int64)
        ranges = core.low, core.high.copy(), amounts, amounts.astype(np.float32)
        total = network.total * (1 + ROUNDING)
        self.graph = Graph(unused, unused, unused.astype(np.int8), unused, *ranges, total)
        self.loads, self._scratch = Loads(*np.zeros((3, len(core.arcs)))), new_scratch(len(amounts))
        self._growth, self._slack = np.ones(self.count), costs.fees
        cuts = np.arange(0, layers.starts[-1], _PAIRS_PER_CALL)
        edges = np.append(np.searchsorted(layers.starts, cuts), len(layers.arcs)).tolist()
        self._parts = list(pairwise(edges))
        self.seconds = self._seconds(len(amounts) // 2)

    @property
    def nbytes(self) -> int:
        return BYTES_PER_PAIR * len(self._layout.order) + 200 * len(self.core.arcs)

    def _seconds(self, offers: int) -> float:
        layers, entries = self._layout.layers, len(self._layout.laplacian.lower.entries)
        work = _WORK_PER_PAIR * (len(layers.shares) + 2 * self._price.size) + _WORK_PER_ITERATION
        return (
            work
            + _WORK_PER_OFFER * offers
            + _WORK_PER_ARC * len(layers.arcs)
            + _WORK_PER_ENTRY * entries
        )

    def iterate(self, count: int) -> Iterator[None]:
        layout, layers, offered = self._layout, self._layout.layers, self._offered.reshape(-1)
        for _ in range(count):
            self._averaged += 1
            _find_lacks(layers, layout.sinks, offered)
            slabs, weight = (self._price, self._mean, self._offered), 2 / (self._averaged + 1)
            project(layout.laplacian, 0, self.scale, OVER_RELAXATION, weight, *slabs)
            _step_linear(layers, offered, self.scale, OVER_RELAXATION)
            offers = 0
            for part in self._parts or [(0, 0)]:
                yield
                steps = offered, self.scale, OVER_RELAXATION, self.loads, self._scratch
                offers += _step_curved(self.graph, self._curves, layers, *part, *steps)
            self.iterations += 1
            self.seconds = self._seconds(offers)
            self._meter.work += self.seconds

    def _surpluses(self, prices: np.ndarray) -> Vector:
        layers, prices = self._layout.layers, prices.reshape(-1).astype(np.float64)
        return prices[layers.heads] - prices[layers.tails] - layers.lengths

    def certify(self, *, with_reduced_costs: bool) -> Iterator[None]:
        """An unlisted commodity offers each arc its least slope."""
        costs, _, layers, _, _, sinks = self._layout
        surpluses, linear = self._surpluses(self._mean), slice(layers.starts[-1], None)
        best, in_use = np.zeros((2, len(self.core.arcs)))
        for part in self._parts:
            terms = self._network.least_load, best, in_use, self._scratch
            _price_curved(self.graph, self._curves, layers, *part, surpluses, *terms)
            yield
        worth = self.core.demand[costs.sinks] * self._mean.take(sinks)
        gained = np.maximum(surpluses[linear], 0) * layers.amounts[linear]
        self.bound = costs.bound(worth, best, -gained, -ROUNDING * abs(worth))
        if not np.isfinite(surpluses).all():
            self.bound = -math.inf
        extra = np.nan_to_num(np.maximum(in_use - best - ROUNDING * abs(best), 0), posinf=np.inf)
        self.reduced_costs = extra if with_reduced_costs else None
        fees, is_listed = np.empty(len(best)), np.zeros(len(best), bool)
        fees[costs.places], is_listed[layers.arcs] = costs.fees, True
        extra[:] = np.where(is_listed, np.minimum(extra, fees), fees) * (self.core.low == 0)
        self._slack = extra
        self._take_stock()

    def _shares(self) -> Vector:
        """In the order of the regions."""
        layout = self._layout
        shares = np.empty(len(layout.regions.arcs) + 1)
        shares[layout.order] = layout.layers.shares
        return shares[:-1]

    def _take_stock(self) -> None:
        """The loads of the linear arcs, the charge, and which regions are too small."""
        costs, regions, layers = self._layout[:3]
        shares, loads, curved = self._shares().clip(0, 1), self.loads, layers.arcs
        flows = shares * self.core.demand[costs.sinks][regions.owners]
        ranks, size = np.maximum(regions.arcs, ~regions.arcs), len(self.core.arcs)
        rests = loads.charged[curved] - layers.slopes * loads.carried[curved]
        self.charge = costs.bound(rests, flows * costs.inflows.lengths[ranks])
        carried, is_linear = np.bincount(ranks, flows, size), np.ones(size, bool)
        is_linear[curved] = False
        places, ranks = costs.places[is_linear[costs.places]], is_linear[costs.places]
        loads.carried[places] = loads.touched[places] = carried[ranks]
        loads.charged[places] = (carried * costs.slopes)[ranks]
        outside = np.bincount(regions.owners, shares * self._is_outside, self.count)
        self._growth = np.where(outside > _OUTSIDE, _GROWTH, 1.0)
        self.is_complete = bool((outside <= _OUTSIDE).all())
        self.is_coarse = bool(outside.mean() > _COARSE)

    def _sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        layers, price = self._layout.layers, self._price.reshape(-1)
        some = slice(None, None, len(layers.shares) // _SAMPLED_PAIRS | 1)
        gains = price[layers.heads[some]] - price[layers.tails[some]]
        return gains, layers.shares[some].copy(), layers.penalty[some], layers.amounts[some]

    def start(self, *, may_grow: bool) -> Start:
        costs, regions, layers, order = self._layout[:4]
        tolls, prices = np.empty((2, len(regions.arcs) + 1))
        tolls[order], prices[order] = self._surpluses(self._mean), self._price.take(layers.heads)
        listed, slack = np.flatnonzero(regions.arcs >= 0), np.zeros(len(self._network.tails))
        ranks, slack[self.core.arcs] = regions.arcs[listed], self._slack
        starts = np.searchsorted(regions.owners[listed], np.arange(self.count + 1))
        pairs = Pairs(
            first=starts[:-1],
            end=starts[1:],
            arcs=self.core.arcs[costs.places[ranks]],
            tolls=np.fmax(tolls[listed], 0),
            shares=self._shares()[listed],
            prices=prices[listed] + costs.distances[costs.inflows.heads[ranks]],
        )
        return Start(costs.sinks, self.core.hosts, pairs, slack, self._growth**may_grow)


@kernel
def _find_lacks(layers: Layers, sinks: Indices, lacking: Singles) -> None:
    for node in range(len(lacking)):
        lacking[node] = 0
    for node in sinks:
        lacking[node] = 1
    for p in range(len(layers.shares)):
        if layers.shares[p] != 0:
            lacking[layers.heads[p]] -= layers.shares[p]
            lacking[layers.tails[p]] += layers.shares[p]


@kernel
def _step_linear(layers: Layers, offered: Singles, scale: float, relaxation: float) -> None:
    for p in range(layers.starts[-1], len(layers.shares)):
        old = layers.shares[p]
        surplus = offered[layers.heads[p]] - offered[layers.tails[p]] - layers.lengths[p]
        choice = min(max(old + surplus / (scale * layers.penalty[p]), 0.0), 1.0)
        new = old + relaxation * (choice - old)
        layers.shares[p] = new if choice > 0 or abs(new) > FADED else 0.0


@kernel
def _step_curved(
    graph: Graph,
    curves: Curves,
    layers: Layers,
    first: int,
    end: int,
    offered: Singles,
    scale: float,
    relaxation: float,
    loads: Loads,
    scratch: Scratch,
) -> int:
    """As `arc_step.step_arcs` does, for these curved arcs. Returns the offers sorted."""
    gains, sorted_offers = scratch.gains, 0
    for i in range(first, end):
        a, start, stop, count = layers.arcs[i], layers.starts[i], layers.starts[i + 1], 0
        penalty = scale * layers.penalty[start]
        if graph.high[a] > 0:
            for p in range(start, stop):
                surplus = offered[layers.heads[p]] - offered[layers.tails[p]] - layers.lengths[p]
                gains[p] = layers.slopes[i] + surplus + penalty * layers.shares[p]
            count = select(graph, curves, a, start, stop, scratch, True)
            for j in range(count):
                scratch.offers[j] = gains[scratch.chosen[j]]
            sort_offers(scratch, count)
            sorted_offers += count
        choose_shares(graph, curves, a, penalty, count, loads, scratch)
        for p in range(start, stop):
            choice, scratch.shares[p] = scratch.shares[p], 0
            new = layers.shares[p] + relaxation * (choice - layers.shares[p])
            layers.shares[p] = new if choice > 0 or abs(new) > FADED else 0.0
    return sorted_offers


@kernel
def _price_curved(
    graph: Graph,
    curves: Curves,
    layers: Layers,
    first: int,
    end: int,
    surpluses: Vector,
    least_load: float,
    best: Vector,
    best_in_use: Vector,
    scratch: Scratch,
) -> None:
    for i in range(first, end):
        a, start, stop = layers.arcs[i], layers.starts[i], layers.starts[i + 1]
        if graph.high[a] > 0:
            for p in range(start, stop):
                scratch.gains[p] = layers.slopes[i] + surpluses[p]
            count = select(graph, curves, a, start, stop, scratch, False)
            for j in range(count):
                scratch.offers[j] = layers.slopes[i] + surpluses[scratch.chosen[j]]
            sums = least_terms(graph, curves, a, start, stop, count, least_load, scratch)
            best[a], best_in_use[a] = sums
