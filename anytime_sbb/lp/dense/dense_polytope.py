"""The polytope on our own dense tableau."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Vector
from anytime_sbb.lp.dense import ranging, solving, tableau, walk
from anytime_sbb.lp.polytope import (
    MOVED,
    OPTIMAL,
    PAUSED,
    Intervals,
    Polytope,
    Region,
    Solution,
    Status,
)
from anytime_sbb.meter import Meter
from anytime_sbb.tolerances import PIVOT

# A kernel returns to Python after updating about this many entries, a few milliseconds' worth.
_ENTRIES_PER_CALL = 8_000_000
_WORK_PER_ENTRY = 2e-10
_WORK_PER_CALL = 1e-5
_ROWS_PER_PASS = 12  # What the rest of a pivot costs, beside its update of the rows.
_NEIGHBOUR_ENTRIES = 100_000


class Hessian(NamedTuple):
    """A symmetric matrix over some of the variables, in compressed rows."""

    variables: Indices
    starts: Indices
    columns: Indices
    entries: Vector


_NO_INDICES = np.zeros(0, np.int64)
_FLAT = Hessian(_NO_INDICES, _NO_INDICES, _NO_INDICES, np.zeros(0))


class DensePolytope(Polytope):
    """Keeps a tableau, so that edges, rays and cones can be read off it."""

    def __init__(self, region: Region, meter: Meter) -> None:
        super().__init__(region, meter)
        self.tableau = tableau.slack_tableau(region)
        self._entries = (self.m + 8) * (self.n + 8)
        self._allowance = max(2, _ENTRIES_PER_CALL // self._entries)
        self._values = np.zeros(self.n + self.m)
        self._at_vertex = False
        self._first_matrix: Matrix | None = None
        self._mixed = _NO_INDICES
        self._backup: ranging.Backup | None = None

    def run(self, call: Callable[[bool, int], int]) -> int:
        """Repeat call(resume, allowance) while the kernel pauses, and count its work."""
        counts, meter = self.tableau.counts, self.meter
        self._at_vertex = resume = False
        while True:
            meter.tick()
            before, counts[tableau.ROWS_UPDATED] = counts.item(tableau.PIVOTS), 0
            code = call(resume, self._allowance)
            meter.pivots += counts.item(tableau.PIVOTS) - before
            passes = 1 + self._allowance - counts.item(tableau.ALLOWANCE)
            rows = counts.item(tableau.ROWS_UPDATED) + _ROWS_PER_PASS * passes
            meter.work += _WORK_PER_CALL + _WORK_PER_ENTRY * (2 * self.n + self.m + 40) * rows
            if code != PAUSED:
                self._at_vertex = code not in (Status.INFEASIBLE, Status.FAILED)
                return code
            resume = True

    def minimize(self, cost: Vector) -> Solution:
        t, values = self.tableau, self._values
        code = self.run(lambda resume, allowance: solving.solve(t, cost, resume, allowance, values))
        self.meter.lps += 1
        return self._solution(code, t.numbers.item(tableau.BOUND))

    def pivot(self, cost: Vector) -> Solution:
        return self.slide(cost, _FLAT, moves=1)

    def slide(self, cost: Vector, hessian: Hessian, moves: int | None = None) -> Solution:
        """Like `pivot`, again and again in compiled code, with the gradient cost + hessian·y."""
        t, values = self.tableau, self._values
        self._stand_on_vertex()
        # Rounding can make a circuit of edges look downhill, so the moves are always counted.
        left = np.array([moves or 10 * (self.n + self.m)], np.int64)
        code = self.run(lambda _, limit: walk.descend(t, cost, *hessian, left, limit, values))
        return self._solution(OPTIMAL if code == MOVED else code, -math.inf)

    def _stand_on_vertex(self) -> None:
        if not self._at_vertex:
            self.minimize(np.zeros(self.n))

    def _solution(self, code: int, bound: float) -> Solution:
        x = self._values[: self.n].copy()
        if code == OPTIMAL:
            return Solution(Status.OPTIMAL, bound, x)
        if code == Status.UNBOUNDED:
            return Solution(Status.UNBOUNDED, -math.inf, x, self._ray())
        return Solution(Status(code), math.inf if code == Status.INFEASIBLE else -math.inf, x)

    def _ray(self) -> Vector:
        t = self.tableau
        q = t.counts[tableau.WITNESS]
        ray = np.zeros(self.n + self.m)
        ray[t.basic] = np.where(abs(t.column) > PIVOT, t.column, 0)
        ray[t.nonbasic[q]] = 1
        return (-np.sign(t.reduced[q]) * ray * t.units)[: self.n]

    def values(self) -> Vector:
        self._stand_on_vertex()
        return self._values.copy()

    def reduced_costs(self) -> Vector:
        return self.tableau.residual / self.tableau.units

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        super().set_bounds(lower, upper)
        t = self.tableau
        self._at_vertex = False
        np.divide(lower, t.units, out=t.lower)
        np.divide(upper, t.units, out=t.upper)

    def basis(self) -> Flags:
        t = self.tableau
        return (t.side if t.counts[tableau.PHASE] >= tableau.START else t.wanted).copy()

    def load_basis(self, basis: Flags) -> None:
        t = self.tableau
        self._at_vertex = False
        t.wanted[:] = basis
        t.counts[tableau.PHASE] = min(t.counts.item(tableau.PHASE), tableau.EXCHANGE)

    def rebuild(self) -> None:
        """Compute the tableau afresh from the data before it is next used."""
        self.load_basis(self.basis())
        self.tableau.counts[tableau.PHASE] = tableau.REBUILD

    def edges(self) -> tuple[Indices, Matrix]:
        """The members that can leave their limits, and as columns how x follows a unit of each."""
        self.rebuild()
        self._stand_on_vertex()
        t, (lower, upper) = self.tableau, self.limits
        edges, is_variable = np.zeros((self.n + self.m, self.n)), t.basic < self.n
        edges[t.basic[is_variable]] = t.body[is_variable, : self.n]
        edges[t.nonbasic, np.arange(self.n)] = 1
        order = np.argsort(t.nonbasic)
        order = order[(lower < upper)[t.nonbasic[order]]]
        return t.nonbasic[order], edges[: self.n, order]

    def mix_columns(self, slots: Indices, weights: Matrix) -> None:
        matrix = self.tableau.matrix
        if self._first_matrix is None:
            self._first_matrix = matrix[:, : weights.shape[1]].copy()
        self.rebuild()
        matrix[:, self._mixed] = self._first_matrix[:, self._mixed]
        self._mixed = slots
        matrix[:, slots] = self._first_matrix @ weights.T
        self.tableau.transposed[:] = matrix.T

    def limits_below(
        self, ceiling: float, bound: float, intervals: Intervals
    ) -> tuple[Vector, Vector]:
        t, limits = self.tableau, np.full((2, len(intervals.which)), np.inf)
        if self._backup is None:
            self._backup = ranging.empty_backup(t)
        backup, progress = self._backup, np.zeros(1, np.int64)
        self.run(
            lambda _, limit: ranging.tighten_bounds(
                t, backup, ceiling, intervals, progress, limit, limits
            )
        )
        return -limits[0], limits[1]

    def neighbours(self) -> Iterator[tuple[Indices, Matrix]]:
        self._stand_on_vertex()
        batch = min(self.n, max(1, _NEIGHBOUR_ENTRIES // max(self.n, self.m)))
        for first in range(0, self.n, batch):
            self.meter.tick()
            self.meter.work += _WORK_PER_CALL + 10 * _WORK_PER_ENTRY * batch * (self.n + self.m)
            edges, points = np.empty(batch, np.int64), np.empty((batch, self.n))
            count = walk.adjacent_vertices(self.tableau, first, self._values, edges, points)
            if count:
                yield edges[:count], points[:count]

    def move(self, edge: int) -> None:
        walk.follow_edge(self.tableau, edge, self._values)
        self.meter.pivots += 1
