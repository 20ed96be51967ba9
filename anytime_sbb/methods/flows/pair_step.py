"""The kernels of the sparse splitting: `arc_step` and `lagrangian` for listed pairs."""

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.arc_step import FADED, Loads, choose_shares
from anytime_sbb.methods.flows.candidates import Graph, Scratch, select, sort_offers
from anytime_sbb.methods.flows.curves import Curves
from anytime_sbb.methods.flows.lagrangian import least_terms
from anytime_sbb.methods.flows.layers import Layers
from heuristics.compiled.kernels import kernel
from heuristics.compiled.layouts import Singles


@kernel
def find_lacks(layers: Layers, sinks: Indices, lacking: Singles) -> None:
    for node in range(len(lacking)):
        lacking[node] = 0
    for node in sinks:
        lacking[node] = 1
    for p in range(len(layers.shares)):
        if layers.shares[p] != 0:
            lacking[layers.heads[p]] -= layers.shares[p]
            lacking[layers.tails[p]] += layers.shares[p]


@kernel
def step_linear(layers: Layers, offered: Singles, scale: float, relaxation: float) -> None:
    for p in range(layers.starts[-1], len(layers.shares)):
        old = layers.shares[p]
        surplus = offered[layers.heads[p]] - offered[layers.tails[p]] - layers.lengths[p]
        choice = min(max(old + surplus / (scale * layers.penalty[p]), 0.0), 1.0)
        new = old + relaxation * (choice - old)
        layers.shares[p] = new if choice > 0 or abs(new) > FADED else 0.0


@kernel
def step_curved(
    graph: Graph,
    curves: Curves,
    layers: Layers,
    first: int,
    end: int,
    offered: Singles,
    scale: float,
    relaxation: float,
    loads: Loads,
    scratch: Scratch,
) -> int:
    """As `arc_step.step_arcs` does, for these curved arcs. Returns the offers sorted."""
    gains, sorted_offers = scratch.gains, 0
    for i in range(first, end):
        a, start, stop, count = layers.arcs[i], layers.starts[i], layers.starts[i + 1], 0
        penalty = scale * layers.penalty[start]
        if graph.high[a] > 0:
            for p in range(start, stop):
                surplus = offered[layers.heads[p]] - offered[layers.tails[p]] - layers.lengths[p]
                gains[p] = layers.slopes[i] + surplus + penalty * layers.shares[p]
            count = select(graph, curves, a, start, stop, scratch, True)
            for j in range(count):
                scratch.offers[j] = gains[scratch.chosen[j]]
            sort_offers(scratch, count)
            sorted_offers += count
        choose_shares(graph, curves, a, penalty, count, loads, scratch)
        for p in range(start, stop):
            choice, scratch.shares[p] = scratch.shares[p], 0
            new = layers.shares[p] + relaxation * (choice - layers.shares[p])
            layers.shares[p] = new if choice > 0 or abs(new) > FADED else 0.0
    return sorted_offers


@kernel
def price_curved(
    graph: Graph,
    curves: Curves,
    layers: Layers,
    first: int,
    end: int,
    surpluses: Vector,
    least_load: float,
    best: Vector,
    best_in_use: Vector,
    scratch: Scratch,
) -> None:
    for i in range(first, end):
        a, start, stop = layers.arcs[i], layers.starts[i], layers.starts[i + 1]
        if graph.high[a] > 0:
            for p in range(start, stop):
                scratch.gains[p] = layers.slopes[i] + surpluses[p]
            count = select(graph, curves, a, start, stop, scratch, False)
            for j in range(count):
                scratch.offers[j] = layers.slopes[i] + surpluses[scratch.chosen[j]]
            sums = least_terms(graph, curves, a, start, stop, count, least_load, scratch)
            best[a], best_in_use[a] = sums
