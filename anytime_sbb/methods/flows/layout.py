"""Prepares a network's core for the splitting method."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.methods.flows.projection import Laplacian, factorize
from anytime_sbb.methods.flows.reductions import Core
from anytime_sbb.methods.flows.rooted import RootedNetwork

_LEAST_STIFFNESS = 0.05
_STIFFNESS_POWER = 0.75


class Layout(NamedTuple):
    """A core with its nodes in the order of its Laplacian's factor. The root is the last."""

    core: Core
    nodes: Indices
    tails: Indices
    heads: Indices
    stiffness: Vector
    laplacian: Laplacian


def lay_out(network: RootedNetwork, core: Core) -> Layout:
    """An arc's stiffness is its weight in the quadratic term. It follows the arc's cost for a unit
    at a usual load, since that is how far its price has to move for a share to change.
    """
    arcs, root = core.arcs, network.root
    nodes = np.append(np.setdiff1d(network.heads[arcs], root), root)
    index = np.zeros(len(core.demand), np.int64)
    index[nodes] = np.arange(len(nodes))
    tails, heads = index[network.tails[arcs]], index[network.heads[arcs]]
    usual = np.minimum(core.demand.sum() / math.sqrt(np.count_nonzero(core.demand)), core.high)
    half, whole = (costs_of(network.curves, arcs, share * usual) for share in (0.5, 1.0))
    prices = np.maximum(2 * half - whole, abs(whole)) / usual
    typical = prices[prices > 0].mean() if prices.any() else 1.0
    stiffness = typical * np.clip(prices / typical, _LEAST_STIFFNESS, 1e3) ** _STIFFNESS_POWER
    places, laplacian = factorize(tails, heads, typical / stiffness, len(nodes) - 1)
    laplacian = laplacian._replace(inverse_pivots=laplacian.inverse_pivots * np.float32(typical))
    return Layout(
        core, nodes[np.argsort(places)], places[tails], places[heads], stiffness, laplacian
    )
