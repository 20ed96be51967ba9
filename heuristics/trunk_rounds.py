"""Annealing over which links are trunks, while each source sends along one tree.

One commodity alone would never pay for opening a link, nor gain by leaving a busy one. So a move
closes a link, or prices one as if it were busy, or both, and lets all sources reroute.
"""

import math

import numpy as np

from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled import cost_table
from heuristics.compiled.layouts import Indices, Matrix, Vector
from heuristics.protocols import RoutingLandscape
from heuristics.route_moves import Roads, Traffic, Workspace, reroute

_MOST_PASSES = 6
_FIRST_MOVES, _MOST_MOVES_PER_LINK = 20, 20

# A round starts at this share of the mean cost of a link in use, and cools to zero.
_HEAT = 0.15

# A move is dropped once it stays this many mean costs behind, after a pass to mend it.
_HOPELESS = 0.5

_ARCS_PER_CALL = 50_000
_WORK_PER_ARC, _WORK_PER_CALL = 4e-8, 3e-5


class TrunkRounds:
    """`best` is the least value that it has seen, and `seconds` its work."""

    def __init__(self, land: RoutingLandscape, rng: np.random.Generator) -> None:
        tails, heads, links, nodes, sources, rows, targets, amounts = land.routing
        outgoing, arcs = np.argsort(tails), len(tails)
        starts = np.searchsorted(tails[outgoing], np.arange(nodes + 1))
        orders = sources, np.searchsorted(rows, np.arange(len(sources) + 1)), targets, amounts
        self._roads = Roads(tails, heads, links, starts, outgoing, land.capacities, *orders)
        self._land, self._rng, self.seconds = land, rng, 0.0
        self._links, self._sources = np.arange(len(land.capacities)), len(sources)
        numbers, places = np.zeros((2, nodes)), np.zeros((2, nodes), np.int64)
        heap = np.zeros(arcs + 1), np.zeros(arcs + 1, np.int64)
        self._space = Workspace._make((np.zeros(len(self._links)), *numbers, *places, *heap))
        self._current: Traffic | None = None
        self._value = self.best = math.inf
        self._moves_left, self._moves = 0, _FIRST_MOVES // 2
        least = np.minimum(amounts.min(), land.capacities)
        dearest = np.nansum(abs(self._costs(least) - self._costs(0 * least)) / (least + 1e-300))
        self._toll = 10 * float(dearest) or 1.0

    def _costs(self, loads: Vector) -> Vector:
        return cost_table.costs_at(self._land.link_costs, self._links, loads)

    def _traffic(self, flows: Matrix) -> Traffic:
        loads = np.bincount(self._roads.links, flows.sum(axis=0)).astype(float)
        return Traffic(flows.copy(), loads, np.zeros(len(loads)))

    def _value_of(self, traffic: Traffic) -> float:
        traffic.loads[:] = np.bincount(self._roads.links, traffic.flows.sum(axis=0))
        beyond = np.maximum(traffic.loads - self._roads.capacities * (1 + 1e-12), 0)
        return float(self._costs(traffic.loads).sum() + self._toll * beyond.sum())

    def _pass(self, traffic: Traffic, sources: Indices | None = None) -> float:
        land, arcs = self._land, len(self._roads.tails)
        order = self._rng.permutation(self._sources if sources is None else sources)
        for first in range(0, len(order), batch := 1 + _ARCS_PER_CALL // arcs):
            land.tick()
            part = order[first : first + batch]
            reroute(self._roads, land.link_costs, self._toll, traffic, part, self._space)
            land.spend(seconds := _WORK_PER_CALL + _WORK_PER_ARC * arcs * len(part))
            self.seconds += seconds
        traffic.imagined[:] = 0
        return self._value_of(traffic)

    def _descend(self, traffic: Traffic, value: float, hopeless: float = math.inf) -> float:
        for _ in range(_MOST_PASSES):
            self._report(traffic, value)
            before, value = value, self._pass(traffic)
            if not value < min(before - 1e-9 * abs(before), hopeless):
                break
        self._report(traffic, value)
        return value

    def _report(self, traffic: Traffic, value: float) -> None:
        fits = (traffic.loads <= self._roads.capacities * (1 + 1e-9)).all()
        if fits and value < self.best - 1e-12 * abs(value):
            self._land.report(traffic.flows)
            self.best = value

    def follow(self, loads: Vector) -> None:
        """Route all at the prices of these loads, and descend from there."""
        traffic = self._traffic(np.zeros((self._sources, len(self._roads.tails))))
        traffic.imagined[:] = loads
        value = self._descend(traffic, self._pass(traffic))
        if value < self._value:
            self._current, self._value = traffic, value

    @quiet_arithmetic()
    def step(self, best: Matrix | None) -> None:
        """One move. `best` holds the best flows known to anyone, if any. Rounds start there."""
        if self._current is None:
            self.follow(np.full(len(self._links), self._roads.amounts.sum() / len(self._links)))
            return
        if not self._moves_left:
            self._current = self._current if best is None else self._traffic(best)
            self._value = self._value_of(self._current)
            self.best = self.best if best is None else min(self.best, self._value)
            self._moves_left = self._moves = min(
                2 * self._moves, _MOST_MOVES_PER_LINK * len(self._links)
            )
        loads = self._current.loads
        typical = abs(self._costs(loads) - self._costs(0 * loads)).sum() / np.count_nonzero(loads)
        temperature = _HEAT * typical * (self._moves_left / self._moves) ** 2
        allowed = self._value + temperature * self._rng.exponential()
        moved = Traffic(self._current.flows.copy(), loads.copy(), np.zeros(len(loads)))
        value = self._pass(moved, self._kick(moved))
        value = self._descend(moved, value, allowed + _HOPELESS * typical)
        if value < allowed:
            self._current, self._value = moved, value
        self._moves_left -= 1

    def _kick(self, traffic: Traffic) -> Indices | None:
        """Set the imagined loads. Returns the sources that they concern, or None for all."""
        roads, rng, loads = self._roads, self._rng, traffic.loads
        busy = rng.choice(np.flatnonzero(loads[roads.links] > 0))
        kind, node = rng.integers(4), rng.choice([roads.tails[busy], roads.heads[busy]])
        if kind < 3:
            traffic.imagined[roads.links[busy]] = np.inf
        if kind == 0:
            return np.flatnonzero(traffic.flows[:, roads.links == roads.links[busy]].any(axis=1))
        for hop in range(rng.integers(1, 5)):  # A new trunk, along a random walk.
            if len(arcs := roads.outgoing[roads.starts[node] : roads.starts[node + 1]]):
                arc = rng.choice(arcs)
                link, node = roads.links[arc], roads.heads[arc]
                if hop or kind != 1:
                    traffic.imagined[link] += loads[roads.links[busy]]
        return None
