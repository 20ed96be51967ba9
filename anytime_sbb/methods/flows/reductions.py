"""Network presolve: removes the arcs that no flow can use, and fixes those that every flow must."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import MARGIN

_MOST_ROUNDS = 40


class Ranges(NamedTuple):
    """The limits on each arc's load. An arc whose upper limit is zero is closed."""

    low: Vector
    high: Vector


class Core(NamedTuple):
    """What is left. Nodes keep their numbers, and `constant` is infinite if no flow is left."""

    arcs: Indices
    low: Vector
    high: Vector
    demand: Vector
    constant: float
    forced: Vector
    """The load of every arc that was taken out."""
    hosts: Indices
    """The node at which each node's demand now stands."""

    @property
    def key(self) -> int:
        """Tells it from the other cores of a network."""
        return hash(
            tuple(field.tobytes() for field in (self.arcs, self.low, self.high, self.forced))
        )

    def private_arcs(self, network: CostedArcs) -> Indices:
        """The places among `arcs` of those that serve only the demand at their head."""
        if network.pairs is not None:
            return self.arcs[:0]
        return _private(network, self.arcs, self.high, self.demand)


def _private(network: CostedArcs, arcs: Indices, high: Vector, demand: Vector) -> Indices:
    """Flows that meet at a node may be told apart in any way. So one arc that cannot bring more than
    the node's demand, as that of a penalty, can be said to bring nothing else.
    """
    needs = demand[network.heads[arcs]]
    places = np.flatnonzero((needs > 0) & (high <= needs + network.rounding))
    places = places[np.argsort(-high[places], kind="stable")]
    return places[np.unique(network.heads[arcs[places]], return_index=True)[1]]


def reduce(network: CostedArcs, ranges: Ranges) -> Core:
    if network.pairs is None:
        return _prune_leaves(network, ranges)
    arcs, (sources, sinks) = np.flatnonzero(ranges.high > 0), network.pairs
    origins, rows = np.unique(sources, return_inverse=True)
    hops = csgraph.dijkstra(paths_over(network, arcs, np.ones(len(arcs))), indices=origins)
    is_feasible = np.isfinite(hops[rows, sinks]).all() and (ranges.low <= ranges.high).all()
    constant, none = network.constant if is_feasible else np.inf, np.zeros(len(ranges.low))
    limits = ranges.low[arcs], ranges.high[arcs]
    return Core(arcs, *limits, network.demand, constant, none, np.arange(len(sinks)))


def shortest_paths_bound(network: CostedArcs, core: Core) -> float:
    """For stated pairs, at each arc's least cost for a unit."""
    assert network.pairs is not None
    (sources, sinks), tops = network.pairs, np.minimum(core.high, network.total)
    origins, rows = np.unique(sources, return_inverse=True)
    paths = paths_over(network, core.arcs, costs_of(network.curves, core.arcs, tops) / tops)
    length = float(core.demand @ csgraph.dijkstra(paths, indices=origins)[rows, sinks])
    return sum_below(core.constant, length * (1 - MARGIN))


def _prune_leaves(network: CostedArcs, ranges: Ranges) -> Core:
    """A sink at the end of a single arc pays for that arc, and its demand moves to the arc's tail."""
    tails, heads, root, size = network.tails, network.heads, network.root, len(network.demand)
    demand, forced, hosts = network.demand.copy(), np.zeros(len(tails)), np.arange(size)
    arcs = np.flatnonzero((ranges.high > 0) & (heads != root))
    for _ in range(_MOST_ROUNDS):
        tail, head = tails[arcs], heads[arcs]
        # A flow without cycles never turns straight back.
        is_shared = np.ones(len(arcs), bool)
        is_shared[_private(network, arcs, ranges.high[arcs], demand)] = False
        is_dead = _only_leads_to(head[is_shared], tail[is_shared], size, tail, head) & (
            tail != root
        )
        is_dead |= _only_leads_to(tail, head, size, head, tail) & (demand[head] == 0)
        is_last = (np.bincount(head, minlength=size) == 1) & (
            np.bincount(tail, minlength=size) == 0
        )
        is_leaf = is_last[head] & ~is_dead & (arcs < network.real)
        if not (is_dead | is_leaf).any():
            break
        leaves, parents = head[is_leaf], tail[is_leaf]
        forced[arcs[is_leaf]], demand[leaves] = demand[leaves], 0
        np.add.at(demand, parents, forced[arcs[is_leaf]])
        moves = np.arange(size)
        moves[leaves] = parents
        arcs, hosts = arcs[~(is_dead | is_leaf)], moves[hosts]
    demand[root] = 0
    is_reached = reached(tails[arcs], heads[arcs], size, root)
    used = np.flatnonzero(forced)
    constant = sum_below(network.constant, network.rises(used, forced[used]))
    arcs = arcs[is_reached[tails[arcs]]]
    is_amiss = (forced > ranges.high) | (forced < ranges.low)
    is_amiss[arcs] = False
    if demand[~is_reached].any() or is_amiss.any():
        constant = np.inf
    return Core(arcs, ranges.low[arcs], ranges.high[arcs], demand, constant, forced, hosts)


def _only_leads_to(
    owners: Indices, neighbours: Indices, size: int, nodes: Indices, others: Indices
) -> np.ndarray:
    """Whether nodes[k], among the pairs (owner, neighbour), has no neighbour but others[k]."""
    least, most = np.full(size, size), np.full(size, -1)
    np.minimum.at(least, owners, neighbours)
    np.maximum.at(most, owners, neighbours)
    return (least[nodes] >= others) & (most[nodes] <= others)


def reached(tails: Indices, heads: Indices, size: int, root: int) -> np.ndarray:
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (size, size))
    is_reached = np.zeros(size, bool)
    is_reached[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return is_reached


def shortest_arcs(tails: Indices, heads: Indices, lengths: Vector, size: int) -> Sparse:
    """A graph for SciPy's shortest paths, which would add up parallel arcs and may drop zeros."""
    keys = tails * size + heads
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    kept, lengths = order[firsts], np.minimum.reduceat(lengths[order], firsts)
    ends = tails[kept].astype(np.int32), heads[kept].astype(np.int32)
    return sparse.csr_array((np.maximum(lengths, 1e-300), ends), (size, size))


def paths_over(network: CostedArcs, arcs: Indices, lengths: Vector) -> Sparse:
    """The same for these arcs of the network, with both directions of those that have them."""
    tails, heads, twice = network.tails[arcs], network.heads[arcs], network.either_way[arcs] != 0
    ends = np.append(tails, heads[twice]), np.append(heads, tails[twice])
    size = len(network.demand) if network.pairs is None else network.root + 1
    return shortest_arcs(*ends, np.append(lengths, lengths[twice]), size)


def path_reduced_costs(
    tails: Indices, heads: Indices, demand: Vector, root: int, reduced: Vector
) -> Vector:
    """The least that the use of each arc adds to a bound, given the arcs' own reduced costs.

    An arc in use lies on a path of arcs in use from the root to a sink.
    """
    graph = shortest_arcs(tails, heads, reduced, len(demand))
    before = csgraph.dijkstra(graph, indices=root)
    after = csgraph.dijkstra(graph.T, indices=np.flatnonzero(demand), min_only=True)
    return before[tails] + reduced + after[heads]
