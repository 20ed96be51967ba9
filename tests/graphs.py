"""Networks for tests and studies."""

import gzip
import json
import math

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


def street_grid(side, seed=0):
    """One plant, a house at four corners in ten, streets of length 0.8 to 1.2, cost length·√flow."""
    rng, streets = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    G = nx.DiGraph()
    for corner in streets:
        G.add_node(corner, pos=corner, demand=int(rng.integers(1, 20)) * (rng.random() < 0.4))
    plant = (side // 3, side // 4)
    G.nodes[plant]["demand"] -= sum(demand for _, demand in G.nodes(data="demand"))
    for u, v in streets.edges:
        length = rng.uniform(0.8, 1.2)
        G.add_edges_from([(u, v), (v, u)], length=length, cost=costs.Power(length, 0.5))
    return G


def facility_location(sites, customers, seed=0):
    """A root feeds each site for a fee of 10 to 30, and a unit to a customer costs the distance."""
    rng = np.random.default_rng(seed)
    places, demand = rng.uniform(size=(sites + customers, 2)), rng.integers(1, 10, customers)
    G = graph({"root": -int(demand.sum())} | dict(enumerate(demand.tolist(), sites)), [])
    for i in range(sites):
        G.add_edge("root", i, cost=costs.FixedCharge(rng.uniform(10, 30)))
        distances = np.linalg.norm(places[sites:] - places[i], axis=1)
        G.add_weighted_edges_from((i, j, d) for j, d in enumerate(distances.tolist(), sites))
    return G


def lot_sizing(periods, seed=0):
    """A set-up of 100 to 500, demands of 10 to 99, and 1 for each unit that is carried a period."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(10, 100, periods)
    G = graph({"plant": -int(demand.sum())} | dict(enumerate(demand.tolist())), [])
    G.add_edges_from(
        ("plant", t, {"cost": costs.FixedCharge(rng.uniform(100, 500))}) for t in range(periods)
    )
    G.add_edges_from(((t, t + 1) for t in range(periods - 1)), weight=1)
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


def load_json(path):
    content = path.read_bytes()
    return json.loads(gzip.decompress(content) if path.suffix == ".gz" else content)


def load_network(path):
    """A graph and its published optimum, from a JSON file of the public instances."""
    data = load_json(path)
    return network_of(data), data["optimum"]


def network_of(data):
    G = nx.MultiDiGraph() if data.get("directed", True) else nx.MultiGraph()
    for node in data["nodes"]:
        amounts = {key: node[key] for key in ("demand", "supply", "penalty") if key in node}
        G.add_node(node["id"], **{key: math.inf if x is None else x for key, x in amounts.items()})
    for arc in data["arcs"]:
        terms = arc["cost"]
        cost = costs.FixedCharge(terms.get("fixed", 0), terms.get("linear", 0))
        if terms.get("quadratic"):
            cost += costs.Quadratic(terms["quadratic"])
        G.add_edge(arc["u"], arc["v"], capacity=arc["capacity"], cost=cost)
    return G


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


def district(side, seed=0):
    """Undirected streets, three plants that cost 20 to 60 to open, and houses that may go without."""
    rng, G = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    for corner, data in G.nodes(data=True):
        data["pos"] = corner
        if rng.random() < 0.4:
            data.update(demand=int(rng.integers(1, 20)), penalty=rng.uniform(0.3, 3))
    for place in rng.choice(len(G), 3, replace=False):
        opening = costs.FixedCharge(rng.uniform(20, 60))
        G.nodes[list(G)[place]].update(supply=float("inf"), opening=opening)
    for *_, data in G.edges(data=True):
        data["length"] = rng.uniform(0.8, 1.2)
    keywords = {"cost": costs.Power(1, 0.5), "scale": "length", "node_cost": "opening"}
    return G, keywords | {"supply": "supply", "penalty": "penalty"}


def all_pairs(size, seed=0):
    """An undirected Delaunay graph at length·flow^0.6, and 1 to 9 units between any two nodes."""
    G, rng = nx.Graph(), np.random.default_rng(seed)
    directed = delaunay_network(size, seed)
    G.add_nodes_from((node, {"pos": pos}) for node, pos in directed.nodes(data="pos"))
    G.add_weighted_edges_from(directed.edges(data="length"), "length")
    pairs = [(u, v, int(rng.integers(1, 10))) for u in G for v in G if u < v]
    return G, {"cost": costs.Power(1, 0.6), "scale": "length", "commodities": pairs}
