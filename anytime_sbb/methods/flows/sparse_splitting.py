"""The splitting method on the listed pairs of `regions`, whose layers make up one graph."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.meter import Meter
from anytime_sbb.methods.flows.arc_step import new_loads
from anytime_sbb.methods.flows.candidates import Graph, new_scratch
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.inflows import Pairs, Start
from anytime_sbb.methods.flows.layers import SparseLayout
from anytime_sbb.methods.flows.pair_step import find_lacks, price_curved, step_curved, step_linear
from anytime_sbb.methods.flows.projection import project
from anytime_sbb.methods.flows.splitting import OVER_RELAXATION, Splitting
from anytime_sbb.tolerances import ROUNDING

BYTES_PER_PAIR = 250

_PAIRS_PER_CALL = 200_000
_SAMPLED_PAIRS = 20_000
_WORK_PER_PAIR, _WORK_PER_OFFER, _WORK_PER_ARC = 8e-9, 2.5e-8, 6e-8
_WORK_PER_ENTRY, _WORK_PER_ITERATION = 2e-9, 3e-5

# A commodity of which more than this share comes from outside its region gets a larger one.
_OUTSIDE, _GROWTH = 1e-3, 2.5

# New regions take as long as many iterations, so a few small ones have to wait.
_ITERATIONS_PER_LEVEL, _MOSTLY_INSIDE = 40, 0.03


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
        self.loads, self._scratch = new_loads(self._curves), new_scratch(len(amounts))
        self._growth, self._outside, self._slack = np.ones(self.count), 1.0, costs.fees
        cuts = np.arange(0, layers.starts[-1], _PAIRS_PER_CALL)
        edges = np.append(np.searchsorted(layers.starts, cuts), len(layers.arcs)).tolist()
        self._parts = list(pairwise(edges))
        self.seconds = self._seconds(len(amounts) // 2)

    @property
    def nbytes(self) -> int:
        return BYTES_PER_PAIR * len(self._layout.order) + 200 * len(self.core.arcs)

    @property
    def is_due(self) -> bool:
        return self.iterations >= _ITERATIONS_PER_LEVEL and self._outside > _MOSTLY_INSIDE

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
            find_lacks(layers, layout.sinks, offered)
            slabs, weight = (self._price, self._mean, self._offered), 2 / (self._averaged + 1)
            project(layout.laplacian, 0, self.scale, OVER_RELAXATION, weight, *slabs)
            step_linear(layers, offered, self.scale, OVER_RELAXATION)
            offers = 0
            for first, end in self._parts or [(0, 0)]:
                yield
                steps = offered, self.scale, OVER_RELAXATION, self.loads, self._scratch
                offers += step_curved(self.graph, self._curves, layers, first, end, *steps)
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
        for first, end in self._parts:
            terms = self._network.least_load, best, in_use, self._scratch
            price_curved(self.graph, self._curves, layers, first, end, surpluses, *terms)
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
        self._outside = float(outside.mean())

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
