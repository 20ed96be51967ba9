"""Divides what each source sends among its commodities."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.incidence import Routing
from anytime_sbb.network.graph_source import GraphSource
from anytime_sbb.tolerances import ROUNDING


class CommodityFlows(Sequence):
    """A flow for each commodity. Each is made when it is asked for, since all would be many."""

    def __init__(
        self,
        routing: Routing,
        x: Vector,
        stated: tuple[Indices, Indices, Vector],
        source: GraphSource,
    ) -> None:
        self._routing, self._x, self._stated, self._source = routing, x, stated, source
        self._shares: dict[int, dict[int, float]] = {}

    def __len__(self) -> int:
        return len(self._stated[0])

    def __getitem__(self, k: Any) -> Any:
        if isinstance(k, slice):
            return [self[i] for i in range(len(self))[k]]
        flows, shares = np.zeros(len(self._routing.tails)), self._on_arcs(range(len(self))[k])
        flows[list(shares)] = list(shares.values())
        return self._source.as_flow(flows)

    def in_use(self, k: int) -> list[tuple[tuple, float]]:
        """The edges that commodity k uses, each in the direction of its amount."""
        each = ((self._source.edge_of(arc), amount) for arc, amount in self._on_arcs(k).items())
        return [(edge, amount) for edge, amount in each if edge]

    def _on_arcs(self, k: int) -> dict[int, float]:
        sources, targets, amounts = self._stated
        if sources[k] == targets[k] or amounts[k] == 0:
            return {}
        if k not in self._shares:
            self._divide(sources[k])
        return self._shares[k]

    def _divide(self, source: int) -> None:
        """Peel paths off the source's flow. What is left goes in circles, with its first commodity."""
        routing, (sources, targets, amounts) = self._routing, self._stated
        flows = routing.flows(self._x)[np.searchsorted(routing.sources, source)]
        left = {arc: flows.item(arc) for arc in np.flatnonzero(flows).tolist()}
        outgoing = defaultdict(list)
        for arc in left:
            outgoing[routing.tails.item(arc)].append(arc)
        own = np.flatnonzero((sources == source) & (targets != source) & (amounts > 0)).tolist()
        noise, arcs_in = ROUNDING * amounts[own].sum(), self._tree(source, outgoing, left)
        for k in own:
            self._shares[k], wanted = defaultdict(float), amounts.item(k)
            while wanted > ROUNDING * amounts[k]:
                path = self._path(arcs_in, targets[k])
                if not path or not all(left[arc] for arc in path):
                    arcs_in = self._tree(source, outgoing, left)
                    if not (path := self._path(arcs_in, targets[k])):
                        break
                amount = min(wanted, *(left[arc] for arc in path))
                wanted -= amount
                for arc in path:
                    self._shares[k][arc] += amount
                    left[arc] -= amount
        for arc, amount in left.items():
            if amount > noise:
                self._shares[own[0]][arc] += amount

    def _tree(self, source: int, outgoing: dict, left: dict[int, float]) -> dict[int, int]:
        arcs_in, waiting = {}, [source]
        for node in waiting:
            for arc in outgoing[node]:
                head = self._routing.heads.item(arc)
                if left[arc] > 0 and head not in arcs_in and head != source:
                    arcs_in[head] = arc
                    waiting.append(head)
        return arcs_in

    def _path(self, arcs_in: dict[int, int], node: int) -> list[int]:
        path = []
        while node in arcs_in:
            path.append(arcs_in[node])
            node = self._routing.tails.item(path[-1])
        return path
