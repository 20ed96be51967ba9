"""The polytope of a flow problem, on our own network simplex method."""

import math

import numpy as np

from anytime_sbb.arrays import Flags, Vector, stable_order
from anytime_sbb.incidence import Network
from anytime_sbb.lp.certificate import least_value
from anytime_sbb.lp.network import spanning_tree
from anytime_sbb.lp.network.network_simplex import PIVOTS, STEPS, WITNESS, pivot_to_optimum
from anytime_sbb.lp.polytope import PAUSED, UNBOUNDED, Polytope, Region, Solution, Status
from anytime_sbb.meter import Meter
from anytime_sbb.rounding import sum_below
from heuristics.compiled.arcs import AT_LOWER, Arcs

_STEPS_PER_CALL = 1_000_000
_WORK_PER_STEP = 3e-9
_WORK_PER_ARC = 3e-8
_WORK_PER_SOLVE = 6e-5

# Artificial flow up to this multiple of the rounding in a flow is no infeasibility.
_SHORTFALL = 4


class NetworkPolytope(Polytope):
    """The LP is solved on the network's arcs: the variables, and then one for each ranged row."""

    def __init__(self, region: Region, network: Network, meter: Meter) -> None:
        super().__init__(region, meter)
        self._network, self._matrix = network, region.matrix
        self._real = real = len(network.tails)
        nodes = network.nodes
        tails = np.concatenate([network.tails, np.arange(nodes)])
        heads = np.concatenate([network.heads, np.full(nodes, nodes)])
        (lower, flow, cost), upper = np.zeros((3, real + nodes)), np.full(real + nodes, np.inf)
        side = np.full(real + nodes, AT_LOWER, np.int8)
        self.arcs = Arcs(tails, heads, lower, upper, flow, cost, side)
        self.tree = spanning_tree.empty_tree(nodes)
        self.rounding = 0.0
        ends = np.concatenate([network.tails, network.heads])
        self._incident = stable_order(ends, nodes) % real
        self._starts = np.append(0, np.cumsum(np.bincount(ends, minlength=nodes)))
        self._members = np.append(np.arange(self.n), self.n + network.ranged)
        self._counts = np.zeros(4, np.int64)
        self._residual = np.zeros(real)
        self.set_bounds(region.lower, region.upper)
        self._seeds = np.argsort(-abs(self._demand), kind="stable")

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        super().set_bounds(lower, upper)
        arcs, real = self.arcs, self._real
        arcs.lower[:real], arcs.upper[:real], self._demand = self._network.limits(lower, upper)
        self._is_grown = False

    def basis(self) -> Flags:
        basis = np.full(self.n + self.m, AT_LOWER, np.int8)
        basis[self._members] = self.arcs.side[: self._real]
        return basis

    def load_basis(self, basis: Flags) -> None:
        self.load_sides(basis[self._members])

    def load_sides(self, sides: Flags) -> None:
        """A basis by the arcs, of which the artificial ones may be left out."""
        self.arcs.side[: len(sides)] = sides
        self._is_grown = False

    def _grow(self) -> None:
        self.meter.tick()
        order, need = np.empty(len(self._demand), np.int64), self._demand.copy()
        self.rounding = spanning_tree.grow(
            self.arcs, self.tree, self._starts, self._incident, self._seeds, order, need
        )
        self._is_grown = True

    def _shortfall(self) -> float:
        return float(self.arcs.flow[self._real :].max())

    def _optimize(self, penalty: float) -> int:
        arcs, tree, counts, meter = self.arcs, self.tree, self._counts, self.meter
        spanning_tree.relabel(arcs, tree, self._network.nodes, penalty)
        code, pivots_left = PAUSED, 1000 + 200 * (self.n + self.m)
        while code == PAUSED and pivots_left > 0:
            meter.tick()
            counts[PIVOTS] = 0
            code = pivot_to_optimum(arcs, tree, penalty, self.rounding, counts, _STEPS_PER_CALL)
            meter.pivots += counts.item(PIVOTS)
            meter.work += _WORK_PER_STEP * counts.item(STEPS)
            pivots_left -= counts.item(PIVOTS)
        return code

    def _reach_feasibility(self) -> Status:
        arcs, n, root = self.arcs, self._real, self._network.nodes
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
        arcs.flow[n:], arcs.tail[n:], arcs.head[n:] = 0, np.arange(root), root
        return Status.OPTIMAL

    def minimize(self, cost: Vector) -> Solution:
        arcs, n, real = self.arcs, self.n, self._real
        arcs.cost[:n] = cost[:n] + cost[n:] @ self._matrix if cost[n:].any() else cost[:n]
        status = self._reach_feasibility()
        code = self._optimize(0.0) if status == Status.OPTIMAL else PAUSED
        self.meter.lps += 1
        self.meter.work += _WORK_PER_SOLVE + _WORK_PER_ARC * n
        lower, upper = arcs.lower[:real], arcs.upper[:real]
        flow = np.minimum(np.maximum(arcs.flow[:real], lower), upper)
        x = flow[:n]
        if status == Status.INFEASIBLE:
            return Solution(status, math.inf, x)
        if code == PAUSED:
            return Solution(Status.FAILED, -math.inf, x)
        if code == UNBOUNDED:
            return Solution(Status.UNBOUNDED, -math.inf, x, self._cycle(self._counts[WITNESS])[:n])
        potential = self.tree.potential
        at_tails, at_heads = potential[arcs.tail[:real]], potential[arcs.head[:real]]
        self._residual = arcs.cost[:real] + at_tails - at_heads
        mass = abs(arcs.cost[:real]) + abs(at_tails) + abs(at_heads)
        bound = least_value(self._residual, mass, math.inf, False, flow, lower, upper)
        return Solution(Status.OPTIMAL, sum_below(bound, potential[:-1] * self._demand), x)

    def _cycle(self, entering: int) -> Vector:
        """The uncapacitated cycle that this arc closes. All its arcs point the same way."""
        tree, ray = self.tree, np.zeros(self._real)
        ray[entering] = 1
        ends = [self.arcs.tail[entering], self.arcs.head[entering]]
        while ends[0] != ends[1]:
            deeper = int(tree.depth[ends[1]] > tree.depth[ends[0]])
            ray[tree.arc[ends[deeper]]] = 1
            ends[deeper] = tree.parent[ends[deeper]]
        return ray

    def values(self) -> Vector:
        self._reach_feasibility()
        x = np.clip(self.arcs.flow[: self.n], self.arcs.lower[: self.n], self.arcs.upper[: self.n])
        return np.concatenate([x, self._matrix @ x])

    def reduced_costs(self) -> Vector:
        reduced = np.zeros(self.n + self.m)
        reduced[self._members] = self._residual * np.append(np.ones(self.n), self._network.turns)
        return reduced
