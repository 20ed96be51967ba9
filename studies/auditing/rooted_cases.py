"""Networks with one source and no capacity: Steiner trees, houses that may go without, and depots."""

import itertools
import math
import warnings
from fractions import Fraction
from typing import Any

import networkx as nx

import anytime_sbb as sbb
from studies.auditing.draws import Draw, Objective, draw_cost, sum_of_costs
from studies.auditing.exact import Point

_MOST_PLANS = 600


def rooted_network(draw: Draw) -> tuple[sbb.Problem, Objective, set[Point]]:
    """No cycle pays, so some optimum is a tree. The points list the flows and the unmet demands."""
    while True:
        G = _graph(draw)
        optional = [node for node, fine in G.nodes(data="fine") if fine is not None]
        plans = 2 ** len(optional) * math.prod(max(degree, 1) for _, degree in G.in_degree)
        if plans <= _MOST_PLANS and (corners := _trees(G, optional)):
            break
    each = [cost for *_, cost in G.edges(data="cost")] + [None] * len(optional)
    prices = [price for *_, price in G.edges(data="price")] + [G.nodes[v]["fine"] for v in optional]
    with warnings.catch_warnings(action="ignore"):  # Some keywords name nothing.
        problem = sbb.network.flow_problem(G, supply="supply", penalty="penalty")
    return problem, Objective(None, sum_of_costs(each, prices, 1)), corners


def _graph(draw: Draw) -> Any:
    """Node 0 feeds the hubs, and each sink has a few of them to choose from."""
    G, hubs, has_curves = nx.MultiDiGraph(), draw.pick(2, 3, 3, 4), draw.chance(0.3)
    costed, has_prices, has_fines = draw.pick(0.0, 0.0, 1.0), draw.chance(0.7), draw.chance(0.4)
    revenue, has_detours = draw.amount(0, 5, 0.1) * draw.chance(0.3), draw.chance(0.5)
    G.add_node(0, supply=draw.pick(math.inf, 1e15))

    def add(tail: int, head: int, *, has_fee: bool) -> None:
        price, cost = draw.amount(0, 3, 0.1) * has_prices * draw.chance(0.7), None
        price -= revenue * (tail <= hubs < head and not has_detours)
        if has_fee:
            cost = sbb.costs.FixedCharge(float(draw.amount(3, 9, 0.1)))
            if has_curves and (curve := draw_cost(draw, 1, plain=False))(1e15) >= curve(1e14):
                cost += curve
        G.add_edge(tail, head, cost=cost, price=price, weight=float(price))

    for hub in range(1, hubs + 1):
        add(draw.pick(0, 0, hub - 1), hub, has_fee=True)
    for sink in range(hubs + 1, hubs + 1 + draw.pick(2, 3, 4, 5)):
        G.add_node(sink, amount=(amount := draw.amount(1, 5)), demand=float(amount))
        if has_fines and draw.chance(0.6):
            G.nodes[sink].update(fine=(fine := draw.amount(0, 6, 0.1)), penalty=float(fine))
        for hub in draw.rng.permutation(hubs)[: draw.pick(1, 2, 2, 2, 3)].tolist():
            add(hub + 1, sink, has_fee=draw.chance(costed))
    for _ in range(draw.pick(1, 3) * has_detours):
        add(*(1 + draw.rng.permutation(len(G) - 1)[:2]).tolist(), has_fee=draw.chance(0.7))
    return G


def _trees(G: Any, optional: list[int]) -> set[Point]:
    edges, corners = list(G.edges(keys=True)), set()
    amounts = {node: amount for node, amount in G.nodes(data="amount") if amount}
    for arcs in itertools.product(*(G.in_edges(node, keys=True) for node in G if node)):
        into, paths = {arc[1]: arc for arc in arcs}, {}
        for sink in amounts:
            path = [into[sink]]
            while path[-1][0] and len(path) <= len(G):
                path.append(into[path[-1][0]])
            paths[sink] = path
        if any(path[-1][0] for path in paths.values()):
            continue
        for are_unmet in itertools.product((False, True), repeat=len(optional)):
            flows, unmet = (
                dict.fromkeys(edges, Fraction(0)),
                dict(zip(optional, are_unmet, strict=True)),
            )
            for sink, path in paths.items():
                for arc in [] if unmet.get(sink) else path:
                    flows[arc] += amounts[sink]
            corners.add((*flows.values(), *(amounts[node] * unmet[node] for node in optional)))
    return corners
