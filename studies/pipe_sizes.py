"""A street grid with a catalogue of pipe sizes, beside HiGHS and SCIP. Needs `.[benchmark]`."""

import math
from typing import Any

import networkx as nx
import numpy as np

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Tiers
from studies.common import header, row, run_parts, timed
from studies.fieldwork import milps
from studies.network_models import SOLVERS, Outcome
from tests.graphs import street_grid

_SIDE = 24
SIZES = np.array([5.0, 15, 40, 100, 250, 1000])
PRICES = np.sqrt(SIZES)
CATALOGUE = Tiers([0, *SIZES], map(FixedCharge, PRICES))


def streets(side: int, seed: int) -> Any:
    """One plant, a house at four corners in ten, and undirected streets with their lengths."""
    grid, G = street_grid(side, seed), nx.Graph()
    G.add_nodes_from(grid.nodes(data=True))
    G.add_weighted_edges_from(grid.edges(data="length"), weight="length")
    return G


def ours(G: Any, time_limit: float) -> Outcome:
    """The clock includes the reading of the graph."""
    keywords = {"cost": CATALOGUE, "scale": "length", "time_limit": time_limit}
    result, seconds = timed(sbb.network.min_concave_cost_flow, G, **keywords)
    value = math.inf if result.x is None else result.fun
    return Outcome(value, result.bound, seconds if result.success else math.inf)


def multiple_choice(G: Any, solver: str, time_limit: float) -> Outcome:
    """The clock leaves out the building of the model."""
    count, lengths = len(G.edges), np.array([x for *_, x in G.edges(data="length")])
    x, bound, proof = SOLVERS[solver](*milps.catalogue(G, SIZES, PRICES), time_limit)
    if x is None:
        return Outcome(bound=bound)
    flows = abs(x[:count] - x[count : 2 * count]).round(4)  # Each then gets its least size.
    return Outcome(float(lengths @ CATALOGUE(flows)), bound, proof)


def _cell(outcome: Outcome) -> str:
    value, bound, _ = outcome
    if math.isinf(value):
        return "no flow"
    return f"{value:,.1f} ({100 * min(1 - bound / value, 1):.1f}%)"


def grid(seeds: int) -> None:
    """The value, and the gap."""
    header("seed", "limit s", "ours", *SOLVERS)
    for seed in range(seeds):
        G = streets(_SIDE, seed)
        for limit in (1, 10):
            outcomes = ours(G, limit), *(multiple_choice(G, name, limit) for name in SOLVERS)
            row(seed, limit, *map(_cell, outcomes))


if __name__ == "__main__":
    run_parts(__doc__, grid, seeds=3)
