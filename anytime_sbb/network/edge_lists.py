"""Between a networkx graph and lists of its edges, without a call of networkx for each edge."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, compress
from operator import methodcaller
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.meter import Meter

Edge = tuple[Hashable, ...]
_values = methodcaller("values")


class EdgeList(Sequence[Edge]):
    """(u, v), or (u, v, key) in a multigraph. The tuples are made only when they are asked for."""

    def __init__(self, nodes: list, tails: Indices, heads: Indices, keys: list | None) -> None:
        self.nodes, self.tails, self.heads, self.keys = nodes, tails, heads, keys

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, j: Any) -> Any:
        if isinstance(j, slice):
            return list(self)[j]
        ends = self.nodes[self.tails[j]], self.nodes[self.heads[j]]
        return ends if self.keys is None else (*ends, self.keys[j])

    def __iter__(self) -> Iterator[Edge]:
        ends = picked(self.nodes, self.tails), picked(self.nodes, self.heads)
        return zip(*ends, *([] if self.keys is None else [self.keys]), strict=True)


def picked(items: list, indices: Indices) -> list:
    return np.fromiter(items, object, len(items))[indices].tolist()


def edges_of(G: Any, meter: Meter) -> tuple[EdgeList, list[dict]]:
    """The edges in the order of `G.edges`, and their attributes."""

    def flat(groups: Iterable[Iterable]) -> Iterator:
        return meter.ticking(chain.from_iterable(groups))

    nodes, adjacency = list(G), dict(meter.ticking(G.adjacency()))
    index = dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__
    rows = adjacency.values()
    owners = np.fromiter(map(index, meter.ticking(adjacency)), np.int64)
    tails = owners.repeat(np.fromiter(map(len, meter.ticking(rows)), np.int64))
    heads = np.fromiter(map(index, flat(rows)), np.int64, len(tails))
    entries: Iterable = chain.from_iterable(map(_values, rows))
    if not G.is_directed():  # An edge counts at the end that comes first.
        ranks = owners.argsort()
        is_first = ranks[tails] <= ranks[heads]
        tails, heads, entries = tails[is_first], heads[is_first], compress(entries, is_first.data)
    entries = list(meter.ticking(entries))
    if not G.is_multigraph():
        return EdgeList(nodes, tails, heads, None), entries
    keys, attributes = list(flat(entries)), list(flat(map(_values, entries)))
    counts = np.fromiter(map(len, meter.ticking(entries)), np.int64)
    return EdgeList(nodes, tails.repeat(counts), heads.repeat(counts), keys), attributes


def fill(G: Any, edges: EdgeList, on_nodes: list[dict], on_edges: list[dict]) -> None:
    """Give an empty graph these nodes and edges. It keeps the dictionaries, and copies none."""
    nodes, tails, heads = edges.nodes, edges.tails, edges.heads
    forward: list[dict] = [{} for _ in nodes]
    backward = [{} for _ in nodes] if G.is_directed() else forward
    ends = picked(nodes, tails), picked(nodes, heads)
    columns = *ends, picked(forward, tails), picked(backward, heads), on_edges
    if edges.keys is None:
        for u, v, leaving, entering, data in zip(*columns, strict=True):
            leaving[v] = entering[u] = data
    else:
        for u, v, leaving, entering, data, key in zip(*columns, edges.keys, strict=True):
            if v in leaving:
                leaving[v][key] = data
            else:
                leaving[v] = entering[u] = {key: data}
    G._node.update(zip(nodes, on_nodes, strict=True))
    G._adj.update(zip(nodes, forward, strict=True))
    if G.is_directed():
        G._pred.update(zip(nodes, backward, strict=True))
