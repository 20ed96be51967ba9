"""The graph behind the rows of a problem: recognized in them, or stated with its commodities."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Flags, Indices, Matrix, Sparse, Vector, rows_of

_LAYERED_SINKS_PER_ARC = 3
_MOST_REACHES = 4e6


class Network(NamedTuple):
    """Row i, times signs[i], is node i's inflow less its outflow, and variable j the flow on arc j.

    One more node, the hub, is the other end of each variable that is in a single row. Each of the
    `ranged` rows has one more arc, to or from the hub, which carries `turns` times its activity.
    """

    tails: Indices
    heads: Indices
    nodes: int
    signs: Vector
    ranged: Indices = np.zeros(0, np.int64)
    turns: Vector = np.zeros(0)
    least_flows: Vector = np.zeros(0)
    """The least flow on those arcs that the variables' bounds allow."""

    def limits(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector, Vector]:
        """From the limits of the variables and rows, those of the arcs, and the nodes' demands."""
        n = len(self.tails) - len(self.ranged)
        ends = self.turns * lower[n + self.ranged], self.turns * upper[n + self.ranged]
        demand = self.signs * lower[n:]
        demand[self.ranged] = 0
        most = np.maximum(*ends)
        least = np.clip(self.least_flows, np.minimum(*ends), most)
        demand = np.append(demand, -demand.sum())[: self.nodes]
        return np.append(lower[:n], least), np.append(upper[:n], most), demand


class Routing(NamedTuple):
    """Commodities that share the links of a graph. A link is one arc, or two for its two directions.

    The variables are each link's total, and then, source by source, what it sends over each arc.
    Pair k takes amounts[k] from sources[rows[k]] to targets[k]. The pairs are sorted by row.
    """

    tails: Indices
    heads: Indices
    links: Indices
    nodes: int
    sources: Indices
    rows: Indices
    targets: Indices
    amounts: Vector

    @property
    def size(self) -> int:
        """The number of links."""
        return int(self.links.max()) + 1

    def point(self, flows: Matrix) -> Vector:
        """The variables, from a row of flows for each source."""
        return np.append(np.bincount(self.links, flows.sum(axis=0)), flows)

    def flows(self, x: Vector) -> Matrix:
        return x[self.size :].reshape(len(self.sources), len(self.tails))


def incidence_matrix(tails: Indices, heads: Indices, nodes: int) -> Sparse:
    """Inflow less outflow at each node."""
    where = np.concatenate([heads, tails]), np.tile(np.arange(len(tails)), 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(tails)), where), (nodes, len(tails)))


def total_supply(tails: Indices, heads: Indices, lower: Vector, demand: Vector) -> float:
    """What is left to send once the lower bounds are met. No arc of an acyclic flow adds more."""
    forced = incidence_matrix(tails, heads, len(demand)) @ lower if lower.any() else 0.0
    return float(np.maximum(demand - forced, 0).sum())


def may_be_network(matrix: Sparse) -> bool:
    """A single row of ones is a network too, but gains nothing from being seen as one."""
    n = matrix.shape[1]
    return bool(n < matrix.nnz <= 2 * n and (abs(matrix.data) == 1).all())


def recognize(matrix: Sparse, lower: Vector, upper: Vector) -> Network | None:
    """The graph, if some of the rows can be negated so that no column has two entries of one sign."""
    m, n = matrix.shape
    counts = np.bincount(matrix.indices, minlength=n)
    if not may_be_network(matrix) or counts.max() > 2 or not np.isfinite(lower[:n]).all():
        return None
    if (signs := _signs(matrix, counts)) is None:
        return None
    rows, columns = rows_of(matrix), matrix.indices
    is_head = matrix.data * signs[rows] > 0
    tails, heads = np.where(counts > 0, m, 0), np.where(counts > 0, m, 0)
    tails[columns[~is_head]], heads[columns[is_head]] = rows[~is_head], rows[is_head]

    ranged = np.flatnonzero(lower[n:] < upper[n:])
    least, most = (
        (np.bincount(heads, inward, m + 1) - np.bincount(tails, outward, m + 1))[ranged]
        for inward, outward in ((lower[:n], upper[:n]), (upper[:n], lower[:n]))
    )
    sides = signs[ranged] * lower[n + ranged], signs[ranged] * upper[n + ranged]
    least, most = np.fmax(least, np.minimum(*sides)), np.fmin(most, np.maximum(*sides))
    is_supply = (most <= 0) | np.isinf(least)
    least_flows = np.where(is_supply, -most, least)
    if np.isinf(least_flows).any():
        return None
    tails = np.append(tails, np.where(is_supply, m, ranged))
    heads = np.append(heads, np.where(is_supply, ranged, m))
    nodes = m + bool(len(ranged) or (counts == 1).any())
    turns = signs[ranged] * np.where(is_supply, -1, 1)
    return Network(tails, heads, nodes, signs, ranged, turns, least_flows)


def network_obstacle(
    matrix: Sparse,
    lower: Vector,
    row_name: Callable[[int], str],
    variable_name: Callable[[int], str],
) -> str:
    """Why `recognize` finds no graph, as a clause."""
    rows, columns, n = rows_of(matrix), matrix.indices, matrix.shape[1]
    if len(odd := np.flatnonzero(abs(matrix.data) != 1)):
        row, variable = row_name(rows[odd[0]]), variable_name(columns[odd[0]])
        return f"{row} has the coefficient {matrix.data[odd[0]]:g} for {variable}"
    if len(crowded := np.flatnonzero(np.bincount(columns, minlength=n) > 2)):
        third = row_name(rows[columns == crowded[0]][2])
        return f"{variable_name(crowded[0])} is in more than two rows, the third being {third}"
    if len(free := np.flatnonzero(np.isinf(lower[:n]))):
        return f"{variable_name(free[0])} has no lower bound"
    if not may_be_network(matrix):
        return "too few variables link two rows"
    return "the rows cannot be signed so that each variable leaves one and enters the other"


def _signs(matrix: Sparse, counts: Indices) -> Vector | None:
    """Each row stands twice in a graph, as given and negated. A column joins the two that agree."""
    m = matrix.shape[0]
    by_column = sparse.csc_array(matrix)
    first = by_column.indptr[:-1][counts == 2]
    is_alike = by_column.data[first] == by_column.data[first + 1]
    if not is_alike.any():
        return np.ones(m)
    one, other = by_column.indices[first], by_column.indices[first + 1] + m * is_alike
    ends = np.append(one, one + m), np.append(other, (other + m) % (2 * m))
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (2 * m, 2 * m))
    parts = csgraph.connected_components(graph, directed=False)[1]
    return None if (parts[:m] == parts[m:]).any() else np.where(parts[:m] < parts[m:], 1.0, -1.0)


def reachable_sinks(tails: Indices, heads: Indices, demand: Vector) -> Flags:
    """Whether each sink can be reached from each node."""
    backward = sparse.csr_array((np.ones(len(tails)), (heads, tails)), (len(demand),) * 2)
    sinks = np.flatnonzero(demand > 0)
    return np.isfinite(csgraph.shortest_path(backward, "D", unweighted=True, indices=sinks))


def is_layered(tails: Indices, heads: Indices, demand: Vector) -> bool:
    """Whether there is no cycle, and most arcs lead to one sink only, as in facility location.

    Following the sinks then hardly makes the model larger.
    """
    nodes, sinks = len(demand), np.count_nonzero(demand > 0)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    if not 0 < sinks * nodes <= _MOST_REACHES or (tails == heads).any():
        return False
    if csgraph.connected_components(graph, connection="strong")[0] < nodes:
        return False
    pairs = reachable_sinks(tails, heads, demand).sum(axis=0)[heads].sum()
    return bool(len(tails) < pairs <= _LAYERED_SINKS_PER_ARC * len(tails))
