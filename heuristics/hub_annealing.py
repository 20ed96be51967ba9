"""Annealing over which hubs are open, where few arcs have a concave cost, as in facility location.

All flow takes the shortest paths over the open hubs and the linear arcs. A move closes a hub, or
opens one and then tries to close one of those that lost flow to it.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.compiled.cost_table import CostTable, concave_owners, cost_at
from heuristics.compiled.draws import uniform
from heuristics.compiled.heap import pop, push
from heuristics.compiled.kernels import inlined, inner, kernel
from heuristics.compiled.layouts import Indices, Vector
from heuristics.protocols import TreeLandscape
from heuristics.rooted_graph import RootedGraph, tangents

# Temperatures, as shares of the mean cost of an open hub.
_HOT, _COLD = 0.1, 0.002
_FIRST_SWEEPS, _MOST_SWEEPS = 2.0, 200.0
_STEPS_PER_CALL = 1_000_000
_WORK_PER_STEP, _WORK_PER_CALL = 2e-9, 2e-5

# The entries of `Hubs.counts` and `Hubs.totals`.
_SEED, _STEPS, _SETTLED = range(3)
_CURRENT, _BEST, _HUB_COST = range(3)


class Hubs(NamedTuple):
    """`prices` has the price of a unit on each arc, which is infinite on a closed hub."""

    arcs: Indices
    places: Indices  # For each arc its place among the hubs, or -1.
    feeders: Indices  # The hub before each one on a path from the root, or -1.
    prices: Vector
    open_prices: Vector
    loads: Vector
    best_loads: Vector
    best_prices: Vector
    counts: Indices
    totals: Vector


class Paths(NamedTuple):
    """The outcome of the last routing."""

    distances: Vector
    arcs_in: Indices
    offers: Vector  # What a unit costs each sink by its best direct arc.
    direct_arcs: Indices
    through: Vector
    settled: Indices
    loads: Vector  # Of the hubs.
    kept_prices: Vector
    keys: Vector
    members: Indices


class HubAnnealing:
    """Call `step` again and again, and `follow` with each new solution of a relaxation."""

    def __init__(self, land: TreeLandscape, rng: np.random.Generator) -> None:
        self._land, self._rng, graph, table = land, rng, land.graph, land.arc_costs
        arcs, size, nodes = concave_owners(table), len(graph.tails), len(graph.demand)
        places, count = np.full(size, -1), len(arcs)
        places[arcs] = np.arange(count)
        prices = tangents(table, np.full(size, graph.demand.sum() / math.sqrt(count or 1)))[1]
        loads, counts = np.zeros((3, count)), np.array([rng.integers(2**62), 0, 0])
        state = prices, prices[arcs], *loads, counts, np.full(3, math.inf)
        self._hubs = Hubs._make((arcs, places, np.full(count, -1), *state))
        numbers, links = np.zeros((3, nodes)), np.zeros((3, nodes), np.int64)
        heap = np.zeros(size + 1), np.zeros(size + 1, np.int64)
        pairs = (field for pair in zip(numbers, links, strict=True) for field in pair)
        self._paths = Paths._make((*pairs, *np.zeros((2, count)), *heap))
        self._reported, self._sweeps, self._progress = math.inf, _FIRST_SWEEPS, 0.0
        self._move(0, 0.0)
        self._find_feeders()
        self._guide: np.ndarray | None = rng.random(count) < 1 / math.sqrt(
            count or 1
        )  # Few open hubs are quick to try.
        self._is_guided = False
        self._restart()

    def _find_feeders(self) -> None:
        """On the paths with all hubs open."""
        graph, hubs, paths = self._land.graph, self._hubs, self._paths
        last = np.full(len(graph.demand), -1)
        for node in paths.settled[1 : hubs.counts[_SETTLED]].tolist():
            arc = paths.arcs_in[node]
            last[node] = hubs.places[arc] if hubs.places[arc] >= 0 else last[graph.tails[arc]]
        hubs.feeders[:] = last[graph.tails[hubs.arcs]]

    def follow(self, uses: Vector) -> None:
        """Round at random how far a relaxation opens each arc. The next round starts there, and
        the first time so does the present one.
        """
        self._guide = uses[self._hubs.arcs] > self._rng.uniform(0, 0.7, len(self._hubs.arcs))
        if not self._is_guided:
            self._is_guided = True
            self._restart()
            self._report()

    def _move(self, moves: int, temperature: float) -> int:
        land, hubs = self._land, self._hubs
        made = _anneal(land.graph, land.arc_costs, hubs, self._paths, moves, temperature)
        land.spend(_WORK_PER_CALL + _WORK_PER_STEP * hubs.counts.item(_STEPS))
        return made

    def step(self) -> None:
        """A few milliseconds of a round. Each round is twice as long as the one before."""
        hubs = self._hubs
        self._land.tick()
        if not len(hubs.arcs):
            return
        if self._progress >= 1:
            self._sweeps, self._progress = min(2 * self._sweeps, _MOST_SWEEPS), 0.0
            self._restart()
        moves = self._sweeps * len(hubs.arcs)
        heat = _HOT * (_COLD / _HOT) ** self._progress * (self._sweeps > _FIRST_SWEEPS)
        self._progress += self._move(math.ceil(moves / 8), heat * hubs.totals[_HUB_COST]) / moves
        self._report()

    def _report(self) -> None:
        if (value := self._hubs.totals[_BEST]) < self._reported:
            self._land.report(self._best_flows())
            self._reported = value

    def _restart(self) -> None:
        hubs, guide, self._guide = self._hubs, self._guide, None
        if guide is not None:
            hubs.prices[hubs.arcs] = np.where(guide, hubs.open_prices, np.inf)
            self._move(0, 0.0)
        if guide is None or math.isinf(hubs.totals[_CURRENT]):
            hubs.prices[hubs.arcs] = hubs.best_prices

    def _best_flows(self) -> Vector:
        graph, hubs, paths = self._land.graph, self._hubs, self._paths
        current, hubs.prices[hubs.arcs] = hubs.prices[hubs.arcs], hubs.best_prices
        _route(graph, self._land.arc_costs, hubs, paths)
        hubs.prices[hubs.arcs], flows = current, np.zeros(len(graph.tails))
        nodes = paths.settled[1 : hubs.counts[_SETTLED]]
        flows[paths.arcs_in[nodes]] = paths.through[nodes]
        served = graph.sinks[paths.offers[graph.sinks] < paths.distances[graph.sinks]]
        flows[paths.direct_arcs[served]] = graph.demand[served]
        return flows


@kernel
def _anneal(
    graph: RootedGraph, table: CostTable, hubs: Hubs, paths: Paths, moves: int, temperature: float
) -> int:
    """From the present prices. Returns how many moves it made before its time was up."""
    counts, totals, size = hubs.counts, hubs.totals, len(hubs.arcs)
    counts[_STEPS] = 0
    _accept(table, hubs, paths, _route(graph, table, hubs, paths))
    for made in range(moves):
        if counts[_STEPS] > _STEPS_PER_CALL and made:
            return made
        allowed = totals[_CURRENT] - temperature * math.log(uniform(counts))
        hub = min(int(uniform(counts) * size), size - 1)
        if hubs.loads[hub] > 0:
            hubs.prices[hubs.arcs[hub]] = math.inf
            value = _route(graph, table, hubs, paths)
        else:
            _open(hubs, hub)
            value = _route(graph, table, hubs, paths)
            loser = _draw_loser(hubs, paths)
            if loser >= 0 and not value < totals[_CURRENT]:
                hubs.prices[hubs.arcs[loser]] = math.inf
                value = _route(graph, table, hubs, paths)
        if value < allowed:
            _accept(table, hubs, paths, value)
        for other in range(size):
            hubs.prices[hubs.arcs[other]] = paths.kept_prices[other]
    return moves


@inner
def _open(hubs: Hubs, hub: int) -> None:
    """At times with the closed hubs that lead to it."""
    while hub >= 0 and not hubs.loads[hub] > 0:
        hubs.prices[hubs.arcs[hub]] = hubs.open_prices[hub]
        hub = hubs.feeders[hub] if uniform(hubs.counts) < 0.5 else -1


@inner
def _draw_loser(hubs: Hubs, paths: Paths) -> int:
    """A hub that still has flow, the likelier the more of it it lost."""
    loser, total = -1, 0.0
    for hub in range(len(hubs.arcs)):
        if 0 < paths.loads[hub] < hubs.loads[hub]:
            weight = (1 - paths.loads[hub] / hubs.loads[hub]) ** 2
            total += weight
            loser = hub if uniform(hubs.counts) * total <= weight else loser
    return loser


@inner
def _accept(table: CostTable, hubs: Hubs, paths: Paths, value: float) -> None:
    """Close the hubs without flow, and price the others at their tangents."""
    is_best, paid, count = value < hubs.totals[_BEST] - 1e-12 * abs(value), 0.0, 0
    for hub, arc in enumerate(hubs.arcs):
        load = hubs.loads[hub] = paths.loads[hub]
        if is_best:
            hubs.best_prices[hub] = hubs.prices[arc]
        hubs.prices[arc] = math.inf
        if load > 0:
            here = cost_at(table, arc, load)
            slope = (here - cost_at(table, arc, 0.9 * load)) / (0.1 * load)
            hubs.prices[arc], paid, count = slope if slope > 0 else 0.0, paid + here, count + 1
        paths.kept_prices[hub] = hubs.prices[arc]
    hubs.totals[_CURRENT], hubs.totals[_HUB_COST] = value, abs(paid) / max(count, 1)
    hubs.totals[_BEST] = value if is_best else hubs.totals[_BEST]


@kernel
def _route(graph: RootedGraph, table: CostTable, hubs: Hubs, paths: Paths) -> float:
    """Send all flow along the shortest paths at the present prices. Returns its true cost."""
    count = hubs.counts[_SETTLED] = _find_paths(graph, hubs, paths)
    for hub in range(len(hubs.arcs)):
        paths.loads[hub] = 0.0
    value = 0.0
    for sink in graph.sinks:
        node = sink
        if paths.offers[sink] < paths.distances[sink]:
            value += _carry(table, hubs, paths, paths.direct_arcs[sink], graph.demand[sink])
            node = graph.tails[paths.direct_arcs[sink]]
        elif not paths.distances[sink] < math.inf:
            return math.inf
        paths.through[node] += graph.demand[sink]
    for place in range(count - 1, 0, -1):
        node = paths.settled[place]
        if paths.through[node] > 0:
            value += _carry(table, hubs, paths, paths.arcs_in[node], paths.through[node])
            paths.through[graph.tails[paths.arcs_in[node]]] += paths.through[node]
    return value


@inner
def _carry(table: CostTable, hubs: Hubs, paths: Paths, arc: int, load: float) -> float:
    if hubs.places[arc] < 0:
        return hubs.prices[arc] * load
    paths.loads[hubs.places[arc]] = load
    return cost_at(table, arc, load) - cost_at(table, arc, 0.0)


@inlined
def _find_paths(graph: RootedGraph, hubs: Hubs, paths: Paths) -> int:
    """Dijkstra's method, in which direct arcs need no heap. Returns how many nodes it settled."""
    distances, offers, prices, heads = paths.distances, paths.offers, hubs.prices, graph.heads
    for node in range(len(distances)):
        distances[node], offers[node], paths.through[node] = math.inf, math.inf, 0.0
    distances[graph.root] = 0.0
    waiting, count = push(paths.keys, paths.members, 0, 0.0, graph.root), 0
    hubs.counts[_STEPS] += 4 * len(distances) + 3 * len(hubs.arcs)
    while waiting and count < len(distances):
        distance, node = paths.keys[0], paths.members[0]
        waiting = pop(paths.keys, paths.members, waiting)
        if distance > distances[node]:
            continue
        paths.settled[count], count = node, count + 1
        hubs.counts[_STEPS] += 20 + graph.starts[node + 1] - graph.starts[node]
        for arc in range(graph.starts[node], graph.directs[node]):
            further = distance + max(prices[arc], 0.0)
            if distance <= further < distances[heads[arc]]:
                distances[heads[arc]], paths.arcs_in[heads[arc]] = further, arc
                waiting = push(paths.keys, paths.members, waiting, further, heads[arc])
        for arc in range(graph.directs[node], graph.starts[node + 1]):
            head, further = heads[arc], distance + prices[arc]
            paths.direct_arcs[head] = arc if further < offers[head] else paths.direct_arcs[head]
            offers[head] = further if further < offers[head] else offers[head]
    return count
