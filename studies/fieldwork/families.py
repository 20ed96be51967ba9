"""Generated families of the yardstick. A seed gives the same instance on every commit."""

from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Power, Tiers
from anytime_sbb.generators import kuno_2018, kuno_shiguro_2007
from studies import pipe_sizes
from studies.fieldwork.algebraic import Algebraic, Arcs, root_flow, selection
from studies.fieldwork.cases import Network
from tests import graphs

PAPERS_SIZES = [
    (kuno_shiguro_2007, (40, 120, 16, 1)),
    (kuno_shiguro_2007, (40, 120, 22, 3)),
    (kuno_shiguro_2007, (200, 600, 100, 3)),
    (kuno_2018, (60, 100, 30, 2)),
    (kuno_2018, (60, 150, 90, 5)),
    (kuno_2018, (90, 200, 120, 5)),
    (kuno_2018, (150, 250, 150, 5)),
]


def tiny_data() -> list[tuple[np.ndarray, ...]]:
    """Q, c, A and b of twenty problems with three variables and three rows."""
    rng = np.random.default_rng(0)
    return [
        (-L @ L.T, rng.normal(size=3), rng.uniform(0.1, 1, (3, 3)), rng.uniform(1, 2, 3))
        for L in rng.normal(size=(20, 3, 3))
    ]


def tiny(seed: int) -> sbb.Problem:
    Q, c, A, b = tiny_data()[seed]
    return sbb.Problem(sbb.Quadratic(Q, c), A, b)


def planar(nodes: int, sources: int, seed: int) -> Network:
    return Network(graphs.delaunay_network(nodes, 5 * seed + sources - 1), {})


def streets(side: int, seed: int) -> Network:
    return Network(graphs.street_grid(side, seed), {})


def catalogue(side: int, seed: int) -> Network:
    return Network(
        pipe_sizes.streets(side, seed), {"cost": pipe_sizes.CATALOGUE, "scale": "length"}
    )


def facilities(sites: int, customers: int, seed: int) -> Network:
    return Network(graphs.facility_location(sites, customers, seed), {})


def depots(plants: int, sites: int, customers: int, seed: int) -> Network:
    """Plants that cost 30 to 90 feed the sites, at half the distance for each unit."""
    G = graphs.facility_location(sites, customers, seed)
    places = np.random.default_rng(seed).uniform(size=(sites, 2))  # As that graph draws them.
    rng = np.random.default_rng([plants, seed])
    for site in range(sites):
        G.add_edge(("inlet", site), site, **G.edges["root", site])
        G.remove_edge("root", site)
    for plant in range(plants):
        G.add_edge("root", ("plant", plant), cost=FixedCharge(rng.uniform(30, 90)))
        for site, distance in enumerate(np.linalg.norm(places - rng.uniform(size=2), axis=1)):
            G.add_edge(("plant", plant), ("inlet", site), weight=float(distance) / 2)
    return Network(G, {})


def capacitated(sites: int, customers: int, seed: int) -> Network:
    """A site holds 2 to 6 times its even share of the demand, so most open ones are full."""
    G, rng = graphs.facility_location(sites, customers, seed), np.random.default_rng([sites, seed])
    for data in G["root"].values():
        data["capacity"] = round(rng.uniform(2, 6) * -G.nodes["root"]["demand"] / sites)
    return Network(G, {})


def rooted_sites(sites: int, customers: int, seed: int) -> Network:
    """Besides its fee, a site costs 1 to 3 times the square root of what it serves."""
    G, rng = graphs.facility_location(sites, customers, seed), np.random.default_rng([sites, seed])
    for data in G["root"].values():
        data.update(fixed=data["cost"](1), cost=Power(rng.uniform(1, 3), 0.5))
    return Network(G, {"fixed": "fixed"})


def location(opening: list[float], serving: list[list[float]]) -> Network:
    """A root feeds each site for its charge, and each customer takes one unit."""
    customers = range(len(opening), len(opening) + len(serving[0]))
    G = graphs.graph({"root": -len(customers)} | dict.fromkeys(customers, 1), [])
    for site, (charge, prices) in enumerate(zip(opening, serving, strict=True)):
        G.add_edge("root", site, fixed=charge)
        G.add_weighted_edges_from((site, *pair) for pair in zip(customers, prices, strict=True))
    return Network(G, {"fixed": "fixed"})


def dear_sites(sites: int, customers: int, seed: int) -> Network:
    """In a square of side 100, a site costs 3,000 to 5,000 and a customer pays its distance."""
    rng = np.random.default_rng(seed)
    offsets = rng.uniform(0, 100, (sites, 1, 2)) - rng.uniform(0, 100, (customers, 2))
    distances = np.linalg.norm(offsets, axis=2)
    return location(rng.uniform(3000, 5000, sites).tolist(), distances.tolist())


def marginal_district(side: int, seed: int) -> Network:
    """A district that barely pays: a house's demand is worth about what its street costs."""
    rng, G = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    for *_, data in G.edges(data=True):
        data["fixed"] = rng.uniform(20, 80)
    for corner in list(G):
        G.add_node(("house", *corner), demand=rng.lognormal(3, 0.9), penalty=1)
        G.add_edge(corner, ("house", *corner), fixed=rng.uniform(5, 20))
    G.nodes[side // 2, side // 2]["supply"] = np.inf
    return Network(G, {name: name for name in ("fixed", "supply", "penalty")})


@cache
def _free_work(nodes: int, seed: int) -> float:
    """Σ length·flow at the optimum, rounded so that a near tie gives the same instance."""
    G = planar(nodes, 1, seed).G
    result = sbb.network.min_concave_cost_flow(G, gap=1e-6, time_limit=30)
    if not result.success:
        raise RuntimeError("the optimum without the side row was not proved")
    work = sum(length * result.flow[u][v] for u, v, length in G.edges(data="length"))
    return float(f"{work:.3g}")


def pumping(nodes: int, seed: int, share: float = 0.93) -> Algebraic:
    """A planar network in which Σ length·flow is at most a share of what the free optimum uses."""
    model = root_flow(planar(nodes, 1, seed).G)
    A, demand = sparse.vstack([model.rows.A, model.coefficient[None]]), model.rows.ub
    most = share * _free_work(nodes, seed)
    model.rows = LinearConstraint(A, np.append(demand, -np.inf), np.append(demand, most))
    return model


def losses(nodes: int, seed: int, gain: float = 0.995) -> Algebraic:
    """A planar network whose arcs lose a part of their flow. The source makes up for it."""
    arcs = Arcs(planar(nodes, 1, seed).G)
    lower = np.where(arcs.demand < 0, -np.inf, arcs.demand)
    rows = LinearConstraint(gain * arcs.enters - arcs.leaves, lower, arcs.demand.clip(0))
    most = arcs.demand.clip(0).sum() / gain**nodes
    return Algebraic(rows, most, coefficient=arcs.of_arcs("length"))


def capture_target(emitters: int, stores: int, seed: int) -> Algebraic:
    """60% of the emissions must be stored, in a square of side 300.

    The columns are the pipes, what each emitter captures, and what each store takes.
    """
    rng, nodes = np.random.default_rng([emitters, seed]), emitters + stores
    arcs = Arcs(graphs.delaunay_network(nodes, seed))
    amounts, pipes = rng.lognormal(0, 0.8, emitters), len(arcs.tails)
    total, is_store = amounts.sum(), np.arange(nodes) >= emitters
    blocks = [
        [arcs.incidence, sparse.diags_array(1.0 - 2 * is_store)],
        [None, 1.0 * is_store[None]],
    ]
    lower, upper = (np.append(np.zeros(nodes), side) for side in (0.6 * total, np.inf))
    capacities = rng.uniform(1, 2.5, stores) * total / stores
    return Algebraic(
        LinearConstraint(sparse.bmat(blocks), lower, upper),
        np.concatenate([np.full(pipes, total), amounts, capacities]),
        linear=np.pad(rng.uniform(25, 95, emitters), (pipes, stores)),
        fixed=np.pad(rng.uniform(100, 300, stores), (pipes + emitters, 0)),
        coefficient=np.pad(300 * arcs.of_arcs("length"), (0, nodes)),
    )


def purchases(suppliers: int, items: int, seed: int) -> sbb.Problem:
    """A line has a fee, is 0 or at least 15, and is 10% cheaper from 40 on. A supplier has 70."""
    rng, lines = np.random.default_rng(seed), suppliers * items
    offers = [
        Tiers([0, 15, 40, 70], [None, FixedCharge(fee, price), FixedCharge(fee, 0.9 * price)])
        for fee, price in rng.uniform([20, 3], [80, 6], (lines, 2))
    ]
    supplier, item = np.divmod(np.arange(lines), items)
    sold, bought = selection(supplier, suppliers).T, selection(item, items).T
    needs = rng.integers(40, 101, items)
    return sbb.Problem(sbb.Separable(offers), sold, np.full(suppliers, 70), bought, needs)


def expansion(technologies: int, periods: int, hours: int, seed: int) -> Algebraic:
    """Learning curves on the cumulative capacity, and quadratic fuel costs for two technologies.

    The columns are each technology's capacity in each period, and then its output in each hour.
    """
    rng, shape = np.random.default_rng(seed), (technologies, periods, hours)
    load = np.outer(
        1.15 ** np.arange(periods), 60 + 25 * np.sin(2 * np.pi * np.arange(hours) / hours)
    )
    load, most = load.ravel() + rng.uniform(0, 15, load.size), 3 * load.max()
    burns = np.arange(technologies) < 2
    available = np.where(burns[:, None, None], 1, rng.uniform(0.05, 1, shape)).ravel()
    plant, hour = np.arange(available.size) // hours, np.arange(available.size) % load.size
    step = sparse.eye_array(periods - 1, periods) - sparse.eye_array(periods - 1, periods, k=1)
    limits = sparse.diags_array(available) @ selection(plant, technologies * periods)
    blocks = [[None, selection(hour, load.size).T], [-limits, sparse.eye_array(available.size)]]
    A = sparse.bmat([*blocks, [sparse.kron(sparse.eye_array(technologies), step), None]])
    zeros = np.zeros(A.shape[0] - load.size)
    # A period pays for the rise of the curve. Summed by parts, each capacity's weight is positive.
    discount, exponents = 0.8 ** np.arange(periods), rng.uniform(0.6, 0.97, technologies)
    prices = rng.uniform(30, 60, technologies) * 100 ** (1 - exponents)
    learning = np.outer(prices, -np.diff(discount, append=0))
    weight = np.repeat(discount, hours) / hours
    fuel = np.outer(burns * rng.uniform(10, 20, technologies), weight)
    rising = np.outer(burns * rng.uniform(0.1, 0.3, technologies), weight)
    return Algebraic(
        LinearConstraint(A, np.append(load, zeros - np.inf), np.append(load, zeros)),
        most,
        linear=np.pad(fuel.ravel(), (learning.size, 0)),
        coefficient=np.append(learning, rising),
        exponent=np.append(np.repeat(exponents, periods), np.full(rising.size, 2)),
    )


def portfolio(assets: int, seed: int) -> Algebraic:
    """The variance of five factors, less the return, plus a fee and a root for each holding.

    Returns and costs are in percent.
    """
    rng = np.random.default_rng([assets, seed])
    R: Any = np.vstack([rng.normal(0.5, 1, (5, assets)), np.diag(rng.uniform(1.5, 4, assets))])
    return Algebraic(
        LinearConstraint(np.ones((1, assets)), 1, 1),
        1,
        linear=-rng.uniform(4, 12, assets),
        fixed=rng.uniform(0.02, 0.08, assets),
        coefficient=rng.uniform(0.1, 0.4, assets),
        R=R,
    )
