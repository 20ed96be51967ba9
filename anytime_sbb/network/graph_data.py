"""Reads a networkx graph into arrays. Labels become indices here, once."""

import math
import numbers
from collections.abc import Hashable, Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.cost_list import NO_CURVE, CostList
from anytime_sbb.network import keywords
from anytime_sbb.network.edge_lists import EdgeList, edges_of
from anytime_sbb.network.keywords import Keywords
from anytime_sbb.tolerances import INFINITY


class ImpossibleEdge(ModelError, nx.NetworkXUnfeasible):
    """Crossed bounds, which networkx reports as infeasible."""


class GraphData(NamedTuple):
    """A node without a supply or a penalty has NaN there."""

    nodes: list[Hashable]
    edges: EdgeList
    """In the graph's own order."""
    is_directed: bool
    is_multigraph: bool
    tails: Indices
    heads: Indices
    lower: Vector
    upper: Vector
    weight: Vector
    costs: CostList
    demand: Vector
    supply: Vector
    penalty: Vector
    node_capacity: Vector
    node_costs: CostList


class _Items(NamedTuple):
    """The nodes or the edges, with their attributes."""

    kind: str
    labels: Sequence
    attributes: list[dict]
    present: dict[Hashable, None]
    """The names that any of them has."""
    meter: Meter

    @classmethod
    def of(cls, kind: str, labels: Sequence, attributes: list[dict], meter: Meter) -> "_Items":
        present = dict.fromkeys(chain.from_iterable(meter.ticking(attributes)))
        return cls(kind, labels, attributes, present, meter)

    def values(self, name: Hashable, default: Any = None) -> list:
        return [data.get(name, default) for data in self.meter.ticking(self.attributes)]

    def fault(self, j: int, name: Hashable, wanted: str) -> ModelError:
        found = self.attributes[j].get(name)
        return ModelError(
            f"{name!r} of {self.kind} {self.labels[j]!r} must be {wanted}, not {found!r}"
        )

    def numbers(self, name: Hashable, default: float, *, may_be_blank: bool = True) -> Vector:
        """NaN is what pandas makes of an empty cell. Only a limit or a penalty may be infinite."""
        if name is None or name not in self.present:
            return np.full(len(self.labels), default)
        values = self.values(name, default)
        if type(None) in (types := set(map(type, values))):
            values = [default if value is None else value for value in values]
        is_bad = np.zeros(len(values), bool)
        if kinds := {kind for kind in types - {type(None)} if not _is_number(kind)}:
            is_bad = np.array([type(value) in kinds for value in values])
            values = [math.nan if type(value) in kinds else value for value in values]
        self.meter.tick()
        array = np.array(values, np.float64)
        array[np.isnan(array) & may_be_blank] = default
        is_bad |= ~np.isfinite(array) if math.isfinite(default) else array == -math.inf
        if is_bad.any():
            raise self.fault(int(is_bad.argmax()), name, "a finite number")
        return array if math.isfinite(default) else np.where(array >= INFINITY, math.inf, array)

    def amounts(self, name: Hashable, default: float) -> Vector:
        if ((array := self.numbers(name, default)) < 0).any():
            raise self.fault(int((array < 0).argmax()), name, "at least 0")
        return array

    def curves(self, name: Any, remedy: str) -> tuple[list, Indices]:
        """The costs, and whose they are."""
        if callable(name):
            return [name] * len(self.labels), np.arange(len(self.labels))
        values = self.values(name) if name is not None and name in self.present else []
        is_curve = np.fromiter(map(callable, self.meter.ticking(values)), bool, len(values))
        if is_curve.all():
            return values, np.arange(len(values))
        odd_types = set(map(type, compress(values, (~is_curve).data))) - {type(None)}
        for j, cost in enumerate(values if odd_types else ()):
            if not (
                cost is None or callable(cost) or (isinstance(cost, float) and math.isnan(cost))
            ):
                error = self.fault(j, name, "a function or one of anytime_sbb.costs")
                raise ModelError(f"{error}; {remedy}")
        return list(compress(values, is_curve.data)), np.flatnonzero(is_curve)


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
    listed, on_edges = edges_of(G, meter)
    edges = _Items.of("edge", listed, on_edges, meter)
    nodes = _Items.of("node", listed.nodes, [data for _, data in G.nodes(data=True)], meter)
    carried = G.graph.get(keywords.CARRIED, ())
    places = ((items.attributes, items.present) for items in (nodes, edges))
    doubts += keywords.doubts_about_attributes(names, *places, carried=carried)
    remedy = "a charge for opening is FixedCharge(8), and a price Linear(8)"
    data = GraphData(
        *(listed.nodes, listed, G.is_directed(), G.is_multigraph(), listed.tails, listed.heads),
        *_ranges(edges, names),
        *_edge_costs(edges, names, doubts),
        nodes.numbers(names.demand, 0.0, may_be_blank=False),
        nodes.amounts(names.supply, math.nan),
        nodes.numbers(names.penalty, math.nan),
        nodes.amounts(names.node_capacity, math.inf),
        CostList.of(*nodes.curves(names.node_cost, remedy), meter.tick),
    )
    is_priced = data.costs or data.node_costs or data.weight.any() or has_costs
    if listed and not is_priced and np.isnan(data.penalty).all():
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


def _edge_costs(edges: _Items, names: Keywords, doubts: list[str]) -> tuple[Vector, CostList]:
    """Each edge's price for a unit, and scale·cost + fixed."""
    priced = curved = edges
    if names.weight == names.cost:  # Numbers are then prices, and functions are curves.
        each = [(data, callable(data.get(names.cost))) for data in edges.attributes]
        priced = edges._replace(attributes=[{} if is_curve else data for data, is_curve in each])
        curved = edges._replace(attributes=[data if is_curve else {} for data, is_curve in each])
    remedy = f"for a price of each unit, pass weight={names.cost!r}"
    curves, owners = curved.curves(names.cost, remedy)
    factors = _factors(owners, edges, names.scale, doubts)
    fees = edges.numbers(names.fixed, 0.0)
    if fees.any():
        by_edge, has_cost = np.full(len(fees), NO_CURVE), fees != 0
        by_edge[owners], has_cost[owners] = np.fromiter(curves, object, len(curves)), True
        curves, owners = by_edge[has_cost].tolist(), np.flatnonzero(has_cost)
    costs = CostList.of(curves, owners, edges.meter.tick)
    if names.scale is not None or fees.any():
        costs = costs.priced(factors[owners], fees[owners], edges.meter.tick)
    return priced.numbers(names.weight, 0.0, may_be_blank=False), costs


def _factors(owners: Indices, edges: _Items, name: Hashable, doubts: list[str]) -> Vector:
    """Those of the edges that own a cost. Any other has NaN."""
    factors = np.full(len(edges.labels), math.nan)
    if name is None:
        return factors
    factors[owners] = edges.numbers(name, math.nan)[owners]
    if not len(owners):
        doubts.append(f"scale={name!r} has no cost to multiply: add cost=Power(1, 0.5)")
    elif 0 < len(lacking := owners[np.isnan(factors[owners])]) < len(owners):
        doubts.append(f"edge {edges.labels[lacking[0]]!r} has no {name!r}, and takes 1")
    if len(infinite := np.flatnonzero(np.isinf(factors))):
        raise edges.fault(infinite.item(0), name, "a finite number")
    return factors
