"""Points and names between a graph and its problem: flows, payments, and why there is no flow."""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import Source
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.network.arc_tiers import ArcTiers, piece_for
from anytime_sbb.network.expansion import BACK, EDGE, INTAKE, SUPPLY, UNMET, ArcData, name_of_arc
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.infeasibility import explain, forbidden_amounts

Flow = dict[Hashable, dict[Hashable, Any]]


class GraphSource(Source):
    """Variable j is the flow on arc j."""

    def __init__(self, graph: GraphData, arcs: ArcData, tiers: ArcTiers) -> None:
        super().__init__()
        self.graph, self.arcs = graph, arcs
        self._tiered, self._gaps, self.piece_count = tiers.arcs, tiers.gaps(), len(tiers.owners)
        self.summary = (
            f"wrote {len(graph.edges):,} edges and their nodes as {len(arcs.tails):,} arcs"
        )

    def variable_name(self, variable: int) -> str:
        return name_of_arc(self.graph, self.arcs, variable)

    def row_name(self, row: int) -> str:
        nodes, inlets = self.graph.nodes, self.arcs.owners[self.arcs.of(INTAKE)]
        if row >= len(nodes) + len(inlets):
            return "the balance of all supplies and demands"
        return (
            f"the balance of node {nodes[row if row < len(nodes) else inlets[row - len(nodes)]]!r}"
        )

    def edge_of(self, arc: int) -> tuple[Hashable, ...] | None:
        """The edge in the arc's direction, unless the arc stands for a node."""
        if (kind := self.arcs.kinds.item(arc)) not in (EDGE, BACK):
            return None
        edge = self.graph.edges[self.arcs.owners.item(arc)]
        return edge if kind == EDGE else (edge[1], edge[0], *edge[2:])

    def explain_infeasibility(self, meter: Meter) -> str:
        return explain(self.graph, self.arcs, self.explain_tiers(), meter)

    def explain_tiers(self) -> str:
        """For a network that would have a flow if its tiers forbade no amount."""
        back = self.arcs.of(BACK).start
        return forbidden_amounts([gap for gap in self._gaps if gap.arc < back], self.variable_name)

    def canonical(self, x: Vector) -> Vector:
        """An edge carries flow one way at a time, and a loop has only one."""
        if self.graph.is_directed or not self.graph.edges:
            return x
        forth, back, intake = map(self.arcs.of, (EDGE, BACK, INTAKE))
        both, is_loop = np.minimum(x[forth], x[back]), self.graph.tails == self.graph.heads
        if not (both.any() or x[back][is_loop].any()):
            return x
        x = x.copy()
        x[forth], x[back] = x[forth] - both, np.where(is_loop, 0, x[back] - both)
        inflows = np.bincount(self.arcs.heads, x, len(self.arcs.demand))
        x[intake] = np.minimum(inflows[self.arcs.tails[intake]], x[intake])
        return x

    def arc_flows(self, x: Vector) -> Vector:
        return np.asarray(x, np.float64) + 0.0

    def deduplication_key(self, x: Vector) -> Vector:
        """Points that differ only in which commodity takes which way are one flow."""
        return self.arc_flows(x)

    def as_flow(self, flows: Vector) -> Flow:
        flow: Flow = {node: {} for node in self.graph.nodes}
        ways = [(self.graph.edges, flows.tolist())]
        if not self.graph.is_directed:
            reverse = [(v, u, *key) for u, v, *key in self.graph.edges]
            back, is_loop = flows[self.arcs.of(BACK)], self.graph.tails == self.graph.heads
            forth = flows[: len(back)] + back * is_loop
            ways = [(reverse, back.tolist()), (self.graph.edges, forth.tolist())]
        for edges, amounts in ways:
            for edge, amount in zip(edges, amounts, strict=False):
                if len(edge) == 2:
                    flow[edge[0]][edge[1]] = amount
                else:
                    flow[edge[0]].setdefault(edge[1], {})[edge[2]] = amount
        return flow

    def commodity_flows(self, x: Vector) -> Sequence[Flow] | None:
        return None

    def supplied(self, x: Vector) -> dict[Hashable, float]:
        return self._on_nodes(SUPPLY, self.arc_flows(x), ~np.isnan(self.graph.supply))

    def unmet(self, x: Vector) -> dict[Hashable, float]:
        return self._on_nodes(UNMET, self.arc_flows(x), ~np.isnan(self.graph.penalty))

    def _on_nodes(self, kind: int, amounts: Vector, is_listed: np.ndarray) -> dict[Hashable, float]:
        values, part = np.zeros(len(is_listed)), self.arcs.of(kind)
        values[self.arcs.owners[part]] = amounts[part]
        return {self.graph.nodes[v]: values.item(v) for v in np.flatnonzero(is_listed).tolist()}

    def _totals(self, x: Vector) -> Vector:
        """For each arc, the amount to which its cost applies: an edge's is that of both ways."""
        totals, back = self.arc_flows(x), self.arcs.of(BACK)
        totals[self.arcs.owners[back]] += totals[back]
        return totals

    def _paid(self, flows: Vector, totals: Vector, meter: Meter) -> Vector:
        """What each arc pays. An edge that is used both ways shares its cost by the amounts."""
        arcs, back = self.arcs, self.arcs.of(BACK)
        used = [j for j in np.flatnonzero(totals[: back.start]).tolist() if j in arcs.costs]
        paid = arcs.weight * totals
        amounts = totals[used]
        costs = [piece_for(arcs.costs[j], x) for j, x in zip(used, amounts.tolist(), strict=True)]
        paid[used] += CostPieces.of(costs, amounts, amounts, meter).values(
            np.arange(len(used)), amounts
        )
        paid[back], totals[back] = paid[arcs.owners[back]], totals[arcs.owners[back]]
        return paid * flows / np.where(totals == 0, 1, totals) + 0.0

    def used_graph(self, x: Vector, meter: Meter) -> Any:
        flows, arcs, graph = self.arc_flows(x), self.arcs, self.graph
        used = nx.MultiDiGraph() if graph.is_multigraph else nx.DiGraph()
        paid = self._paid(flows, self._totals(x), meter)
        used.add_nodes_from(graph.nodes)
        which = np.flatnonzero(flows)
        columns = (column.tolist() for column in (which, flows[which], paid[which]))
        for arc, amount, cost in zip(*columns, strict=True):
            if edge := self.edge_of(arc):
                used.add_edge(*edge, flow=amount, paid=cost)
            elif arcs.kinds[arc] != SUPPLY:
                data = used.nodes[graph.nodes[arcs.owners[arc]]]
                data["paid"] = data.get("paid", 0.0) + cost
        nx.set_node_attributes(used, self.supplied(x), "supplied")
        nx.set_node_attributes(used, self.unmet(x), "unmet")
        return used
