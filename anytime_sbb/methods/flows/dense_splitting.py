"""The splitting method on all pairs of an arc and a commodity, many commodities at a time.

The shares are nearly all zero, and nothing of the size arcs × commodities is stored.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Sparse, Vector, aligned_zeros, spans
from anytime_sbb.background.threads import Threads
from anytime_sbb.meter import Meter
from anytime_sbb.methods.flows.arc_step import Shares, deliver, new_loads, step_arcs
from anytime_sbb.methods.flows.candidates import Graph, new_scratch
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import Curves, costs_of
from anytime_sbb.methods.flows.grouping import with_entrance_fees
from anytime_sbb.methods.flows.inflows import SplitCosts
from anytime_sbb.methods.flows.lagrangian import price_arcs
from anytime_sbb.methods.flows.layout import Layout
from anytime_sbb.methods.flows.projection import project
from anytime_sbb.methods.flows.reductions import paths_over
from anytime_sbb.methods.flows.regions import Plan
from anytime_sbb.methods.flows.splitting import OVER_RELAXATION, Splitting
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import ROUNDING

_ITERATIONS_PER_LEVEL = 10

# While the bound lags the charge by over the first share, prices shrink by the second of the lag.
_FAR_LAG, _SHRINKAGE = 0.03, 0.25

_WIDEST_SLAB = 128
_PAIRS_PER_CALL = 1_500_000
_SAMPLED_COMMODITIES, _SAMPLED_ARCS = 16, 60_000
_SCATTER = 2_654_435_761  # A prime, so that its multiples follow no pattern of the graph.

_WORK_PER_PAIR = 1.3e-9
_WORK_PER_OFFER = 2.5e-8
_WORK_PER_ARC = 6e-8
_WORK_PER_FACTOR_ENTRY = 1.5e-10


class DenseSplitting(Splitting):
    """`groups` gives the commodity of each order of the layout, or -1 where there is no demand.

    A commodity of several sinks is still valid, but lets them share the economies of a larger load.
    """

    def __init__(
        self,
        network: CostedArcs,
        layout: Layout,
        groups: Indices,
        meter: Meter,
        threads: Threads,
    ) -> None:
        self.network, self.layout, self.groups = network, layout, groups
        self.core, self._meter, self._threads = layout.core, meter, threads
        self.count = int(groups.max()) + 1
        self.is_complete = self.count == np.count_nonzero(groups >= 0)
        width = min(_WIDEST_SLAB, max(8, 1 << (self.count - 1).bit_length()))
        while width > 32 and -self.count % width > self.count / 8:
            width //= 2
        shape = -(-self.count // width), len(layout.nodes), width
        self.price, self._mean, self._offered = (
            aligned_zeros(*shape, dtype=np.float32) for _ in range(3)
        )

        orders, arcs = np.flatnonzero(groups >= 0), layout.core.arcs
        lanes, demand = groups[orders], layout.demand[orders]
        amounts = np.bincount(lanes, demand, shape[0] * width).astype(np.float64)
        ends, both = np.append(layout.sinks[orders], layout.sources[orders]), np.tile(lanes, 2)
        self._ends = np.ravel_multi_index((both // width, ends, both % width), shape)
        self._demand = np.append(demand, -demand)
        self._places, alike = np.unique(self._ends, return_inverse=True)
        self._wanted = np.bincount(alike, self._demand / amounts[both])
        rough, total = amounts.astype(np.float32), float(amounts.sum()) * (1 + ROUNDING)
        only, private = np.full(len(arcs), -1), layout.core.private_arcs(network)
        only[private] = groups[layout.heads[private]]
        ways = network.either_way[arcs], only, layout.core.low, layout.core.high.copy()
        self.graph = Graph(layout.tails, layout.heads, *ways, amounts, rough, total)
        self.loads = new_loads(network.curves.of(arcs))
        self.seconds = _seconds(layout, len(amounts), len(arcs) * self.count // 8)

        pairs = len(arcs) * len(amounts)
        together = threads.count if threads.suit(pairs) else 1
        calls = together * (1 + pairs // (together * _PAIRS_PER_CALL))
        self._edges = np.linspace(0, len(arcs), min(calls, len(arcs)) + 1).astype(int).tolist()
        self._scratches = [new_scratch(len(amounts)) for _ in range(threads.count)]
        self.shares = sparse.csr_array((len(arcs), self.count), dtype=np.float32)

    @property
    def nbytes(self) -> int:
        return (
            3 * self.price.nbytes
            + 16 * sum(len(part.values) for part in self._shares)
            + 200 * len(self.graph.tails)
        )

    @property
    def is_due(self) -> bool:
        return self.iterations >= _ITERATIONS_PER_LEVEL

    @property
    def shares(self) -> Sparse:
        """A copy, as a matrix of arcs by commodities."""
        counts = np.concatenate([np.diff(part.starts) for part in self._shares])
        commodities, values = (
            np.concatenate([getattr(part, field)[: part.starts[-1]] for part in self._shares])
            for field in ("commodities", "values")
        )
        return sparse.csr_array(
            (values, commodities, np.append(0, np.cumsum(counts))), (len(counts), self.count)
        )

    @shares.setter
    def shares(self, matrix: Sparse) -> None:
        self._shares, self._spare = [], []
        for first, end in zip(self._edges, self._edges[1:], strict=False):
            starts, entries = (
                matrix.indptr[first : end + 1].astype(np.int64),
                slice(*matrix.indptr[[first, end]]),
            )
            fields = (
                matrix.indices[entries].astype(np.int32),
                matrix.data[entries].astype(np.float32),
            )
            self._shares.append(Shares(first, starts - starts[0], *fields))
            self._spare.append(_room(self._shares[-1], 0))

    def prices_at(self, nodes: Indices | slice) -> np.ndarray:
        """A copy, as a matrix of these nodes by commodities."""
        rows = self.price[:, nodes].transpose(1, 0, 2)
        return rows.reshape(len(rows), -1)[:, : self.count]

    def set_prices(self, nodes: slice, prices: np.ndarray) -> None:
        for slab, part in enumerate(self.price[:, nodes]):
            columns = prices[:, slab * part.shape[1] : (slab + 1) * part.shape[1]]
            part[:, : columns.shape[1]] = columns

    def _curves(self) -> tuple[Curves, Vector]:
        """The costs of the core's arcs, and what the nodes pay besides."""
        curves = self.network.curves.of(self.layout.core.arcs)
        if self.is_complete or self.network.pairs:
            return curves, np.zeros(0)
        return with_entrance_fees(curves, self.layout)

    def start_cold(self) -> Iterator[None]:
        """From the prices of the chords: the distances at each arc's least cost for a unit."""
        layout, full = self.layout, np.minimum(self.graph.high, self.graph.total)
        lengths = costs_of(self.network.curves, layout.core.arcs, full) / full
        paths = paths_over(self.network, layout.core.arcs, lengths)
        sources = np.full(len(self.graph.amounts), layout.sources[0])
        sources[self.groups[self.groups >= 0]] = layout.sources[self.groups >= 0]
        for slab, lanes in zip(self.price, sources.reshape(len(self.price), -1), strict=True):
            origins, rows = np.unique(layout.nodes[lanes], return_inverse=True)
            distances = csgraph.dijkstra(paths, indices=origins)[:, layout.nodes]
            slab[:] = np.minimum(distances, distances[np.isfinite(distances)].max())[rows].T
            yield

    def start_from(self, other: "DenseSplitting") -> Iterator[None]:
        """Each commodity starts as the mean of those that its sinks had in an earlier core.

        That may lack a few arcs and nodes, since narrower ranges change which arcs are private.
        Any start will do for those.
        """
        mine, theirs = np.full((2, len(self.network.demand)), -1)
        mine[self.layout.keys], theirs[other.layout.keys] = self.groups, other.groups
        places = np.full(max(other.layout.nodes.max(), self.layout.nodes.max()) + 1, -1)
        places[other.layout.nodes] = np.arange(len(other.layout.nodes))
        old, new = theirs[other.layout.core.hosts], mine[self.layout.core.hosts]
        both = np.flatnonzero((old >= 0) & (new >= 0) & (self.network.demand > 0))
        weights = (self.network.demand[both] / self.graph.amounts[new[both]]).astype(np.float32)
        mixing = sparse.csr_array((weights, (old[both], new[both])), (other.count, self.count))
        step = 1 + _PAIRS_PER_CALL // self.count // 4
        for first in range(0, len(self.layout.nodes), step):
            nodes = slice(first, first + step)
            self.set_prices(nodes, other.prices_at(places[self.layout.nodes[nodes]]) @ mixing)
            yield
        shares = other.shares[np.searchsorted(other.layout.core.arcs[:-1], self.layout.core.arcs)]
        self.shares = shares @ mixing

    def start_from_pairs(self, costs: SplitCosts, plan: Plan) -> Iterator[None]:
        """Where a commodity has no pair, its prices are the shortest distances."""
        pairs, width, nodes = plan.pairs, self.price.shape[2], self.layout.nodes
        places = np.empty(len(costs.distances), np.int64)
        places[nodes] = np.arange(len(nodes))
        for slab in self.price:
            slab[:] = costs.distances[nodes, None]
            yield
        listed = spans(pairs.first, pairs.end)
        lanes = np.repeat(self.groups[places[plan.sinks]], pairs.end - pairs.first)
        listed, lanes = listed[pairs.arcs[listed] >= 0], lanes[pairs.arcs[listed] >= 0]
        arcs, shares = costs.places[pairs.arcs[listed]], pairs.shares[listed]
        heads = self.layout.heads[arcs]
        prices = pairs.prices[listed] + costs.distances[nodes[heads]]
        self.price[lanes // width, heads, lanes % width] = prices
        ends, shape = (arcs[shares != 0], lanes[shares != 0]), (len(self.core.arcs), self.count)
        self.shares = sparse.csr_array((shares[shares != 0], ends), shape)

    def iterate(self, count: int) -> Iterator[None]:
        graph, curves = self.graph, self._curves()[0]
        laplacian, penalty = self.layout.laplacian, self.scale * self.layout.penalty
        pairs = len(graph.tails) * len(graph.amounts)
        is_large = pairs > _PAIRS_PER_CALL

        def solve(slab: int, thread: int) -> None:
            weight = 2 / (self._averaged + 1)
            slabs = self.price, self._mean, self._offered
            project(laplacian, slab, self.scale, OVER_RELAXATION, weight, *slabs)

        def choose(part: int, thread: int) -> int:
            old, new = self._shares[part], self._spare[part]
            call = partial(step_arcs, graph, curves, penalty, self._offered, OVER_RELAXATION, old)
            while (offers := call(new, self.loads, self._scratches[thread])) < 0:
                new = _room(old, 2 * max(len(new.values), len(old.values)) + len(graph.amounts))
            self._shares[part], self._spare[part] = new, old
            return offers

        for _ in range(count):
            for slab in self._offered if is_large else [self._offered]:
                slab.fill(0)
                yield
            self._offered.put(self._places, self._wanted)
            for part in self._shares:
                deliver(graph, part, self._offered)
                yield
            self._averaged += 1
            yield from self._threads.each(solve, len(self.price), pairs)
            offers = yield from self._threads.each(choose, len(self._shares), pairs)
            self.iterations += 1
            self.seconds = _seconds(self.layout, len(graph.amounts), sum(offers))
            self._meter.work += self.seconds

    def certify(self, *, with_reduced_costs: bool) -> Iterator[None]:
        """Early prices overpay many arcs by a little, so slightly lower ones do much better."""
        curves, fees = self._curves()
        least = self.network.least_load if with_reduced_costs else -1.0
        self.bound, extra = yield from self._evaluate(curves, fees, self._mean, least)
        self.reduced_costs = extra if with_reduced_costs else None
        charged = fees.sum() + self.loads.charged.sum()
        self.charge = self.core.constant + charged
        if _FAR_LAG * charged < (lag := self.charge - self.bound) < charged:
            for mean, shrunk in zip(self._mean, self._offered, strict=True):
                np.multiply(mean, np.float32(1 - _SHRINKAGE * lag / charged), out=shrunk)
                yield
            bound, _ = yield from self._evaluate(curves, fees, self._offered, -1.0)
            if bound > self.bound:
                self.bound, self.reduced_costs = bound, None

    def _evaluate(
        self, curves: Curves, fees: Vector, prices: np.ndarray, least_load: float
    ) -> Generator[None, None, tuple[float, Vector]]:
        """The Lagrangian bound at these prices, and the reduced costs."""
        graph = self.graph
        best, in_use = np.empty((2, len(graph.tails)))

        def price(part: int, thread: int) -> None:
            first, end = self._edges[part : part + 2]
            scratch = self._scratches[thread]
            price_arcs(graph, curves, prices, least_load, first, end, best, in_use, scratch)

        pairs = len(graph.tails) * len(graph.amounts)
        yield from self._threads.each(price, len(self._shares), pairs)
        worth = self._demand * prices.take(self._ends)
        bound = sum_below(self.core.constant, fees, worth, best, -ROUNDING * abs(worth))
        extra = np.nan_to_num(np.maximum(in_use - best - ROUNDING * abs(best), 0), posinf=np.inf)
        return bound if np.isfinite(worth).all() else -math.inf, extra

    def _sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        graph, width = self.graph, self.price.shape[2]
        sample = np.arange(0, self.count, -(-self.count // _SAMPLED_COMMODITIES))
        prices = self.price[sample // width, :, sample % width].T
        arcs = np.arange(len(graph.tails))
        if len(arcs) > _SAMPLED_ARCS:
            arcs = np.unique(arcs[:_SAMPLED_ARCS] * _SCATTER % len(arcs))
        gains = prices[graph.heads[arcs]] - prices[graph.tails[arcs]]
        shares = self.shares[arcs][:, sample].toarray()
        return gains, shares, self.layout.penalty[arcs, None], graph.amounts[sample]


def _seconds(layout: Layout, commodities: int, offers: int) -> float:
    arcs, entries = len(layout.tails), len(layout.laplacian.lower.entries)
    for_each = _WORK_PER_PAIR * arcs + _WORK_PER_FACTOR_ENTRY * entries
    return _WORK_PER_OFFER * offers + for_each * commodities + _WORK_PER_ARC * (arcs + 500)


def _room(like: Shares, size: int) -> Shares:
    return Shares(
        like.first, np.zeros_like(like.starts), np.empty(size, np.int32), np.empty(size, "f4")
    )
