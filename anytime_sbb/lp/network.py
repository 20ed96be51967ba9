"""The polytope of a flow problem, on our own network simplex method."""

import math

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Vector
from anytime_sbb.lp import network_simplex, spanning_tree
from anytime_sbb.lp.certificate import least_value
from anytime_sbb.lp.network_simplex import PIVOTS, STEPS, WITNESS
from anytime_sbb.lp.polytope import AT_LOWER, Polytope, Region, Solution, Status
from anytime_sbb.lp.tableau import PAUSED, UNBOUNDED
from anytime_sbb.meter import Meter
from anytime_sbb.rounding import sum_below

_STEPS_PER_CALL = 1_000_000
_WORK_PER_STEP = 3e-9
_WORK_PER_ARC = 3e-8
_WORK_PER_SOLVE = 6e-5

# Artificial flow up to this multiple of the rounding in a flow is no infeasibility.
_SHORTFALL = 4


class NetworkPolytope(Polytope):
    """Row v says that node v's inflow less its outflow is its demand. Lower bounds are finite."""

    def __init__(self, region: Region, tails: Indices, heads: Indices, meter: Meter) -> None:
        super().__init__(region, meter)
        n, m = self.n, self.m
        self.tails, self.heads = tails, heads
        self.arcs = spanning_tree.Arcs(
            tail=np.concatenate([tails, np.arange(m)]),
            head=np.concatenate([heads, np.full(m, m)]),
            lower=np.zeros(n + m),
            upper=np.full(n + m, np.inf),
            flow=np.zeros(n + m),
            cost=np.zeros(n + m),
            side=np.full(n + m, AT_LOWER, np.int8),
        )
        self.tree = spanning_tree.empty_tree(m)
        self.rounding = 0.0
        ends = np.concatenate([tails, heads])
        self._incident = np.argsort(ends, kind="stable") % n
        self._starts = np.append(0, np.cumsum(np.bincount(ends, minlength=m)))
        self._seeds = np.argsort(-abs(region.lower[n:]), kind="stable")
        self._counts = np.zeros(4, np.int64)
        self._residual = np.zeros(n + m)
        self._is_grown = False
        self.set_bounds(region.lower, region.upper)

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        super().set_bounds(lower, upper)
        n = self.n
        self.arcs.lower[:n], self.arcs.upper[:n] = lower[:n], upper[:n]
        self._demand = lower[n:].copy()
        self._is_grown = False

    def basis(self) -> Flags:
        return self.arcs.side.copy()

    def load_basis(self, basis: Flags) -> None:
        self.arcs.side[:] = basis
        self._is_grown = False

    def _grow(self) -> None:
        order, need = np.empty(self.m, np.int64), self._demand.copy()
        self.rounding = spanning_tree.grow(
            self.arcs, self.tree, self._starts, self._incident, self._seeds, order, need
        )
        self._is_grown = True

    def _shortfall(self) -> float:
        return float(self.arcs.flow[self.n :].max())

    def _optimize(self, penalty: float) -> int:
        arcs, tree, counts, meter = self.arcs, self.tree, self._counts, self.meter
        spanning_tree.relabel(arcs, tree, self.m, penalty)
        code, pivots_left = PAUSED, 1000 + 200 * (self.n + self.m)
        while code == PAUSED and pivots_left > 0:
            meter.tick()
            counts[PIVOTS] = 0
            code = network_simplex.pivot_to_optimum(
                arcs, tree, penalty, self.rounding, counts, _STEPS_PER_CALL
            )
            meter.pivots += counts.item(PIVOTS)
            meter.work += _WORK_PER_STEP * counts.item(STEPS)
            pivots_left -= counts.item(PIVOTS)
        return code

    def _reach_feasibility(self) -> Status:
        arcs, n = self.arcs, self.n
        if not self._is_grown:
            self._grow()
        if self._shortfall() == 0:
            return Status.OPTIMAL
        code = self._optimize(1.0)
        if code == UNBOUNDED:  # A negative cycle, which matters only if there is a feasible flow.
            cost = arcs.cost.copy()
            arcs.cost[:] = 0
            code = self._optimize(1.0)
            arcs.cost[:] = cost
        if code == PAUSED:
            return Status.FAILED
        if self._shortfall() > _SHORTFALL * self.rounding:
            self._is_grown = False
            return Status.INFEASIBLE
        # With every artificial arc pointing to the root, no flow can pass through it again.
        arcs.flow[n:], arcs.tail[n:], arcs.head[n:] = 0, np.arange(self.m), self.m
        return Status.OPTIMAL

    def minimize(self, cost: Vector) -> Solution:
        arcs, n = self.arcs, self.n
        arcs.cost[:n] = cost[:n]
        status = self._reach_feasibility()
        code = self._optimize(0.0) if status == Status.OPTIMAL else PAUSED
        self.meter.lps += 1
        self.meter.work += _WORK_PER_SOLVE + _WORK_PER_ARC * n
        x = np.minimum(np.maximum(arcs.flow[:n], arcs.lower[:n]), arcs.upper[:n])
        if status == Status.INFEASIBLE:
            return Solution(status, math.inf, x)
        if code == PAUSED:
            return Solution(Status.FAILED, -math.inf, x)
        if code == UNBOUNDED:
            return Solution(Status.UNBOUNDED, -math.inf, x, self._cycle(self._counts[WITNESS]))
        potential = self.tree.potential
        at_tails, at_heads = potential[self.tails], potential[self.heads]
        self._residual[:n] = cost[:n] + at_tails - at_heads
        mass = abs(cost[:n]) + abs(at_tails) + abs(at_heads)
        bound = least_value(
            self._residual[:n], mass, math.inf, 0.0, x, arcs.lower[:n], arcs.upper[:n]
        )
        prices = potential[:-1] + (cost[n:] if len(cost) > n else 0)
        return Solution(Status.OPTIMAL, sum_below(bound, prices * self._demand), x)

    def _cycle(self, entering: int) -> Vector:
        """The uncapacitated cycle that this arc closes. All its arcs point the same way."""
        tree, ray = self.tree, np.zeros(self.n)
        ray[entering] = 1
        ends = [self.tails[entering], self.heads[entering]]
        while ends[0] != ends[1]:
            deeper = int(tree.depth[ends[1]] > tree.depth[ends[0]])
            ray[tree.arc[ends[deeper]]] = 1
            ends[deeper] = tree.parent[ends[deeper]]
        return ray

    def values(self) -> Vector:
        self._reach_feasibility()
        return np.concatenate([self.arcs.flow[: self.n], self._demand])

    def reduced_costs(self) -> Vector:
        return self._residual
