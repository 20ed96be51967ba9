"""Small networks with a catalogue of sizes on their edges, for plants or for commodities."""

import itertools
import math
import warnings
from fractions import Fraction
from typing import Any

import networkx as nx

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, floats
from studies.auditing.exact import Point
from studies.auditing.network_cases import _loads_at_vertices

_MOST_CELLS = 36


def sized_network(draw: Draw) -> tuple[sbb.Problem, Objective, set[Point]]:
    """A larger size costs more. So no cycle pays, and once each edge has its size as a capacity,
    the optimum is at a vertex of the amounts on the paths. The points begin with the edges' loads.
    """
    corners: set[Point] = set()
    while not corners:
        G, orders = _graph(draw)
        edges = list(G.edges.values())
        if math.prod(len(data["sizes"]) for data in edges) > _MOST_CELLS:
            continue
        for cell in itertools.product(*(data["sizes"] for data in edges)):
            for data, size in zip(edges, cell, strict=True):
                data["most"] = size
            corners |= _loads_at_vertices(G, orders)

    def judge(x: Point) -> tuple[float, float]:
        """A point just below a corner keeps that corner's sizes."""
        total = Fraction(0)
        for j, data in enumerate(edges):
            at = min(corner[j] for corner in corners if corner[j] >= x[j])
            fee = min(fee for size, fee in data["sizes"].items() if size >= at)
            total += fee * (at > 0) + data["price"] * x[j]
        return float(total), 4 * float(total)

    keywords = {}
    if len({source for (source,), _, _ in orders}) > 1 or draw.chance(0.3):
        keywords["commodities"] = [(u, v, float(amount)) for (u,), v, amount in orders]
    else:
        for node in G:
            needs = (amount * ((v == node) - (u == node)) for (u,), v, amount in orders)
            G.nodes[node]["demand"] = float(sum(needs))
    with warnings.catch_warnings(action="ignore"):
        return sbb.network.flow_problem(G, **keywords), Objective(None, judge), corners


def _graph(draw: Draw) -> tuple[Any, list[tuple[list[int], int, Fraction]]]:
    """Some sizes hold just the sum of some orders. Few edges have a choice, to keep vertices few."""
    nodes, G = draw.pick(3, 3, 4), draw.pick(nx.MultiGraph, nx.MultiDiGraph)()
    G.add_nodes_from(range(nodes), most=math.inf)
    orders, has_one_source = [], draw.chance(0.6)
    for _ in range(draw.pick(2, 2, 3)):
        source = 0 if has_one_source else int(draw.rng.integers(nodes))
        target = (source + int(draw.rng.integers(1, nodes))) % nodes
        orders.append(([source], target, draw.amount(1, 5)))
    total, limited = sum(amount for *_, amount in orders), 5 - len(orders)
    for k in range(draw.pick(3, 4, 5)):
        near = (sum(amount for *_, amount in orders if draw.chance(0.5)) for _ in range(2))
        sizes = {draw.pick(amount, amount, draw.amount(0, 6)) for amount in near if k < limited}
        end = draw.pick(total, total + draw.amount(1, 5), max(total, draw.no_limit), math.inf)
        sizes = sorted({size for size in sizes if 0 < size < end} | {end})
        fees = list(itertools.accumulate(draw.amount(1, 9, 0.2) for _ in sizes))
        price = draw.amount(0, 3, 0.2) * draw.chance(0.4)
        cost = sbb.costs.Tiers(floats([0, *sizes]), map(sbb.costs.FixedCharge, floats(fees)))
        data = {"sizes": dict(zip(sizes, fees, strict=True)), "price": price}
        ends = draw.rng.choice(nodes, 2, replace=False).tolist()
        G.add_edge(*ends, cost=cost, weight=float(price), **data)
    return G, orders
