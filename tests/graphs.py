"""Networks for tests and studies."""

import json

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from anytime_sbb import costs


def delaunay_network(size, seed=0, make_cost=lambda length: costs.Power(length, 0.5)):
    """Random points, arcs both ways, 1 to 5 sources, demands of 1 to 19, cost length·√flow."""
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(size=(size, 2)), rng.integers(1, 20, size)
    sources = 1 + seed % 5
    demand[:sources] = -rng.multinomial(demand[sources:].sum(), np.full(sources, 1 / sources))
    G = nx.DiGraph()
    G.add_nodes_from((i, {"demand": int(demand[i]), "pos": points[i]}) for i in range(size))
    for a, b, c in Delaunay(points).simplices.tolist():
        for u, v in ((a, b), (b, a), (b, c), (c, b), (a, c), (c, a)):
            length = float(np.linalg.norm(points[u] - points[v]))
            G.add_edge(u, v, length=length, cost=make_cost(length))
    return G


def transportation(sources, sinks, seed=0):
    """Fixed-charge transportation: fees of 200 to 800, unit prices of 1 to 10, demands of 1 to 19."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 20, sinks)
    supply = rng.multinomial(demand.sum(), np.full(sources, 1 / sources))
    G = nx.DiGraph()
    G.add_nodes_from(enumerate({"demand": int(amount)} for amount in [*-supply, *demand]))
    for i in range(sources):
        for j in range(sources, sources + sinks):
            G.add_edge(i, j, cost=costs.FixedCharge(rng.uniform(200, 800), rng.uniform(1, 10)))
    return G


def load_network(path):
    """A graph and its published optimum, from a JSON file of the public instances."""
    data = json.loads(path.read_text())
    G = nx.MultiDiGraph()
    G.add_nodes_from((node["id"], {"demand": node["demand"]}) for node in data["nodes"])
    for arc in data["arcs"]:
        terms = arc["cost"]
        cost = costs.FixedCharge(terms.get("fixed", 0), terms.get("linear", 0))
        cost += costs.Quadratic(terms.get("quadratic", 0))
        G.add_edge(arc["u"], arc["v"], capacity=arc["capacity"], cost=cost)
    return G, data["optimum"]


def graph(demands, edges, kind=nx.DiGraph):
    G = kind()
    G.add_nodes_from((node, {"demand": demand}) for node, demand in demands.items())
    G.add_edges_from(edges)
    return G


def hub(make=costs.Power):
    prices = {"sa": 5, "sb": 5, "sh": 4.5, "ha": 1, "hb": 1}
    edges = [(u, v, {"cost": make(price, 0.5)}) for (u, v), price in prices.items()]
    return graph({"s": -16, "a": 8, "b": 8}, edges)


def random_graph(rng, nodes, edges, unit=1):
    """A multigraph with loops, negative weights and labels of several types."""
    labels = [(i, "x") if i % 3 else str(i) for i in range(nodes)]
    demand = rng.integers(-4, 5, nodes) * (rng.random(nodes) < 0.6)
    demand[0] -= demand.sum()
    G = graph(dict(zip(labels, (unit * demand).tolist(), strict=True)), [], nx.MultiDiGraph)
    for u, v in rng.integers(nodes, size=(edges, 2)):
        limit = {"capacity": unit * int(rng.integers(0, 9))} if rng.random() < 0.7 else {}
        G.add_edge(labels[u], labels[v], weight=int(rng.integers(-2, 9)), **limit)
    return G
