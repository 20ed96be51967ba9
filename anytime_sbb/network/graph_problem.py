"""A graph as a `Problem`, and its points as flows."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Sparse, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.objectives import Function, Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.network.arc_tiers import ArcTiers, costs_at, piece_for
from anytime_sbb.network.expansion import BACK, EDGE, INTAKE, SUPPLY, UNMET, expand, name_of_arc
from anytime_sbb.network.flow_limits import falls, implied_capacities, incidence
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.infeasibility import balanced_demand, explain, forbidden_amounts

JointCost = tuple[Iterable[tuple[Hashable, ...]], Callable[[Vector], float]]
Flow = dict[Hashable, dict[Hashable, Any]]


class FlowProblem(Problem):
    """Variable j is the flow on `edges[j]`. Any further ones are for the nodes and the ways back.

    The methods turn a point into what `min_concave_cost_flow` returns under the same names.
    """

    def __init__(self, graph: GraphData, joint_cost: JointCost | None, meter: Meter) -> None:
        self.edges, self._graph, self._arcs = graph.edges, graph, expand(graph, meter)
        self._tiers = ArcTiers(self._arcs.costs, self._arcs.lower, self._arcs.upper, meter)
        if not graph.is_directed:
            self._refuse_falling_costs(meter)
        self._state(joint_cost, meter)

    def _state(self, joint_cost: JointCost | None, meter: Meter) -> None:
        arcs, joint = self._arcs, self._joint_function(joint_cost, self._arcs.of(BACK))
        if not len(arcs.tails):  # A problem needs a variable and a row: a closed loop is both.
            loop, closed = np.zeros(1, np.int64), np.zeros(1)
            arcs = arcs._replace(tails=loop, heads=loop, lower=closed, upper=closed, weight=closed)
            arcs = arcs._replace(demand=arcs.demand if len(arcs.demand) else closed)
            self._tiers = ArcTiers({}, closed, closed, meter)
        self._arcs = arcs = arcs._replace(demand=balanced_demand(arcs))
        if not self._graph.is_directed and len(self._tiers.arcs):
            self._keep_to_one_way(meter)
        bounds = np.column_stack([arcs.lower, implied_capacities(arcs, self._tiers, joint, meter)])
        self._pose(Separable(arcs.costs, arcs.weight), joint, incidence(arcs), arcs.demand, bounds)

    def _pose(
        self, costs: Separable, joint: Function | None, A: Sparse, b: Vector, bounds: Any
    ) -> None:
        objective = costs if joint is None else costs + joint
        super().__init__(objective, A_eq=A, b_eq=b, bounds=bounds)

    def _stepped(self, meter: Meter) -> np.ndarray:
        """Which arcs have tiers under which a greater flow may be needed, or be cheaper."""
        return self._tiers.rising_from(self._arcs.weight, meter) > self._arcs.lower

    def _keep_to_one_way(self, meter: Meter) -> None:
        """Flow both ways at once would reach a tier of the edge, or of either end, by a trick."""
        arcs, graph, is_stepped = self._arcs, self._graph, self._stepped(meter)
        intake, back = arcs.of(INTAKE), arcs.of(BACK).start
        nodes = arcs.owners[intake][is_stepped[intake]]
        is_paired = np.isin(graph.tails, nodes) | np.isin(graph.heads, nodes)
        is_paired |= is_stepped[arcs.of(EDGE)]
        arcs.upper[back + np.flatnonzero(graph.tails == graph.heads)] = 0  # A loop has one way.
        edges = np.flatnonzero(is_paired & (graph.tails != graph.heads))
        self._exclusive = np.column_stack([edges, back + edges])

    def _refuse_falling_costs(self, meter: Meter) -> None:
        """Such a cost would be earned twice, by sending flow both ways."""
        arcs = self._arcs
        if (is_falling := falls(arcs, np.isin(arcs.kinds, (EDGE, INTAKE)), meter)).any():
            name = self._name(int(is_falling.argmax()))
            remedy = "give it a capacity within which it rises, or use a directed graph"
            raise ModelError(
                f"in an undirected graph no cost may fall, as that of {name} does: {remedy}"
            )

    def _joint_function(self, joint_cost: JointCost | None, back: slice) -> Function | None:
        """`back` are the variables that add to the edges' own."""
        if joint_cost is None:
            return None
        try:
            edges, fun = joint_cost
            wanted = [tuple(edge) for edge in edges]
        except (TypeError, ValueError):
            raise ModelError("joint_cost must be a pair (edges, function of their flows)") from None
        index = {edge: j for j, edge in enumerate(self.edges)}
        if not self._graph.is_directed:
            index |= {(v, u, *key): j for (u, v, *key), j in index.items()}
        for edge in wanted:
            if edge not in index:
                form = "(u, v, key)" if self._graph.is_multigraph else "(u, v)"
                raise ModelError(
                    f"joint_cost names {edge!r}, which is not an edge {form} of the graph"
                )
        if len(set(variables := [index[edge] for edge in wanted])) < len(wanted):
            raise ModelError("joint_cost names an edge twice")
        if back.start < back.stop and callable(fun):
            fun, variables = (
                partial(_of_both_ways, fun),
                variables + [back.start + j for j in variables],
            )
        return Function(fun, variables=variables)

    def _name(self, variable: int) -> str:
        return name_of_arc(self._graph, self._arcs, variable)

    def _row_name(self, row: int) -> str:
        nodes, inlets = self._graph.nodes, self._arcs.owners[self._arcs.of(INTAKE)]
        if row >= len(nodes) + len(inlets):
            return "the balance of all supplies and demands"
        return (
            f"the balance of node {nodes[row if row < len(nodes) else inlets[row - len(nodes)]]!r}"
        )

    def _edge_of(self, arc: int) -> tuple[Hashable, ...] | None:
        """The edge in the arc's direction, unless the arc stands for a node."""
        if (kind := self._arcs.kinds.item(arc)) not in (EDGE, BACK):
            return None
        edge = self.edges[self._arcs.owners.item(arc)]
        return edge if kind == EDGE else (edge[1], edge[0], *edge[2:])

    def _explain(self, meter: Meter) -> str:
        return explain(self._graph, self._arcs, self._explain_tiers(), meter)

    def _explain_tiers(self) -> str:
        """For a network that would have a flow if its tiers forbade no amount."""
        back = self._arcs.of(BACK).start
        return forbidden_amounts([gap for gap in self._tiers.gaps() if gap.arc < back], self._name)

    def _tidied(self, x: Vector) -> Vector:
        """An edge carries flow one way at a time, and a loop has only one."""
        if self._graph.is_directed or not self.edges:
            return x
        forth, back, intake = map(self._arcs.of, (EDGE, BACK, INTAKE))
        both, is_loop = np.minimum(x[forth], x[back]), self._graph.tails == self._graph.heads
        if not (both.any() or x[back][is_loop].any()):
            return x
        x = x.copy()
        x[forth], x[back] = x[forth] - both, np.where(is_loop, 0, x[back] - both)
        inflows = np.bincount(self._arcs.heads, x, len(self._arcs.demand))
        x[intake] = np.minimum(inflows[self._arcs.tails[intake]], x[intake])
        return x

    def _arc_flows(self, x: Vector) -> Vector:
        return np.asarray(x, np.float64) + 0.0

    def _telling(self, x: Vector) -> Vector:
        """Points that differ only in which commodity takes which way are one flow."""
        return self._arc_flows(x)

    def _as_flow(self, flows: Vector) -> Flow:
        flow: Flow = {node: {} for node in self._graph.nodes}
        ways = [(self.edges, flows.tolist())]
        if not self._graph.is_directed:
            reverse = [(v, u, *key) for u, v, *key in self.edges]
            back, is_loop = flows[self._arcs.of(BACK)], self._graph.tails == self._graph.heads
            forth = flows[: len(back)] + back * is_loop
            ways = [(reverse, back.tolist()), (self.edges, forth.tolist())]
        for edges, amounts in ways:
            for edge, amount in zip(edges, amounts, strict=False):
                if len(edge) == 2:
                    flow[edge[0]][edge[1]] = amount
                else:
                    flow[edge[0]].setdefault(edge[1], {})[edge[2]] = amount
        return flow

    def flow(self, x: Vector) -> Flow:
        """flow[u][v], or flow[u][v][key] for a multigraph, with the zeros included."""
        return self._as_flow(self._arc_flows(x))

    def flows(self, x: Vector) -> Sequence[Flow] | None:
        """Each commodity's own flow, or None if there are no commodities."""
        return None

    def _on_nodes(self, kind: int, amounts: Vector, is_listed: np.ndarray) -> dict[Hashable, float]:
        values, part = np.zeros(len(is_listed)), self._arcs.of(kind)
        values[self._arcs.owners[part]] = amounts[part]
        return {self._graph.nodes[v]: values.item(v) for v in np.flatnonzero(is_listed).tolist()}

    def supplied(self, x: Vector) -> dict[Hashable, float]:
        """What each node with a `supply` adds."""
        return self._on_nodes(SUPPLY, self._arc_flows(x), ~np.isnan(self._graph.supply))

    def unmet(self, x: Vector) -> dict[Hashable, float]:
        """What each node with a `penalty` goes without."""
        return self._on_nodes(UNMET, self._arc_flows(x), ~np.isnan(self._graph.penalty))

    def _totals(self, x: Vector) -> Vector:
        """For each arc, the amount to which its cost applies: an edge's is that of both ways."""
        totals, back = self._arc_flows(x), self._arcs.of(BACK)
        totals[self._arcs.owners[back]] += totals[back]
        return totals

    def _paid(self, flows: Vector, totals: Vector, meter: Meter) -> Vector:
        """What each arc pays. An edge that is used both ways shares its cost by the amounts."""
        arcs, back = self._arcs, self._arcs.of(BACK)
        used = [j for j in np.flatnonzero(totals[: back.start]).tolist() if j in arcs.costs]
        paid = arcs.weight * totals
        paid[used] += costs_at(
            [piece_for(arcs.costs[j], totals.item(j)) for j in used], meter, totals[used]
        )[0]
        paid[back], totals[back] = paid[arcs.owners[back]], totals[arcs.owners[back]]
        return paid * flows / np.where(totals == 0, 1, totals) + 0.0

    def graph(self, x: Vector) -> Any:
        """The edges in use, each with `flow` and `paid`. Nodes have what they pay, add and lack."""
        return self._used_graph(x, Meter())

    def _used_graph(self, x: Vector, meter: Meter) -> Any:
        flows, arcs, graph = self._arc_flows(x), self._arcs, self._graph
        used = nx.MultiDiGraph() if graph.is_multigraph else nx.DiGraph()
        paid = self._paid(flows, self._totals(x), meter)
        used.add_nodes_from(graph.nodes)
        which = np.flatnonzero(flows)
        columns = (column.tolist() for column in (which, flows[which], paid[which]))
        for arc, amount, cost in zip(*columns, strict=True):
            if edge := self._edge_of(arc):
                used.add_edge(*edge, flow=amount, paid=cost)
            elif arcs.kinds[arc] != SUPPLY:
                data = used.nodes[graph.nodes[arcs.owners[arc]]]
                data["paid"] = data.get("paid", 0.0) + cost
        nx.set_node_attributes(used, self.supplied(x), "supplied")
        nx.set_node_attributes(used, self.unmet(x), "unmet")
        return used


def _of_both_ways(fun: Callable[[Vector], float], flows: Vector) -> float:
    return fun(flows.reshape(2, -1).sum(axis=0))
