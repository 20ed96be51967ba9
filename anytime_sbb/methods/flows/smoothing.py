"""Trunks for a large network, by reweighted least squares with a fading smoothing.

Each step sends the demands as an electric current. An arc conducts the better, the less a unit
costs at its last flow plus a background flow. While that background is large only trunks can form,
and twigs follow as it fades. This is the growth of Ronellenfitsch and Katifori's "Global
optimization, local adaptation, and the role of growth in distribution networks". Annealing by
itself is too slow to move a trunk.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.projection import Laplacian, factorize
from anytime_sbb.search.run import Run
from heuristics.compiled.cost_table import CostTable, costs_at
from heuristics.compiled.kernels import kernel

_STEPS = 32
_FIRST_BACKGROUND = 0.05  # Of the whole flow. It ends at half of a usual demand.
_MOMENTUM = 0.75
_WRONG_WAY = 0.03

_PRODUCTS_PER_CALL = 3_000_000
_WORK_PER_PRODUCT, _WORK_PER_ARC = 6e-10, 8e-8


class Factor(NamedTuple):
    """L·D·Lᵀ in double precision, with the pattern of a `Laplacian`. `entries` are by column."""

    pattern: Laplacian
    entries: Vector
    pivots: Vector
    cursors: Indices
    column: Vector


class Smoothing:
    """Exhaust `steps`, and then read `flows`."""

    def __init__(self, run: Run, table: CostTable) -> None:
        network, (_, most, demand) = run.model.network, run.structure.arc_limits
        assert network is not None
        self._meter, self._table, self.flows = run.meter, table, np.zeros(len(most))
        self._arcs = np.flatnonzero((most > 0) & (network.tails != network.heads))
        ends = np.array([network.tails[self._arcs], network.heads[self._arcs]])
        places, pattern = run.meter.finish("smoothing", lambda: _order(ends, demand), long=True)
        self._tails, self._heads = places[ends]
        self._demand, free = demand[np.argsort(places)], len(pattern.inverse_pivots)
        entries, cursors = np.zeros(len(pattern.upper.entries)), np.zeros(free, np.int64)
        self._factor = Factor(pattern, entries, np.zeros(free), cursors, np.zeros(free))
        counts, near, far = np.diff(pattern.upper.starts), *np.sort(places[ends], axis=0)
        keys = np.repeat(np.arange(free), counts) * len(demand) + pattern.upper.columns
        self._entries = np.where(far < free, keys.searchsorted(near * len(demand) + far), len(keys))
        """Where each arc stands among the factor's entries, or past them if it is grounded."""
        products = float((counts**2).sum()) / 2
        self.seconds = _STEPS * (_WORK_PER_PRODUCT * products + _WORK_PER_ARC * len(most))
        """An estimate of all the work."""
        self.steps = self._steps()

    def _steps(self) -> Iterator[None]:
        amounts, arcs = self._demand[self._demand > 0], self._arcs
        idle, flows = costs_at(self._table, arcs, np.zeros(len(arcs))), np.zeros(len(arcs))
        before, rises = flows, flows
        first, last = _FIRST_BACKGROUND * amounts.sum(), np.median(amounts) / 2
        for background in np.geomspace(max(first, last), last, _STEPS):
            loads = np.hypot(flows, background)
            loads *= (loads / np.hypot(before, background)) ** _MOMENTUM
            prices = np.nan_to_num(costs_at(self._table, arcs, loads) - idle) / loads
            prices = np.maximum(prices, 1e-4 * abs(prices).mean() or 1.0)
            conductances = loads / prices * np.where(rises < 0, _WRONG_WAY, 1)
            potentials = np.zeros(len(self._demand))
            yield from self._solve(conductances, potentials)
            rises = np.nan_to_num(
                potentials[self._heads] - potentials[self._tails], posinf=0, neginf=0
            )
            before, flows = flows, np.clip(conductances * rises, 0, amounts.sum())
            self._meter.work += self.seconds / _STEPS
        self.flows[arcs] = flows

    def _solve(self, conductances: Vector, potentials: Vector) -> Iterator[None]:
        factor, free, size = self._factor, len(self._factor.pivots), len(potentials)
        for ends in (self._tails, self._heads):
            potentials += np.bincount(ends, conductances, size)
        factor.pivots[:], potentials[:free], potentials[free:] = (
            potentials[:free],
            self._demand[:free],
            0,
        )
        factor.entries[:] = np.bincount(self._entries, -conductances, len(factor.entries) + 1)[:-1]
        done = 0
        while done < free:
            done = _eliminate(factor, done, potentials)
            yield
        _substitute_back(factor, potentials)


def _order(ends: np.ndarray, demand: Vector) -> tuple[Indices, Laplacian]:
    """Each node's place in an order with little fill. One node of each connected part comes last."""
    size, ones = len(demand), np.ones(ends.shape[1])
    parts = csgraph.connected_components(
        sparse.csr_array((ones, tuple(ends)), (size, size)), False
    )[1]
    by_part = np.lexsort((demand, parts))
    is_ground = np.zeros(size, bool)
    is_ground[by_part[np.diff(parts[by_part], prepend=-1) > 0]] = True
    numbers = np.argsort(np.argsort(is_ground, kind="stable"))
    places, pattern = factorize(
        numbers[ends[0]], numbers[ends[1]], ones, 1.0, size - is_ground.sum(), size
    )
    return places[numbers], pattern


@kernel
def _eliminate(factor: Factor, first: int, potentials: Vector) -> int:
    """Left-looking elimination of some columns, with their forward substitution. Returns the next."""
    rows, columns, entries, work = (
        factor.pattern.lower,
        factor.pattern.upper,
        factor.entries,
        factor.column,
    )
    products = 0
    for j in range(first, len(factor.pivots)):
        if products > _PRODUCTS_PER_CALL:
            return j
        start, end = columns.starts[j], columns.starts[j + 1]
        factor.cursors[j] = start
        for p in range(start, end):
            work[columns.columns[p]] = entries[p]
        for k in rows.columns[rows.starts[j] : rows.starts[j + 1]]:
            place, stop = factor.cursors[k], columns.starts[k + 1]
            multiple, factor.cursors[k] = entries[place] * factor.pivots[k], place + 1
            factor.pivots[j] -= multiple * entries[place]
            potentials[j] -= entries[place] * potentials[k]
            below, values = columns.columns[place + 1 : stop], entries[place + 1 : stop]
            for i in range(len(below)):
                work[np.uint64(below[i])] -= multiple * values[i]
            products += 5 + stop - place
        for p in range(start, end):
            entries[p] = work[columns.columns[p]] / factor.pivots[j]
    return len(factor.pivots)


@kernel
def _substitute_back(factor: Factor, potentials: Vector) -> None:
    columns = factor.pattern.upper
    for j in range(len(factor.pivots) - 1, -1, -1):
        potential = potentials[j] / factor.pivots[j]
        for p in range(columns.starts[j], columns.starts[j + 1]):
            potential -= factor.entries[p] * potentials[columns.columns[p]]
        potentials[j] = potential
