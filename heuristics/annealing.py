"""The heuristic for networks: slope scaling, and then ever longer rounds of annealing.

>>> import networkx as nx, numpy as np, anytime_sbb as sbb
>>> G = nx.DiGraph([(u, v, {"cost": sbb.costs.FixedCharge(fee)}) for u, v, fee in
...                 [(0, 1, 5), (0, 2, 5), (0, 3, 4), (3, 1, 1), (3, 2, 1)]])
>>> nx.set_node_attributes(G, {0: -2, 1: 1, 2: 1}, "demand")
>>> land = sbb.landscape(sbb.network.flow_problem(G))
>>> search = Annealing(land, np.random.default_rng(0))
>>> for _ in range(20):
...     search.step(land.best.x)
>>> land.best.value
6.0
"""

import math
from functools import cached_property

import numpy as np

from heuristics.arithmetic import quiet_arithmetic, slope_between
from heuristics.compiled import cost_table
from heuristics.compiled.arcs import AT_LOWER, AT_UPPER, BASIC, Arcs, SpanningTree
from heuristics.compiled.layouts import Indices, Vector
from heuristics.protocols import FlowLandscape
from heuristics.schedule import Schedule
from heuristics.slope_scaling import SlopeScaling
from heuristics.tree_moves import BEST, CURRENT, SEED, STEPS, UPHILL, Stops, Walk, anneal

_MOST_SCALING_STEPS = 8
_MOST_SCALED_ARCS = 30_000  # Over all steps; on a large network annealing gains faster.

# A flow below this share of the typical one does not count as using its arc.
_TRACE = 1e-3

# Temperatures, as shares of the median cost of an arc in use. A short round must start cooler,
# since it has no time to rebuild what heat destroys.
_HOT = 0.9
_COLD = 0.05
_SWEEPS_FOR_FULL_HEAT = 500.0
_QUENCH = 0.03

# With fewer uphill moves than this share of the tries, cooling further is a waste.
_FROZEN = 4e-4

# Each round draws how many of a node's arcs it tries.
_NEAREST = (4, 5, 6, 6, 8, 8, 12, 40)

_LEAST_STAGES = 60
_STEPS_PER_CALL = 150_000
_WORK_PER_STEP = 1.2e-8
_WORK_PER_CALL = 1e-5

_NO_STOPS = Stops(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


class Annealing:
    """Under a deadline, the last round is stretched or cut to end with it.

    With `stops`, the costs have steps, and a good flow need not be a vertex.
    """

    most_sweeps = 3000.0
    heat = 1.0

    def __init__(
        self,
        land: FlowLandscape,
        rng: np.random.Generator,
        stops: Stops | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        self._land, self._rng, self._stops = land, rng, stops
        self._schedule = schedule or Schedule()
        self.scaling_steps = 0
        self.sweeps = self._schedule.first_sweeps / self._schedule.growth
        self._round: tuple[SpanningTree, Walk] | None = None
        self._twins: Indices | None = None
        self._rounded: Vector | None = None
        self._progress = self._hot = self._cold = self._reported = 0.0
        self._seconds_at_start = self._seconds_per_sweep = 0.0
        self._is_last = False
        self._steps_per_sweep = 10.0 * len(land.lowest)

    def _costs(self, flow: Vector) -> Vector:
        return cost_table.costs_at(self._land.arc_costs, np.arange(len(flow)), flow)

    def _average_costs(self, x: Vector) -> Vector:
        lower = self._land.lowest
        return slope_between(lower, x, self._costs(lower), self._costs(x))

    @cached_property
    def _scaling(self) -> SlopeScaling:
        land = self._land
        first = np.where(np.isfinite(land.highest), land.highest, land.lowest + land.sizes)
        return SlopeScaling(land, self._average_costs, first)

    @property
    def has_done_one_round(self) -> bool:
        return self._round is None and self.sweeps == self._schedule.first_sweeps

    @quiet_arithmetic()
    def follow(self, flows: Vector) -> None:
        """The next round starts from the cheapest vertex at these flows' average costs."""
        land, loads = self._land, np.maximum(flows - self._land.lowest, 0)
        x = np.minimum(land.lowest + loads + self._trace(loads), land.highest)
        x = land.minimize(land.slope(land.minimize(self._average_costs(x))))
        land.report(x)
        self._rounded = x

    @staticmethod
    def _trace(loads: Vector) -> float:
        return _TRACE * float(np.median(loads[loads > 0]) if loads.any() else 1.0)

    @quiet_arithmetic()
    def step(self, best: Vector) -> None:
        """A few milliseconds of search. `best` is the best flow known to anyone."""
        land = self._land
        allowed = min(_MOST_SCALING_STEPS, 1 + _MOST_SCALED_ARCS // len(best))
        if self.scaling_steps < allowed and not self._scaling.has_converged:
            self._scaling.step()
            self.scaling_steps += 1
            return
        tree, walk = self._round = self._round or self._begin_round(best)
        self._cool(tree, walk)
        if walk.totals[BEST] < self._reported:
            if self._stops is None:
                land.stand_on(walk.best_side)
            land.report(land.point() if self._stops is None else walk.best_flow.copy())
            self._reported = walk.totals[BEST]
        if self._progress >= 1:
            self._round = None
            self._seconds_per_sweep = (self._seconds_at_start - land.seconds_left()) / self.sweeps

    def _begin_round(self, best: Vector) -> tuple[SpanningTree, Walk]:
        """From the best flow's tree, or one at least as good."""
        land = self._land
        if self._stops is None:
            land.report(land.minimize(land.slope(self._origin(best))))
            tree = land.spanning_tree()
        else:
            tree = self._tree_under(self._origin(best))
        arcs, size, real = tree.arcs, len(tree.parent), len(land.arc_costs.starts) - 1
        arcs.cost[:real], arcs.upper[real:] = self._costs(arcs.flow[:real]), 0
        if self._twins is None:
            self._twins = _twins(arcs, real, size)
        walk = Walk(
            parent=tree.parent,
            arc=tree.arc,
            twin=self._twins,
            entering=self._entering(best, arcs, real),
            marks=np.zeros(size, np.int64),
            cycle=np.zeros(size + 1, np.int64),
            changed=np.zeros(size + 1),
            stops=_NO_STOPS if self._stops is None else _padded(self._stops, len(arcs.tail)),
            best_side=arcs.side.copy(),
            best_flow=arcs.flow[: 0 if self._stops is None else len(best)].copy(),
            counts=np.zeros(5, np.int64),
            totals=np.full(2, arcs.cost.sum()),
        )
        walk.counts[SEED] = self._rng.integers(2**62)
        self._reported = walk.totals[CURRENT]
        self._plan_round(arcs.cost[:real] - self._costs(arcs.lower[:real]))
        return tree, walk

    def _tree_under(self, x: Vector) -> SpanningTree:
        """A tree among the arcs that x uses, with the flows of x, on which other arcs may rest."""
        land, n = self._land, len(x)
        land.minimize(np.where(x > land.lowest, 0, np.maximum(self._usual_prices(x), 0)))
        tree = land.spanning_tree()
        arcs, size, real = tree.arcs, len(tree.parent), len(land.arc_costs.starts) - 1
        moved, arcs.flow[:n] = x - arcs.flow[:n], x
        gained = np.bincount(arcs.head[:n], moved, size) - np.bincount(arcs.tail[:n], moved, size)
        tails, heads = arcs.tail[n:real], arcs.head[n:real]  # Of slacks, which meet at a last node.
        arcs.flow[n:real] += np.where(tails < heads, gained[tails], -gained[heads])
        np.clip(arcs.flow, arcs.lower, arcs.upper, out=arcs.flow)
        sides = np.where(arcs.flow > arcs.lower, AT_UPPER, AT_LOWER)
        arcs.side[:] = np.where(arcs.side == BASIC, BASIC, sides)
        return tree

    def _usual_prices(self, x: Vector) -> Vector:
        """What a unit costs on each arc, at the median load of x."""
        loads = x - self._land.lowest
        usual = np.median(loads[loads > 0]) if (loads > 0).any() else 1.0
        return self._average_costs(np.minimum(self._land.lowest + usual, self._land.highest))

    def _origin(self, best: Vector) -> Vector:
        origin, self._rounded = self._rounded, None
        return best if origin is None else origin

    def _entering(self, best: Vector, arcs: Arcs, real: int) -> Indices:
        """In a dense graph, each node's few cheapest arcs. Dear ones would clog a degenerate tree."""
        loads, most = best - self._land.lowest, self._rng.choice(_NEAREST)
        prices = self._usual_prices(best)
        ranks = np.full(len(best), len(best))
        for ends in (arcs.tail, arcs.head):
            self._land.tick()
            ranks = np.minimum(ranks, _ranks(ends[: len(best)], prices))
        is_wanted = np.append((ranks < most) | (loads > 0), np.ones(real - len(best), bool))
        return np.flatnonzero(is_wanted) if is_wanted.mean() < 0.5 else np.arange(real)

    def _plan_round(self, costs: Vector) -> None:
        self.sweeps = min(self._schedule.growth * self.sweeps, self.most_sweeps)
        self._seconds_at_start = left = self._land.seconds_left()
        self._is_last = 0 <= left < 2.5 * self.sweeps * self._seconds_per_sweep < math.inf
        if self._is_last:
            self.sweeps = max(left / self._seconds_per_sweep, 1.0)
        typical = float(np.median(abs(costs[costs != 0]))) if costs.any() else 1.0
        heat = self.heat * self._schedule.heat
        heat *= min(1.0, self.sweeps / _SWEEPS_FOR_FULL_HEAT) ** 0.5
        if self.sweeps == self.most_sweeps:  # The best temperature is not known, so try several.
            heat *= 2 ** self._rng.uniform(-2.3, -0.3)
        self._hot, self._cold = typical * max(_HOT * heat, _COLD), typical * _COLD
        self._progress = 0.0

    def _cool(self, tree: SpanningTree, walk: Walk) -> None:
        """A few milliseconds of the round, or more on a network whose flows are dear to report."""
        land, n, steps = self._land, len(walk.entering), 0
        most = max(2 * _STEPS_PER_CALL, min(2 * self.sweeps, 100) * len(land.lowest))
        while self._progress < 1 and steps < most:
            land.tick()
            temperature = self._hot * (self._cold / self._hot) ** self._progress
            temperature *= self._progress < 1 - _QUENCH
            stage = self._steps_per_sweep * self.sweeps / _LEAST_STAGES
            allowance = 1 + int(min(_STEPS_PER_CALL, stage))
            tried = anneal(tree.arcs, walk, land.arc_costs, temperature, tree.rounding, allowance)
            steps += walk.counts[STEPS]
            self._steps_per_sweep = walk.counts[STEPS] * n / tried
            land.spend(_WORK_PER_CALL + _WORK_PER_STEP * walk.counts.item(STEPS))
            if self._is_last and land.seconds_left() < self._seconds_at_start:
                self._progress = (1 - land.seconds_left() / self._seconds_at_start) / 0.95
            else:
                self._progress += tried / (n * self.sweeps)
                if walk.counts[UPHILL] + 1 < _FROZEN * tried:
                    self._progress = max(self._progress, 1 - _QUENCH)


def _padded(stops: Stops, count: int) -> Stops:
    """With entries for the artificial arcs, which lie on cycles too."""
    more = 0, count - len(stops.rivals)
    rivals = np.pad(stops.rivals, more, constant_values=-1)
    return Stops(np.pad(stops.starts, more, "edge"), stops.amounts, rivals)


def _ranks(nodes: Indices, prices: Vector) -> Indices:
    """For each arc, how many of its node's arcs are cheaper."""
    order, ranks = np.lexsort((prices, nodes)), np.empty_like(nodes)
    ranks[order] = np.arange(len(nodes)) - np.searchsorted(nodes[order], nodes[order])
    return ranks


def _twins(arcs: Arcs, real: int, nodes: int) -> Indices:
    """For each arc one in the opposite direction, or -1. Both have the lower bound zero."""
    usable = np.flatnonzero(((arcs.lower == 0) & (arcs.tail != arcs.head))[:real])
    tails, heads = arcs.tail[usable], arcs.head[usable]
    keys, firsts = np.unique(tails * nodes + heads, return_index=True)
    opposite = heads * nodes + tails
    places = np.searchsorted(keys, opposite).clip(max=len(keys) - 1)
    twins = np.full(len(arcs.tail), -1)
    twins[usable] = np.where(keys[places] == opposite, usable[firsts[places]], -1)
    return twins
