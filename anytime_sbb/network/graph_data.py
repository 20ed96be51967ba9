"""Reads a networkx graph into arrays. Labels become indices here, once."""

import math
import numbers
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.library_costs import FixedCharge, times
from anytime_sbb.network import keywords
from anytime_sbb.network.keywords import Keywords
from anytime_sbb.tolerances import INFINITY

Costs = dict[int, Callable[[float], float]]


class ImpossibleEdge(ModelError, nx.NetworkXUnfeasible):
    """Crossed bounds, which networkx reports as infeasible."""


class GraphData(NamedTuple):
    """A node without a supply or a penalty has NaN there."""

    nodes: list[Hashable]
    edges: list[tuple[Hashable, ...]]
    """(u, v), or (u, v, key) in a multigraph, in the graph's own order."""
    is_directed: bool
    is_multigraph: bool
    tails: Indices
    heads: Indices
    lower: Vector
    upper: Vector
    weight: Vector
    costs: Costs
    demand: Vector
    supply: Vector
    penalty: Vector
    node_capacity: Vector
    node_costs: Costs


class _Items(NamedTuple):
    """The nodes or the edges, with their attributes."""

    kind: str
    labels: list
    attributes: list[dict]
    meter: Meter

    def values(self, name: Hashable) -> list:
        self.meter.tick()
        return [None] * len(self.labels) if name is None else [d.get(name) for d in self.attributes]

    def fault(self, j: int, name: Hashable, wanted: str) -> ModelError:
        found = self.attributes[j].get(name)
        return ModelError(
            f"{name!r} of {self.kind} {self.labels[j]!r} must be {wanted}, not {found!r}"
        )

    def numbers(self, name: Hashable, default: float, *, may_be_blank: bool = True) -> Vector:
        """NaN is what pandas makes of an empty cell. Only a limit or a penalty may be infinite."""
        if name is None:
            return np.full(len(self.labels), default)
        values = [default if value is None else value for value in self.values(name)]
        kinds = {kind for kind in set(map(type, values)) if not _is_number(kind)}
        array = np.array([math.nan if type(v) in kinds else v for v in values], np.float64)
        is_bad = np.array([type(v) in kinds for v in values], bool) if kinds else array < -math.inf
        array[np.isnan(array) & may_be_blank] = default
        is_bad |= ~np.isfinite(array) if math.isfinite(default) else array == -math.inf
        if is_bad.any():
            raise self.fault(int(is_bad.argmax()), name, "a finite number")
        return array if math.isfinite(default) else np.where(array >= INFINITY, math.inf, array)

    def amounts(self, name: Hashable, default: float) -> Vector:
        if ((array := self.numbers(name, default)) < 0).any():
            raise self.fault(int((array < 0).argmax()), name, "at least 0")
        return array

    def costs(self, name: Any, remedy: str) -> Costs:
        if callable(name):
            return dict.fromkeys(range(len(self.labels)), name)
        costs = {j: cost for j, cost in enumerate(self.values(name)) if cost is not None}
        for j, cost in costs.items():
            if not callable(cost) and not (isinstance(cost, float) and math.isnan(cost)):
                error = self.fault(j, name, "a function or one of anytime_sbb.costs")
                raise ModelError(f"{error}; {remedy}")
        return {j: cost for j, cost in costs.items() if callable(cost)}


def _is_number(kind: type) -> bool:
    return issubclass(kind, numbers.Number | np.bool_) and kind not in (complex, np.complex128)


def read_graph(
    G: Any, names: Keywords, doubts: list[str], meter: Meter, *, has_costs: bool
) -> GraphData:
    """It adds to the `doubts`. With `has_costs`, the caller has costs of its own."""
    if not isinstance(G, nx.Graph):
        raise ModelError(f"expected a networkx graph, not {type(G).__name__}")
    names = names.completed(G)
    for keyword, name in names._asdict().items():
        if not isinstance(name, Hashable) or (callable(name) and "cost" not in keyword):
            raise ModelError(f"{keyword}= takes the name of an attribute, not {name!r}")
    listed = G.edges(keys=True, data=True) if G.is_multigraph() else G.edges(data=True)
    rows = list(meter.ticking(listed))
    edges = _Items("edge", [row[:-1] for row in rows], [row[-1] for row in rows], meter)
    nodes = _Items("node", list(G), [data for _, data in G.nodes(data=True)], meter)
    index = {node: i for i, node in enumerate(nodes.labels)}
    tails, heads = (
        np.array([index[edge[end]] for edge in meter.ticking(rows)], np.int64) for end in (0, 1)
    )
    carried = G.graph.get(keywords.CARRIED, ())
    doubts += keywords.doubts_about_attributes(names, nodes.attributes, edges.attributes, carried)
    data = GraphData(
        *(nodes.labels, edges.labels, G.is_directed(), G.is_multigraph(), tails, heads),
        *_ranges(edges, names),
        *_edge_costs(edges, names, doubts),
        nodes.numbers(names.demand, 0.0, may_be_blank=False),
        nodes.amounts(names.supply, math.nan),
        nodes.numbers(names.penalty, math.nan),
        nodes.amounts(names.node_capacity, math.inf),
        nodes.costs(
            names.node_cost, "a charge for opening is FixedCharge(8), and a price Linear(8)"
        ),
    )
    is_priced = data.costs or data.node_costs or data.weight.any() or has_costs
    if rows and not is_priced and np.isnan(data.penalty).all():
        remedy = keywords.remedy_for_no_cost(
            edges.attributes, names, is_read=keywords.NEEDED in G.graph
        )
        doubts.append(f"the network costs nothing, so every flow is optimal: {remedy}")
    return data


def _ranges(edges: _Items, names: Keywords) -> tuple[Vector, Vector]:
    lower, upper = edges.numbers(names.lower, 0.0), edges.numbers(names.capacity, math.inf)
    if (lower > upper).any():
        j = int((lower > upper).argmax())
        crossed = f"has the capacity {upper[j]:g}, below its lower bound {lower[j]:g}"
        raise ImpossibleEdge(f"edge {edges.labels[j]!r} {crossed}")
    return lower, upper


def _edge_costs(edges: _Items, names: Keywords, doubts: list[str]) -> tuple[Vector, Costs]:
    """Each edge's price for a unit, and scale·cost + fixed."""
    priced = curved = edges
    if names.weight == names.cost:  # Numbers are then prices, and functions are curves.
        each = [(data, callable(data.get(names.cost))) for data in edges.attributes]
        priced = edges._replace(attributes=[{} if is_curve else data for data, is_curve in each])
        curved = edges._replace(attributes=[data if is_curve else {} for data, is_curve in each])
    costs = curved.costs(names.cost, f"for a price of each unit, pass weight={names.cost!r}")
    if names.scale is not None:
        factors = edges.numbers(names.scale, math.nan).tolist()
        if not costs:
            doubts.append(f"scale={names.scale!r} has no cost to multiply: add cost=Power(1, 0.5)")
        elif 0 < len(lacking := [j for j in costs if math.isnan(factors[j])]) < len(costs):
            doubts.append(f"edge {edges.labels[lacking[0]]!r} has no {names.scale!r}, and takes 1")
        for j, cost in edges.meter.ticking(costs.items()):
            if math.isinf(factors[j]):
                raise edges.fault(j, names.scale, "a finite number")
            costs[j] = cost if math.isnan(factors[j]) else times(cost, factors[j])
    fees = edges.numbers(names.fixed, 0.0)
    for j, fee in edges.meter.ticking(
        zip(np.flatnonzero(fees).tolist(), fees[fees != 0].tolist(), strict=True)
    ):
        costs[j] = FixedCharge(fee) + costs.get(j, 0)
    return priced.numbers(names.weight, 0.0, may_be_blank=False), costs
