"""Prepares a network's core for the splitting method."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.methods.flows.projection import Laplacian, factorize
from anytime_sbb.methods.flows.reductions import Core, paths_over

_LEAST_PENALTY = 0.05
_PENALTY_POWER = 0.75


class Layout(NamedTuple):
    """A core with its nodes in the order of its Laplacian's factor. The root is the last.

    Order i takes demand[i], which may be zero, from node sources[i] to node sinks[i]. It is entry
    keys[i] of the core's demand.
    """

    core: Core
    nodes: Indices
    tails: Indices
    heads: Indices
    penalty: Vector
    laplacian: Laplacian
    keys: Indices
    demand: Vector
    sources: Indices
    sinks: Indices


def lay_out(network: CostedArcs, core: Core) -> Layout:
    arcs, (free, fixed) = core.arcs, _free_and_fixed(network, core.arcs)
    nodes = np.append(free, fixed)
    index = np.zeros(nodes.max() + 1, np.int64)
    index[nodes] = np.arange(len(nodes))
    tails, heads = index[network.tails[arcs]], index[network.heads[arcs]]
    penalty, typical = penalty_parameters(network, core)
    places, laplacian = factorize(tails, heads, penalty, typical, len(free), len(nodes))
    index[nodes], nodes = places, nodes[np.argsort(places)]
    keys = nodes if network.pairs is None else np.arange(len(core.demand))
    sources, sinks = network.pairs or (np.full(len(nodes), network.root), nodes)
    orders = keys, core.demand[keys], index[sources], index[sinks]
    return Layout(core, nodes, places[tails], places[heads], penalty, laplacian, *orders)


def penalty_parameters(network: CostedArcs, core: Core) -> tuple[Vector, float]:
    """An arc's penalty parameter weights its quadratic term. It follows the arc's unit cost at a
    usual load, since that is how far the multipliers have to move for a share to change. Their typical
    size comes second.
    """
    usual = np.minimum(core.demand.sum() / math.sqrt(np.count_nonzero(core.demand)), core.high)
    half, whole = (costs_of(network.curves, core.arcs, share * usual) for share in (0.5, 1.0))
    prices = np.maximum(2 * half - whole, abs(whole)) / usual
    typical = prices[prices > 0].mean() if prices.any() else 1.0
    return typical * np.clip(prices / typical, _LEAST_PENALTY, 1e3) ** _PENALTY_POWER, typical


def _free_and_fixed(network: CostedArcs, arcs: Indices) -> tuple[Indices, Indices]:
    """Only differences of prices count, so one node of each connected part keeps its own."""
    if network.pairs is None:
        return np.setdiff1d(network.heads[arcs], network.root), np.array([network.root])
    parts = csgraph.connected_components(paths_over(network, arcs, np.ones(len(arcs))), False)[1]
    fixed = np.unique(parts, return_index=True)[1]
    return np.setdiff1d(np.arange(len(parts)), fixed), fixed
