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
