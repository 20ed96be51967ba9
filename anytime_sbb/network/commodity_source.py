"""Points and names between a graph with stated commodities and its problem."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Matrix, Sparse, Vector, in_order
from anytime_sbb.incidence import Routing
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.network.arc_tiers import ArcTiers
from anytime_sbb.network.commodity_flows import CommodityFlows
from anytime_sbb.network.expansion import ArcData
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.graph_source import GraphSource
from anytime_sbb.network.infeasibility import listed
from anytime_sbb.tolerances import PRIMAL


class CommoditySource(GraphSource):
    """The variables are those of the `routing`. `rows` are the matrix and the right-hand sides."""

    def __init__(
        self,
        graph: GraphData,
        arcs: ArcData,
        tiers: ArcTiers,
        stated: tuple[Indices, Indices, Vector],
        routing: Routing,
        rows: tuple[Sparse, Vector],
        bounds: Matrix,
    ) -> None:
        super().__init__(graph, arcs, tiers)
        self.routing, self._stated, self._bounds = routing, stated, bounds
        self._matrix, self._balances = rows

    def variable_name(self, variable: int) -> str:
        size = self.routing.size
        return super().variable_name(
            variable if variable < size else (variable - size) % len(self.arcs.tails)
        )

    def row_name(self, row: int) -> str:
        if row < (size := self.routing.size):
            return f"the total of {self.variable_name(row)}"
        return super().row_name((row - size) % self.routing.nodes)

    def canonical(self, x: Vector) -> Vector:
        return x

    def _trees(self) -> tuple[np.ndarray, Any]:
        """For each source the parents in a tree of fewest arcs, and 1 + the arc between two nodes."""
        routing, usable = self.routing, np.flatnonzero(self.arcs.upper > 0)
        keys = routing.tails[usable] * routing.nodes + routing.heads[usable]
        usable = usable[np.unique(keys, return_index=True)[1]]
        ends = routing.tails[usable].astype(np.int32), routing.heads[usable].astype(np.int32)
        numbers = sparse.csr_array((usable + 1, ends), (routing.nodes, routing.nodes))
        return csgraph.dijkstra(numbers, True, routing.sources, True, unweighted=True)[1], numbers

    def starting_point(self) -> Vector | None:
        routing, (parents, numbers) = self.routing, self._trees()
        rows, nodes, amounts = routing.rows, routing.targets, routing.amounts
        if (parents[rows, nodes] < 0).any():
            return None
        flows = np.zeros((len(routing.sources), len(routing.tails)))
        while len(rows):
            before = parents[rows, nodes]
            np.add.at(flows, (rows, np.ravel(numbers[before, nodes]) - 1), amounts)
            is_under_way = before != routing.sources[rows]
            rows, nodes, amounts = rows[is_under_way], before[is_under_way], amounts[is_under_way]
        return np.clip(routing.point(flows), *self._bounds.T)

    def explain_infeasibility(self, meter: Meter) -> str:
        """By the least total by which the edges and nodes would have to pass their limits."""
        routing, nodes, size = self.routing, self.graph.nodes, self.routing.size
        if (is_cut_off := self._trees()[0][routing.rows, routing.targets] < 0).any():
            k = is_cut_off.argmax()
            source, target = nodes[routing.sources[routing.rows[k]]], nodes[routing.targets[k]]
            return f"no path leads from {source!r} to {target!r}"
        excess = sparse.eye(len(self._balances), size)
        bounds = np.tile([0, np.inf], (len(self._bounds) + 2 * size, 1))
        bounds[:size] = self._bounds[:size]
        cost, matrix = (
            np.repeat([0, 1], [len(self._bounds), 2 * size]),
            [self._matrix, -excess, excess],
        )
        lower, upper = (np.append(side, self._balances) for side in bounds.T)
        x = LinearProgram(in_order(sparse.hstack(matrix)), lower, upper, meter).minimize(cost)[1]
        misses = x[len(self._bounds) :].reshape(2, size).sum(axis=0)
        if misses.max() <= PRIMAL * routing.amounts.min() and (sentence := self.explain_tiers()):
            return sentence
        missed = np.flatnonzero(misses > PRIMAL * misses.max()).tolist()
        places = listed([self.variable_name(j) for j in missed], str)
        return f"the commodities miss the limits by {misses.sum():.10g} in all, as at {places}"

    def arc_flows(self, x: Vector) -> Vector:
        """Under tiers they follow the totals, since the rounding of a sum could pass a limit."""
        links, arcs = self.routing.links, self._tiered
        flows = self.routing.flows(np.asarray(x, np.float64)).sum(axis=0)
        sums = np.bincount(links, flows)[links[arcs]]
        flows[arcs] = flows[arcs] / np.where(sums == 0, 1, sums) * np.asarray(x)[links[arcs]]
        return flows

    def _totals(self, x: Vector) -> Vector:
        totals, arcs = super()._totals(x), self._tiered
        totals[arcs] = np.asarray(x)[self.routing.links[arcs]]
        return totals

    def commodity_flows(self, x: Vector) -> CommodityFlows:
        return CommodityFlows(self.routing, np.array(x, np.float64), self._stated, self)
