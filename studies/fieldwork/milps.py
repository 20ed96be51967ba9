"""The MILPs that a practitioner would write."""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from studies.fieldwork.algebraic import Arcs, fixed_charge_flow, selection
from studies.network_models import disaggregated_milp
from studies.peers import Milp


def _milp(prices: Any, fees: Any, upper: Any, balance: Any, demand: Any, links: list) -> Milp:
    """Flows x and binaries y, with balance·x = demand, and Ax ≤ By for each link (A, B)."""
    A = sparse.bmat([[balance, None], *([left, -right] for left, right in links)], format="csr")
    zeros = np.zeros(A.shape[0] - len(demand))
    rows = LinearConstraint(A, np.append(demand, zeros - np.inf), np.append(demand, zeros))
    bounds = Bounds(0, np.append(upper, np.ones(len(fees))))
    return Milp(np.append(prices, fees), np.arange(A.shape[1]) >= len(prices), bounds, rows)


def fixed_charges(G: Any) -> Milp:
    """A binary for each fixed charge, which opens its arc.

    If that arc is a node's only feed, the binary opens the arcs that leave the node too. For
    facility location this is the strong model.
    """
    model, arcs = fixed_charge_flow(G), Arcs(G)
    charged, n = np.flatnonzero(model.fixed), len(model.fixed)
    is_fed_once = (
        (arcs.enters.sum(axis=1) == 1) & (arcs.demand >= 0) & (arcs.of_nodes("supply") == 0)
    )
    gate = np.full(len(G), -1)
    gate[arcs.heads[charged]] = np.arange(len(charged))
    behind = np.flatnonzero((is_fed_once & (gate >= 0))[arcs.tails])
    flows = np.append(charged, behind)
    gates = selection(np.append(np.arange(len(charged)), gate[arcs.tails[behind]]), len(charged))
    link = selection(flows, n), sparse.diags_array(model.upper[flows]) @ gates
    return _milp(model.linear, model.fixed[charged], model.upper, model.rows.A, arcs.demand, [link])


def steiner(G: Any) -> Milp:
    """A directed flow for each terminal, or one for all where that is too large."""
    return disaggregated_milp(G.to_directed()) or fixed_charges(G)


def network_design(G: Any, commodities: list[tuple[Any, Any, float]]) -> Milp:
    """The strong model: an arc's binary limits the total, and each commodity by itself."""
    arcs, count = Arcs(G), len(commodities)
    (fixed, linear, _), capacity = arcs.terms(), arcs.of_arcs("capacity")
    demand = np.zeros((count, len(G)))
    for k, (source, target, amount) in enumerate(commodities):
        demand[k, [arcs.index[source], arcs.index[target]]] = -amount, amount
    upper = np.minimum.outer(demand.max(axis=1), capacity).ravel()
    arc_of = selection(np.tile(np.arange(len(fixed)), count), len(fixed))
    links = [
        (arc_of.T, sparse.diags_array(capacity * 1.0)),
        (sparse.eye_array(len(upper)), sparse.diags_array(upper) @ arc_of),
    ]
    balance = sparse.kron(sparse.eye_array(count), arcs.incidence)
    return _milp(np.tile(linear, count), fixed, upper, balance, demand.ravel(), links)


def catalogue(G: Any, sizes: np.ndarray, prices: np.ndarray) -> Milp:
    """The columns are each undirected edge's flow either way, and a binary for each of its sizes."""
    count, demand = len(G.edges), np.array([amount for _, amount in G.nodes(data="demand")], float)
    lengths, each = np.array([x for *_, x in G.edges(data="length")]), sparse.eye_array(count)
    incidence = nx.incidence_matrix(G, oriented=True)
    held = sparse.kron(each, np.minimum(sizes, demand[demand > 0].sum())[None])
    chosen = sparse.kron(each, np.ones((1, len(sizes))))
    blocks = [[incidence, -incidence, None], [each, each, -held], [None, None, chosen]]
    lower = np.append(demand, np.full(2 * count, -np.inf))
    upper = np.concatenate([demand, np.zeros(count), np.ones(count)])
    rows = LinearConstraint(sparse.bmat(blocks, format="csr"), lower, upper)
    cost = np.append(np.zeros(2 * count), np.outer(lengths, prices))
    is_size = np.arange(len(cost)) >= 2 * count
    return Milp(cost, is_size, Bounds(0, np.where(is_size, 1, np.inf)), rows)
