"""A graph with stated commodities as a `Problem`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector, in_order
from anytime_sbb.incidence import Routing
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.model.statement.checks import as_number
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.network.commodity_flows import CommodityFlows
from anytime_sbb.network.expansion import BACK
from anytime_sbb.network.flow_limits import falls, incidence
from anytime_sbb.network.graph_data import GraphData
from anytime_sbb.network.graph_problem import FlowProblem, JointCost
from anytime_sbb.network.infeasibility import listed
from anytime_sbb.tolerances import PRIMAL, ROUNDING

_MOST_VARIABLES = 20_000_000


class CommodityProblem(FlowProblem):
    """Variable j is the total on `edges[j]`. The commodities of one source share their variables."""

    _routing: Routing

    def __init__(
        self, graph: GraphData, joint_cost: JointCost | None, stated: tuple, meter: Meter
    ) -> None:
        self._stated: tuple[Indices, Indices, Vector] = stated
        super().__init__(graph, joint_cost, meter)

    def _state(self, joint_cost: JointCost | None, meter: Meter) -> None:
        arcs, (sources, targets, amounts) = self._arcs, self._stated
        size, nodes, is_sent = arcs.of(BACK).start, len(arcs.demand), sent(self._stated)
        if (arcs.lower < 0).any():
            name = self._name(int(arcs.lower.argmin()))
            raise ModelError(f"{name} has a negative lower bound, which commodities cannot use")
        is_stepped = self._stepped(meter)
        if is_stepped.any() and not self._graph.is_directed:
            cause = "forbid or discount amounts, which a commodity could reach by going to and fro"
            remedy = "use a directed graph, or Tiers that rise from zero without a gap"
            name = self._name(int(is_stepped.argmax()))
            raise ModelError(f"the Tiers of {name} {cause} on an undirected edge: {remedy}")
        origins, rows = np.unique(sources[is_sent], return_inverse=True)
        if (count := len(origins) * len(arcs.tails)) > _MOST_VARIABLES:
            remedy = f"the limit is {_MOST_VARIABLES:,}, so merge nearby sources"
            raise ModelError(f"the commodities' sources times the arcs are {count:,}; {remedy}")
        wanted = sparse.coo_array(
            (amounts[is_sent], (rows, targets[is_sent])), (len(origins), nodes)
        )
        wanted.sum_duplicates()
        links = np.append(np.arange(size), arcs.owners[size:])
        pairs = wanted.row.astype(np.int64), wanted.col.astype(np.int64), wanted.data
        self._routing = Routing(arcs.tails, arcs.heads, links, nodes, origins, *pairs)

        demand, supplies = wanted.toarray(), wanted.sum(axis=1)
        demand[np.arange(len(origins)), origins] = -supplies
        places = np.tile(links, len(origins)), np.arange(count)
        totals = [-sparse.identity(size), sparse.csr_array((np.ones(count), places), (size, count))]
        balances = [None, sparse.kron(sparse.identity(len(origins)), incidence(arcs))]
        joint = self._joint_function(joint_cost, slice(0, 0))
        if joint or arcs.lower.any() or falls(arcs, arcs.kinds != BACK, meter).any():
            supplies = np.full(len(origins), np.inf)  # A cycle may be worth its flow.
        circling = self._tiers.rising_from(arcs.weight, meter)[is_stepped].sum()
        most = np.minimum(arcs.upper[:size], (supplies.sum() + circling) * (1 + ROUNDING))
        each = np.minimum((supplies[:, None] + circling) * (1 + ROUNDING), arcs.upper)
        upper = np.append(most, each)
        bounds = np.column_stack([np.append(arcs.lower[:size], np.zeros(count)), upper])
        costs = {j: cost for j, cost in arcs.costs.items() if j < size}
        objective = Separable(costs, np.append(arcs.weight[:size], np.zeros(count)))
        matrix = sparse.bmat([totals, balances], format="csr")
        self._pose(objective, joint, matrix, np.append(np.zeros(size), demand), bounds)

    def _name(self, variable: int) -> str:
        size = self._arcs.of(BACK).start  # A refusal may come before there is a routing.
        return super()._name(
            variable if variable < size else (variable - size) % len(self._arcs.tails)
        )

    def _row_name(self, row: int) -> str:
        if row < (size := self._routing.size):
            return f"the total of {self._name(row)}"
        return super()._row_name((row - size) % self._routing.nodes)

    def _tidied(self, x: Vector) -> Vector:
        return x

    def _trees(self) -> tuple[np.ndarray, Any]:
        """For each source the parents in a tree of fewest arcs, and 1 + the arc between two nodes."""
        routing, usable = self._routing, np.flatnonzero(self._arcs.upper > 0)
        keys = routing.tails[usable] * routing.nodes + routing.heads[usable]
        usable = usable[np.unique(keys, return_index=True)[1]]
        ends = routing.tails[usable].astype(np.int32), routing.heads[usable].astype(np.int32)
        numbers = sparse.csr_array((usable + 1, ends), (routing.nodes, routing.nodes))
        return csgraph.dijkstra(numbers, True, routing.sources, True, unweighted=True)[1], numbers

    def _guess(self) -> Vector | None:
        routing, (parents, numbers) = self._routing, self._trees()
        rows, nodes, amounts = routing.rows, routing.targets, routing.amounts
        if (parents[rows, nodes] < 0).any():
            return None
        flows = np.zeros((len(routing.sources), len(routing.tails)))
        while len(rows):
            before = parents[rows, nodes]
            np.add.at(flows, (rows, np.ravel(numbers[before, nodes]) - 1), amounts)
            is_under_way = before != routing.sources[rows]
            rows, nodes, amounts = rows[is_under_way], before[is_under_way], amounts[is_under_way]
        return np.clip(routing.point(flows), self.lower, self.upper)

    def _explain(self, meter: Meter) -> str:
        """By the least total by which the edges and nodes would have to pass their limits."""
        routing, nodes, size = self._routing, self._graph.nodes, self._routing.size
        if (is_cut_off := self._trees()[0][routing.rows, routing.targets] < 0).any():
            k = is_cut_off.argmax()
            source, target = nodes[routing.sources[routing.rows[k]]], nodes[routing.targets[k]]
            return f"no path leads from {source!r} to {target!r}"
        excess = sparse.eye(len(self.row_upper), size)
        bounds = np.tile([0, np.inf], (self.n + 2 * size, 1))
        bounds[:size] = np.column_stack([self.lower, self.upper])[:size]
        cost, matrix = np.repeat([0, 1], [self.n, 2 * size]), [self.matrix, -excess, excess]
        lower, upper = (np.append(side, self.row_upper) for side in bounds.T)
        x = LinearProgram(in_order(sparse.hstack(matrix)), lower, upper, meter).minimize(cost)[1]
        misses = x[self.n :].reshape(2, size).sum(axis=0)
        if misses.max() <= PRIMAL * routing.amounts.min() and (sentence := self._explain_tiers()):
            return sentence
        missed = np.flatnonzero(misses > PRIMAL * misses.max()).tolist()
        places = listed([self._name(j) for j in missed], str)
        return f"the commodities miss the limits by {misses.sum():.10g} in all, as at {places}"

    def _arc_flows(self, x: Vector) -> Vector:
        """Under tiers they follow the totals, since the rounding of a sum could pass a limit."""
        links, arcs = self._routing.links, self._tiers.arcs
        flows = self._routing.flows(np.asarray(x, np.float64)).sum(axis=0)
        sums = np.bincount(links, flows)[links[arcs]]
        flows[arcs] = flows[arcs] / np.where(sums == 0, 1, sums) * np.asarray(x)[links[arcs]]
        return flows

    def _totals(self, x: Vector) -> Vector:
        totals, arcs = super()._totals(x), self._tiers.arcs
        totals[arcs] = np.asarray(x)[self._routing.links[arcs]]
        return totals

    def flows(self, x: Vector) -> CommodityFlows:
        """Each commodity's own flow, in the order in which they were given."""
        return CommodityFlows(self._routing, np.array(x, np.float64), self._stated, self)


def sent(stated: tuple[Indices, Indices, Vector]) -> np.ndarray:
    sources, targets, amounts = stated
    return (sources != targets) & (amounts > 0)


def read_commodities(commodities: Any, graph: GraphData) -> tuple[Indices, Indices, Vector]:
    """The sources, targets and amounts."""
    form = "commodities must list triples (source, target, amount)"
    if not isinstance(commodities, Iterable) or isinstance(commodities, str | dict):
        raise ModelError(f"{form}, and not be a {type(commodities).__name__}")
    for name in ("supply", "penalty"):
        if not np.isnan(getattr(graph, name)).all():
            raise ModelError(f"{name} does not go with commodities, each of which is sent in full")
    if hasattr(commodities, "itertuples"):
        commodities = commodities.itertuples(index=False, name=None)
    index, rows = {node: i for i, node in enumerate(graph.nodes)}, []
    for item in commodities:
        try:
            source, target, amount = item
            unknown = [end for end in (source, target) if end not in index]
        except (TypeError, ValueError):
            raise ModelError(f"{form}, unlike {item!r}") from None
        if unknown:
            raise ModelError(f"the commodity {item!r} names {unknown[0]!r}, which is not a node")
        if as_number(amount, f"the amount from {source!r} to {target!r}") < 0:
            raise ModelError(f"the commodity {item!r} has a negative amount; swap its ends")
        rows.append((index[source], index[target], amount))
    sources, targets, amounts = np.array(rows, np.float64).reshape(-1, 3).T
    stated = sources.astype(np.int64), targets.astype(np.int64), amounts
    if not sent(stated).any():
        raise ModelError("commodities is empty, or sends nothing from one node to another")
    if not graph.edges:
        raise ModelError("the graph has no edge for the commodities")
    return stated
