"""Points and names between a graph and its problem: flows, payments, and why there is no flow."""

from collections.abc import Hashable, Sequence
from itertools import chain, starmap
from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import Source
from anytime_sbb.model.terms.cost_pieces import CostPieces
from anytime_sbb.network.arc_tiers import ArcTiers, piece_for
from anytime_sbb.network.edge_lists import EdgeList, fill, picked
from anytime_sbb.network.expansion import BACK, EDGE, INTAKE, SUPPLY, UNMET, ArcData, name_of_arc
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.infeasibility import explain, forbidden_amounts
from heuristics.compiled import cost_table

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
        graph, count = self.graph, len(self.graph.edges)
        rows: list[dict] = [{} for _ in graph.nodes]
        ways = [(graph.tails, graph.heads, flows[:count])]
        if not graph.is_directed:
            back = flows[self.arcs.of(BACK)]
            forth = flows[:count] + back * (graph.tails == graph.heads)
            ways = [(graph.heads, graph.tails, back), (graph.tails, graph.heads, forth)]
        for tails, heads, amounts in ways:
            columns = picked(rows, tails), picked(graph.nodes, heads), amounts.tolist()
            if graph.edges.keys is None:
                for row, v, amount in zip(*columns, strict=True):
                    row[v] = amount
            else:
                for row, v, amount, key in zip(*columns, graph.edges.keys, strict=True):
                    row.setdefault(v, {})[key] = amount
        return dict(zip(graph.nodes, rows, strict=True))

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
        costs, variables = arcs.costs, arcs.costs.variables
        places = np.flatnonzero((totals[variables] != 0) & (variables < back.start))
        amounts, curved = totals[variables[places]], np.empty(len(places))
        cost_table.evaluate(costs.table, places, amounts, curved)
        if len(others := np.flatnonzero(np.isin(places, costs.others))):
            curves, at = [costs.curve(k) for k in places[others].tolist()], amounts[others]
            pieces = CostPieces.of(list(map(piece_for, curves, at.tolist())), at, at, meter)
            curved[others] = pieces.values(pieces.all, at)
        paid = arcs.weight * totals
        paid[variables[places]] += curved
        paid[back], totals[back] = paid[arcs.owners[back]], totals[arcs.owners[back]]
        return paid * flows / np.where(totals == 0, 1, totals) + 0.0

    def used_graph(self, x: Vector, meter: Meter, G: Any = None) -> Any:
        """With the attributes of the stated graph G, if that is given."""
        flows, arcs, graph = self.arc_flows(x), self.arcs, self.graph
        paid, which = self._paid(flows, self._totals(x), meter), np.flatnonzero(flows)
        kinds = arcs.kinds[which]
        on_nodes: list[dict] = [{} for _ in graph.nodes]
        paying = which[(kinds == INTAKE) | (kinds == UNMET)]
        for v, cost in zip(arcs.owners[paying].tolist(), paid[paying].tolist(), strict=True):
            on_nodes[v]["paid"] = on_nodes[v].get("paid", 0.0) + cost
        carrying = which[(kinds == EDGE) | (kinds == BACK)]
        edges = self._edges_of(carrying)
        pairs = zip(flows[carrying].tolist(), paid[carrying].tolist(), strict=True)
        on_edges = [{"flow": amount, "paid": cost} for amount, cost in pairs]
        used = nx.MultiDiGraph() if graph.is_multigraph else nx.DiGraph()
        fill(used, edges, on_nodes, on_edges)
        nx.set_node_attributes(used, self.supplied(x), "supplied")
        nx.set_node_attributes(used, self.unmet(x), "unmet")
        if G is not None:
            stated = chain(
                starmap(G.get_edge_data, edges), map(dict(G.nodes(data=True)).get, graph.nodes)
            )
            for data, given in zip(on_edges + on_nodes, stated, strict=True):
                if given:
                    data.update(given | data)
        return used

    def _edges_of(self, arcs: Indices) -> EdgeList:
        """Each in its arc's direction."""
        edges, owners = self.graph.edges, self.arcs.owners[arcs]
        ends = np.array([edges.tails[owners], edges.heads[owners]])
        tails, heads = np.where(self.arcs.kinds[arcs] == BACK, ends[::-1], ends)
        keys = None if edges.keys is None else [edges.keys[j] for j in owners.tolist()]
        return EdgeList(edges.nodes, tails, heads, keys)
