"""A network with one source and no binding capacity, in which some best flow is a tree."""

from typing import NamedTuple

import numpy as np

from heuristics.compiled import cost_table
from heuristics.compiled.cost_table import CostTable
from heuristics.compiled.layouts import Indices, Vector


class RootedGraph(NamedTuple):
    """The arcs out of node v go from starts[v] to starts[v + 1].

    Those from directs[v] on are direct: they serve only the demand at their head, as a penalty does.
    """

    starts: Indices
    directs: Indices
    tails: Indices
    heads: Indices
    demand: Vector
    sinks: Indices
    root: int


def tangents(table: CostTable, loads: Vector) -> tuple[Vector, Vector]:
    """A fee and a price of a unit for each arc, which match its cost near these loads above zero."""
    arcs = np.arange(len(loads))
    idle, before, here = (
        cost_table.costs_at(table, arcs, share * loads) for share in (0.0, 0.75, 1.0)
    )
    slopes = np.nan_to_num((here - before) / (0.25 * loads))
    return np.fmax(here - idle - slopes * loads, 0), slopes
