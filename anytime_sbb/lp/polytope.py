"""The interface of the LP layer."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Sparse, Vector
from anytime_sbb.meter import Meter
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN
from heuristics.arithmetic import quotient

# What a kernel returns. The first four are the members of `Status`.
OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED, PAUSED, MOVED = range(6)


class Status(enum.IntEnum):
    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    FAILED = 3


class Region(NamedTuple):
    """lower ≤ (x, matrix @ x) ≤ upper. The vectors list the n variables and then the m rows."""

    matrix: Sparse
    lower: Vector
    upper: Vector
    units: Vector


class Solution(NamedTuple):
    """The end of one LP.

    `bound` is at most the true minimum whatever the status: +inf if infeasible, and -inf if
    unbounded or failed. `x` is a vertex if the status is optimal or unbounded.
    """

    status: Status
    bound: float
    x: Vector
    ray: Vector | None = None


class Intervals(NamedTuple):
    """Bounds to tighten, of the variables or rows `which`. Each bound may spend so many `pivots`.

    Within its range, the true cost of z exceeds the LP's by at least bend·(z − lower)·(upper − z).
    """

    which: Indices
    pivots: Indices
    lower: Vector
    upper: Vector
    bends: Vector


class Polytope(ABC):
    """A region with a current basis, from which every LP starts.

    A basis gives AT_LOWER, AT_UPPER or BASIC for each variable and row. Any call may be cut short
    by `meter.tick`, and the next one goes on from the basis reached.
    """

    def __init__(self, region: Region, meter: Meter) -> None:
        self.m, self.n = region.matrix.shape
        self.meter = meter
        self.limits = region.lower, region.upper

    @abstractmethod
    def minimize(self, cost: Vector) -> Solution:
        """Move to a vertex that minimizes cost·x. With n + m entries, `cost` prices rows too."""

    @abstractmethod
    def values(self) -> Vector:
        """The variables and rows at the current vertex."""

    @abstractmethod
    def reduced_costs(self) -> Vector:
        """The reduced costs, of variables and rows, behind the bound of the last optimal solve."""

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Replace the limits of all variables and rows."""
        self.limits = lower, upper

    @abstractmethod
    def basis(self) -> Flags: ...

    @abstractmethod
    def load_basis(self, basis: Flags) -> None:
        """Start the next LP from this basis, as far as it is not singular."""

    def mix_columns(self, slots: Indices, weights: Matrix) -> None:
        """Go back to the first matrix, but with Σ_j weights[k, j]·(column j) as column slots[k].

        The columns that are mixed must have one and the same unit.
        """
        raise NotImplementedError

    def point(self) -> Vector:
        return self.values()[: self.n]

    def pivot(self, cost: Vector) -> Solution:
        """From a feasible vertex, lower cost·x along at least one edge if possible. No bound."""
        return self.minimize(cost)

    def limits_below(
        self, ceiling: float, bound: float, intervals: Intervals
    ) -> tuple[Vector, Vector]:
        """Reduced-cost bound tightening: limits that hold wherever the true cost is at most `ceiling`.

        Call it right after an optimal solve with this `bound`. This version spends no pivot, and
        goes by the reduced costs alone.
        """
        reduced = self.reduced_costs()[intervals.which]
        lower, upper = (side[intervals.which] for side in self.limits)
        gap = ceiling - bound + LAST_DIGITS * (abs(ceiling) + abs(bound))
        start = np.where(reduced > 0, lower, upper)
        reduced = np.where(np.isfinite(start), reduced, 0)
        room, start = quotient(gap, reduced, reduced != 0), np.where(reduced != 0, start, 0)
        reach = start + room * (1 + MARGIN) + np.sign(reduced) * LAST_DIGITS * abs(start)
        return np.where(reduced < 0, reach, -np.inf), np.where(reduced > 0, reach, np.inf)

    def neighbours(self) -> Iterator[tuple[Indices, Matrix]]:
        """Batches of edges and the vertices at their far ends, if the basis is open to view."""
        return iter(())

    def move(self, edge: int) -> None:
        """Follow one of the edges that `neighbours` gave."""
        raise NotImplementedError


def pack_basis(basis: Flags) -> bytes:
    """Two bits for each variable, so that an open node can afford to keep its basis."""
    return np.packbits((basis & 1, basis >> 1)).tobytes()


def unpack_basis(packed: bytes, size: int) -> Flags:
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=2 * size).view(np.int8)
    return bits[:size] + 2 * bits[size:]
