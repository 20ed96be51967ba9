"""Small networks, each with all the points among which its optimum lies."""

import itertools
import math
import warnings
from collections import Counter
from fractions import Fraction
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import Bounds

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, dot, draw_cost, floats, sum_of_costs
from studies.auditing.exact import Limit, Point, vertices

_MOST_PATHS = 8
_MOST_CELLS = 64

_Pieces = list[tuple[Limit, Limit, Any]]
"""The allowed ranges of an amount, each with its cost."""


def plain_network(draw: Draw, *, has_options: bool) -> tuple[sbb.Problem, Objective, set[Point]]:
    """A multigraph around a known flow, with loops, lower bounds and cycles that earn money.

    With `has_options`, some nodes have a supply or a penalty beside demands that cancel as decimals.
    """
    size, plain, G = draw.pick(2, 3, 4, 4, 5 - has_options), draw.chance(0.2), nx.MultiDiGraph()
    G.add_nodes_from(range(size))
    demand, has_only_fees = [Fraction(0)] * size, draw.chance(0.3)
    for _ in range(draw.pick(2, 4, 5, 6, 7) - 2 * has_options or 1):
        tail, head = draw.rng.choice(size, 2, replace=draw.chance(0.1)).tolist()
        flow = draw.amount(1, 9) * draw.chance(0.6)
        demand[head] += flow
        demand[tail] -= flow
        most = draw.pick(math.inf, math.inf, max(flow, draw.no_limit), flow + draw.amount(0, 4))
        price = draw.amount(-2 * (most < math.inf), 4, 0.2) * draw.chance(0.6)
        least, cost = flow * draw.chance(0.1), draw_cost(draw, 1, plain=plain)
        if has_only_fees:
            least, price, cost = (
                Fraction(0),
                abs(price),
                sbb.costs.FixedCharge(float(draw.amount(1, 9, 0.3))),
            )
        if draw.chance(0.15) or (most == math.inf and cost(1e15) < cost(1e14)):
            cost = None
        numbers = {"lower": float(least), "capacity": float(most), "weight": float(price)}
        G.add_edge(tail, head, exact=(least, most, price), cost=cost, **numbers)
    nx.set_node_attributes(G, dict(enumerate(map(float, demand))), "demand")
    edges = list(G.edges(data=True))
    rows = [[Fraction((v == node) - (u == node)) for u, v, _ in edges] for node in range(1, size)]
    if has_options:
        return _with_options(draw, G, demand)
    lower, upper, prices = zip(*(data["exact"] for *_, data in edges), strict=True)
    judge = sum_of_costs([data["cost"] for *_, data in edges], prices, 1)
    corners = vertices(rows, [*lower, *demand[1:]], [*upper, *demand[1:]])
    with warnings.catch_warnings(action="ignore"):  # It may cost nothing, or send nothing.
        problem = sbb.network.flow_problem(G)
    if draw.chance(0.3):  # As a matrix, with one row left out and others negated.
        signs = np.array([draw.pick(1, -1) for _ in rows])
        A, b = signs[:, None] * floats(rows), signs * floats(demand[1:])
        bounds = Bounds(floats(lower), floats(upper))
        problem = sbb.Problem(problem.objective, A_eq=A, b_eq=b, bounds=bounds)
    return problem, Objective(None, judge), corners


def _with_options(
    draw: Draw, G: Any, demand: list[Fraction]
) -> tuple[sbb.Problem, Objective, set[Point]]:
    """The points list the edges' flows, the supplies and the unmet demands."""
    arcs = [({u: -1} if u != v else {}) | {v: u != v} for u, v in G.edges()]
    exact = [data["exact"] for *_, data in G.edges(data=True)]
    for node in draw.rng.permutation(len(G))[: draw.pick(0, 1, 1)].tolist():
        needed = draw.pick(0, 0, max(-demand[node], 0), draw.amount(0, 3))
        most = needed + draw.pick(0, draw.amount(0, 9), draw.no_limit, math.inf)
        demand[node] += needed
        G.nodes[node].update(supply=float(most), demand=float(demand[node]))
        arcs.append({node: 1})
        exact.append((Fraction(0), most, Fraction(0)))
    for node in draw.rng.permutation(len(G))[: draw.pick(0, 1, 2)].tolist():
        G.nodes[node]["penalty"] = float(fine := draw.amount(0, 9, 0.3))
        arcs.append({node: 1 if demand[node] > 0 else -1})
        exact.append((Fraction(0), abs(demand[node]), fine))
    rows = [[Fraction(arc.get(node, 0)) for arc in arcs] for node in G]
    lower, upper, prices = zip(*exact, strict=True)
    each = [cost for *_, cost in G.edges(data="cost")] + [None] * (len(arcs) - len(G.edges))
    with warnings.catch_warnings(action="ignore"):  # Some keywords name nothing.
        problem = sbb.network.flow_problem(G, supply="supply", penalty="penalty")
    corners = vertices(rows, [*lower, *demand], [*upper, *demand])
    return problem, Objective(None, sum_of_costs(each, prices, 1)), corners


def tiered_network(draw: Draw) -> tuple[sbb.Problem, Objective, set[Point]]:
    """Sizes, discounts and least amounts on the edges and on one node, and flows that may circle.

    The points list the edges' loads and that node's intake. There is none if no flow exists.
    """
    while True:
        G, demand = _tiered_graph(draw)
        places = [*G.edges.values(), G.nodes[1]]
        ways = 1 if G.is_directed() else 2 ** len(G.edges)
        if ways * math.prod(len(data["pieces"]) for data in places) <= _MOST_CELLS:
            break
    corners: set[Point] = set()
    for ends in itertools.product(
        *({(u, v), (u, v) if G.is_directed() else (v, u)} for u, v in G.edges())
    ):
        rows = [[Fraction(v == 1) for _, v in ends]]
        rows += [
            [Fraction((v == node) - (u == node)) for u, v in ends] for node in range(1, len(G))
        ]
        for cell in itertools.product(*(data["pieces"] for data in places)):
            lower, upper, _ = zip(*cell, strict=True)
            found = vertices(rows, [*lower, *demand[1:]], [*upper, *demand[1:]])
            corners |= {(*x, dot(rows[0], x)) for x in found}

    def judge(x: Point) -> tuple[float, float]:
        """A point just below a corner keeps that corner's tiers."""
        terms = [float(data.get("price", 0) * at) for data, at in zip(places, x, strict=True)]
        for j, data in enumerate(places):
            at = min(corner[j] for corner in corners if corner[j] >= x[j])
            terms.append(min(f(float(x[j])) for a, b, f in data["pieces"] if a <= at <= b))
        return math.fsum(terms), 4 * sum(map(abs, terms))

    with warnings.catch_warnings(action="ignore"):  # It may send nothing.
        problem = sbb.network.flow_problem(G, node_cost="cost")
    return problem, Objective(None, judge), corners


def _tiered_graph(draw: Draw) -> tuple[Any, list[Fraction]]:
    """Around a known flow, on whose amounts some limits lie."""
    size, G = draw.pick(2, 3, 3, 4), draw.pick(nx.MultiGraph, nx.MultiDiGraph)()
    G.add_nodes_from(range(size))
    demand, intake, plain = [Fraction(0)] * size, Fraction(0), draw.chance(0.2)

    def priced(flow: Fraction, has_tiers: bool) -> dict[str, Any]:
        near = (draw.pick(flow, flow / 2, flow + draw.amount(0, 4)) for _ in range(draw.pick(1, 2)))
        inner = sorted({amount or draw.amount(1, 5) for amount in near}) * has_tiers
        end = draw.pick(math.inf, draw.no_limit + 2 * flow, flow + draw.amount(1, 9))
        limits = [Fraction(0), *(amount for amount in inner if amount < end), end]
        costs: list[Any] = []
        for right in limits[1:]:
            cost = draw_cost(draw, 1, plain=plain)
            if draw.chance(0.3) or (cost(1e15) < cost(1e14) and (right > 1e4 or not has_tiers)):
                cost = sbb.costs.Linear(float(draw.amount(0, 9, 0.3)))
            costs.append(None if has_tiers and draw.chance(0.25) else cost)
        if not has_tiers:
            return {"cost": costs[0], "pieces": [(Fraction(0), math.inf, costs[0])]}
        pieces: _Pieces = [(Fraction(0), Fraction(0), sbb.costs.Linear(0))]
        pieces += [piece for piece in zip(limits, limits[1:], costs, strict=False) if piece[2]]
        return {"cost": sbb.costs.Tiers(floats(limits), costs), "pieces": pieces}

    for k in range(draw.pick(2, 3, 3, 4, 5)):
        tail, head = draw.rng.choice(size, 2, replace=draw.chance(0.1)).tolist()
        flow, price = (
            draw.amount(1, 9) * draw.chance(0.7),
            draw.amount(0, 4, 0.2) * draw.chance(0.5),
        )
        demand[head] += flow
        demand[tail] -= flow
        intake += flow * (head == 1)
        data = priced(flow, k == 0 or draw.chance(0.4))
        G.add_edge(tail, head, price=price, weight=float(price), **data)
    G.nodes[1].update(priced(intake, draw.chance(0.4)))
    nx.set_node_attributes(G, dict(enumerate(map(float, demand))), "demand")
    return G, demand


def stated_graph(draw: Draw, *, commodities: bool) -> tuple[sbb.Problem, Objective, set[Point]]:
    """Undirected edges, node costs, and either plants and penalties or commodities.

    No cost falls, so the optimum is at a vertex of the amounts on the paths without a cycle. The
    points list the loads of the edges, the intakes and the unmet demands.
    """
    while True:
        G, orders = _graph(draw, commodities)
        if corners := _loads_at_vertices(G, orders):
            break
    keywords: dict[str, Any] = {"node_cost": "cost", "node_capacity": "capacity"}
    if commodities:
        keywords["commodities"] = [(u, v, float(amount)) for (u,), v, amount in orders]
    else:
        keywords |= {"supply": "supply", "penalty": "penalty"}
    with warnings.catch_warnings(action="ignore"):  # Some keywords name nothing.
        problem = sbb.network.flow_problem(G, **keywords)
    places = [*G.edges.values(), *G.nodes.values()]
    each = [data.get("cost") for data in places] + [None] * len(orders)
    prices = [data.get("price", 0) for data in places] + [G.nodes[v]["fine"] for _, v, _ in orders]
    return problem, Objective(None, sum_of_costs(each, prices, 1)), corners


def _graph(draw: Draw, commodities: bool) -> tuple[Any, list[tuple[list[int], int, Fraction]]]:
    """With the orders: the nodes that may send, the one that receives, and the amount."""
    size, plain, G = (
        draw.pick(2, 3, 4, 4, 5),
        draw.chance(0.2),
        draw.pick(nx.MultiGraph, nx.MultiDiGraph)(),
    )

    def rising() -> dict[str, Any]:
        cost = draw_cost(draw, 1, plain=plain)
        most = draw.pick(*[math.inf] * 4, draw.no_limit, draw.amount(0, 12))
        return {
            "cost": cost if cost(1e15) >= cost(1e14) else None,
            "most": most,
            "capacity": float(most),
        }

    for node in range(size):
        G.add_node(node, fine=0, **(rising() if draw.chance(0.25) else {"most": math.inf}))
    for _ in range(draw.pick(2, 3, 4, 5, 6)):
        ends, price = (
            draw.rng.choice(size, 2, replace=draw.chance(0.1)).tolist(),
            draw.amount(0, 4, 0.2),
        )
        price *= draw.chance(0.5)
        G.add_edge(*ends, price=price, weight=float(price), **rising())
    if commodities:
        pairs = (
            draw.rng.choice(size, 2, replace=False).tolist() for _ in range(draw.pick(1, 2, 3, 4))
        )
        return G, [([u], v, draw.amount(1, 9)) for u, v in pairs]
    plants, orders = draw.rng.choice(size, 2)[: draw.pick(1, 2)].tolist(), []
    for node in plants:
        limit = draw.pick(math.inf, draw.no_limit, draw.amount(0, 15))
        G.nodes[node].update(output=limit, supply=float(limit))
    for node in draw.rng.permutation(size)[: draw.pick(1, 2, 3)].tolist():
        orders.append((sorted(set(plants)), node, amount := draw.amount(1, 9)))
        G.nodes[node]["demand"] = float(amount)
        if draw.chance(0.5):
            G.nodes[node].update(fine=(fine := draw.amount(0, 5, 0.3)), penalty=float(fine))
    return G, orders


def _loads_at_vertices(G: Any, orders: list) -> set[Point]:
    """Empty if the network is infeasible, or has too many paths."""
    columns: list[Counter] = []
    for k, (senders, target, _) in enumerate(orders):
        for source in senders:
            for path in [[]] if source == target else nx.all_simple_edge_paths(G, source, target):
                edges = (e if G.is_directed() else (*sorted(e[:2]), e[2]) for e in path)
                fed = [source, ("output", source)] * ("output" in G.nodes[source])
                columns.append(Counter([("order", k), *edges, *(v for _, v, _ in path), *fed]))
        if "penalty" in G.nodes[target]:
            columns.append(Counter([("order", k), ("unmet", k)]))
    places = {**G.edges, **G.nodes}
    most = {place: data["most"] for place, data in places.items()}
    most |= {("output", v): data["output"] for v, data in G.nodes.items() if "output" in data}
    total = sum(amount for *_, amount in orders)
    limits = {place: (-math.inf, limit) for place, limit in most.items() if limit < total}
    limits |= {("order", k): (amount, amount) for k, (*_, amount) in enumerate(orders)}
    if not 0 < len(columns) <= _MOST_PATHS or len(limits) > 5:
        return set()
    rows = [[Fraction(column[place]) for column in columns] for place in limits]
    lower, upper = zip(*[(Fraction(0), math.inf)] * len(columns), *limits.values(), strict=True)
    listed = [*places, *(("unmet", k) for k in range(len(orders)))]
    loads = [[Fraction(column[place]) for column in columns] for place in listed]
    return {tuple(dot(row, x) for row in loads) for x in vertices(rows, lower, upper)}
