"""A street grid with a catalogue of pipe sizes, which several studies use."""

from typing import Any

import networkx as nx
import numpy as np

from anytime_sbb.costs import FixedCharge, Tiers
from tests.graphs import street_grid

SIZES = np.array([5.0, 15, 40, 100, 250, 1000])
PRICES = np.sqrt(SIZES)
CATALOGUE = Tiers([0, *SIZES], map(FixedCharge, PRICES))


def streets(side: int, seed: int) -> Any:
    """One plant, a house at four corners in ten, and undirected streets with their lengths."""
    grid, G = street_grid(side, seed), nx.Graph()
    G.add_nodes_from(grid.nodes(data=True))
    G.add_weighted_edges_from(grid.edges(data="length"), weight="length")
    return G
