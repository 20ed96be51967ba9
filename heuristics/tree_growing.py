"""Trees from a relaxation: Takahashi and Matsuyama's shortest-path heuristic, and then pruning.

The tree first reaches every sink, the nearest one next, with a discount on the arcs that the
relaxation or the best flow uses. Dynamic programming then cuts the branches that cost more than
their sinks' direct arcs, which one pivot at a time cannot do.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.cost_table import costs_at
from heuristics.compiled.heap import pop, push
from heuristics.compiled.kernels import inlined, inner, kernel
from heuristics.compiled.layouts import Flags, Indices, Vector
from heuristics.protocols import TreeLandscape
from heuristics.rooted_graph import RootedGraph, tangents

_DISCOUNT = 0.95
_NOISE = 0.3
_WORK_PER_ARC, _WORK_PER_CALL = 6e-8, 1e-4


class Growth(NamedTuple):
    """The tree, by node, and the room to grow it."""

    labels: Vector
    prices: Vector  # Of a unit from the root.
    worths: Vector  # What the node's branch saves.
    through: Vector
    arcs_in: Indices
    direct_arcs: Indices
    order: Indices  # Parents before their children.
    is_in_tree: Flags
    keys: Vector
    members: Indices


class TreeGrowing:
    """Call `follow` with each new solution of a relaxation, and `step` between those."""

    def __init__(self, land: TreeLandscape, rng: np.random.Generator) -> None:
        self._land, self._rng, graph = land, rng, land.graph
        nodes, arcs = len(graph.demand), len(graph.tails)
        heap = np.zeros(2 * arcs + nodes), np.zeros(2 * arcs + nodes, np.int64)
        by_node = *np.zeros((4, nodes)), *np.zeros((3, nodes), np.int64), np.zeros(nodes, np.int8)
        self._growth = Growth._make((*by_node, *heap))
        self._usual = float(np.median(graph.demand[graph.sinks]))
        self._idle = costs_at(land.arc_costs, np.arange(arcs), np.zeros(arcs))
        self._uses, self._best = np.zeros(arcs), math.inf
        self._tangents = tangents(land.arc_costs, np.full(arcs, self._usual))

    @quiet_arithmetic()
    def follow(self, flows: Vector, uses: Vector) -> None:
        """`uses` has the share of its fee that the relaxation pays on each arc."""
        self._uses = uses
        self._tangents = tangents(self._land.arc_costs, np.maximum(flows, self._usual))
        self._grow(1 - _DISCOUNT * uses)

    @quiet_arithmetic()
    def step(self, best: Vector) -> None:
        """One tree, led by a random blend of the relaxation and the best flow."""
        blend, noise = self._rng.random(2)
        factors = 1 - _DISCOUNT * (blend * self._uses + (1 - blend) * (best > 0))
        self._grow(factors * (1 + _NOISE * noise * self._rng.random(len(best))))

    def _grow(self, factors: Vector) -> None:
        land, (fees, slopes), flows = self._land, self._tangents, np.zeros(len(factors))
        land.tick()
        lengths = np.maximum(fees * factors + slopes * self._usual, 0)
        is_whole = _grow_tree(land.graph, lengths, fees, slopes, self._usual, self._growth, flows)
        land.spend(_WORK_PER_CALL + _WORK_PER_ARC * len(flows))
        used = np.flatnonzero(flows)
        value = (costs_at(land.arc_costs, used, flows[used]) - self._idle[used]).sum()
        if is_whole and value < self._best:
            land.report(flows)
            self._best = value


@kernel
def _grow_tree(
    graph: RootedGraph,
    lengths: Vector,
    fees: Vector,
    slopes: Vector,
    usual: float,
    growth: Growth,
    flows: Vector,
) -> bool:
    """Write the pruned tree's flows. Returns whether every sink is served."""
    count = _connect(graph, lengths, slopes, usual, growth)
    worths, through, prices = growth.worths, growth.through, growth.prices
    for node in range(len(worths)):
        worths[node], through[node], growth.direct_arcs[node] = 0.0, 0.0, -1
    for sink in graph.sinks:
        worths[sink] = math.inf
    for arc in range(graph.directs[graph.root], graph.starts[graph.root + 1]):
        sink = graph.heads[arc]
        if fees[arc] + slopes[arc] * graph.demand[sink] < worths[sink]:
            worths[sink], growth.direct_arcs[sink] = (
                fees[arc] + slopes[arc] * graph.demand[sink],
                arc,
            )
    for sink in graph.sinks:
        worths[sink] = worths[sink] - prices[sink] * graph.demand[sink]
        if growth.is_in_tree[sink] and (worths[sink] > 0 or growth.direct_arcs[sink] < 0):
            through[sink] = graph.demand[sink]
        worths[sink] = max(worths[sink], 0.0)
    for place in range(count - 1, 0, -1):
        node = growth.order[place]
        worths[node] -= fees[growth.arcs_in[node]]
        worths[graph.tails[growth.arcs_in[node]]] += max(worths[node], 0.0)
    for node in growth.order[1:count]:
        if not (worths[node] > 0 and growth.is_in_tree[graph.tails[growth.arcs_in[node]]]):
            growth.is_in_tree[node], through[node] = 0, 0.0
    for sink in graph.sinks:
        if through[sink] == 0:
            if growth.direct_arcs[sink] < 0:
                return False
            flows[growth.direct_arcs[sink]] = graph.demand[sink]
    for place in range(count - 1, 0, -1):
        node = growth.order[place]
        flows[growth.arcs_in[node]] = through[node]
        through[graph.tails[growth.arcs_in[node]]] += through[node]
    return True


@inlined
def _connect(
    graph: RootedGraph, lengths: Vector, slopes: Vector, usual: float, growth: Growth
) -> int:
    """Dijkstra's method, in which each path to a sink joins the tree and has no more fees to pay."""
    labels, keys, members, root = growth.labels, growth.keys, growth.members, graph.root
    for node in range(len(labels)):
        labels[node], growth.prices[node], growth.is_in_tree[node] = math.inf, 0.0, 0
    labels[root], growth.is_in_tree[root], growth.order[0] = 0.0, 1, root
    waiting, count = push(keys, members, 0, 0.0, root), 1
    while waiting:
        label, node = keys[0], members[0]
        waiting = pop(keys, members, waiting)
        if label > labels[node]:
            continue
        if graph.demand[node] > 0 and not growth.is_in_tree[node]:
            first, count = count, _join(graph, growth, node, count)
            for new in growth.order[first:count]:
                arc = growth.arcs_in[new]
                growth.prices[new] = growth.prices[graph.tails[arc]] + slopes[arc]
                labels[new] = min(labels[new], usual * growth.prices[new])
                if waiting < len(keys):
                    waiting = push(keys, members, waiting, labels[new], new)
            continue
        end = graph.directs[node] if node == root else graph.starts[node + 1]
        for arc in range(graph.starts[node], end):
            head, further = graph.heads[arc], label + lengths[arc]
            is_closer = label <= further < labels[head] and not growth.is_in_tree[head]
            if is_closer and waiting < len(keys):
                labels[head], growth.arcs_in[head] = further, arc
                waiting = push(keys, members, waiting, further, head)
    return count


@inner
def _join(graph: RootedGraph, growth: Growth, node: int, first: int) -> int:
    """Add the node's path to `order` from this place on. Returns the next place."""
    end = first
    while not growth.is_in_tree[node]:
        growth.is_in_tree[node], growth.order[end] = 1, node
        node, end = graph.tails[growth.arcs_in[node]], end + 1
    for i in range((end - first) // 2):
        near, far = first + i, end - 1 - i
        growth.order[near], growth.order[far] = growth.order[far], growth.order[near]
    return end
