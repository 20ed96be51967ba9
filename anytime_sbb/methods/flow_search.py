"""The heuristic for networks: slope scaling for a start, then ever longer rounds of annealing."""

import copy
from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.lp.network import NetworkPolytope
from anytime_sbb.lp.spanning_tree import Arcs
from anytime_sbb.methods.arc_costs import tabulate
from anytime_sbb.methods.tree_annealing import BEST, CURRENT, SEED, STEPS, UPHILL, Walk, anneal
from anytime_sbb.model import cost_table
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Run, Search
from heuristics.slope_scaling import SlopeScaling

_MOST_SCALING_STEPS = 8
_MOST_SCALED_ARCS = 30_000  # Over all steps; on a large network annealing gains faster.

# A round's length is counted in sweeps, in each of which every arc is tried once.
_FIRST_SWEEPS = 10.0
_GROWTH = 3.0
_MOST_SWEEPS = 3000.0

# Temperatures, as shares of the median cost of an arc in use. A short round must start cooler,
# since it has no time to rebuild what heat destroys.
_HOT = 0.9
_COLD = 0.05
_SWEEPS_FOR_FULL_HEAT = 500.0
_QUENCH = 0.03

# With fewer uphill moves than this share of the tries, cooling further is a waste.
_FROZEN = 4e-4

_LEAST_STAGES = 60
_STEPS_PER_CALL = 150_000
_WORK_PER_STEP = 1.2e-8
_WORK_PER_CALL = 1e-5


class FlowSearch(Search):
    """If only time limits the run, the last round is stretched or cut to end with it."""

    saved = ("_scaling_steps", "sweeps")

    def __init__(self, run: Run) -> None:
        self._run = run
        polytope = run.new_polytope()
        assert isinstance(polytope, NetworkPolytope)
        self._polytope = polytope
        self._land = RunLandscape(run, polytope)
        self._scaling_steps = 0
        self.sweeps = _FIRST_SWEEPS / _GROWTH
        self._round: tuple[Arcs, Walk] | None = None
        self._progress = self._hot = self._cold = self._reported = 0.0
        self._seconds_at_start = self._seconds_per_sweep = 0.0
        self._is_last = False
        self._steps_per_sweep = 10.0 * polytope.n

    @cached_property
    def _table(self) -> cost_table.CostTable:
        return tabulate(self._run.model)

    @cached_property
    def _twins(self) -> Indices:
        polytope = self._polytope
        usable = np.flatnonzero((self._land.lowest == 0) & (polytope.tails != polytope.heads))
        tails, heads = polytope.tails[usable], polytope.heads[usable]
        keys, firsts = np.unique(tails * polytope.m + heads, return_index=True)
        opposite = heads * polytope.m + tails
        places = np.searchsorted(keys, opposite).clip(max=len(keys) - 1)
        twins = np.full(polytope.n + polytope.m, -1)
        twins[usable] = np.where(keys[places] == opposite, usable[firsts[places]], -1)
        return twins

    def _costs(self, x: Vector) -> Vector:
        costs = np.empty(len(x))
        cost_table.evaluate(self._table, np.arange(len(x)), x, costs)
        return costs

    def _average_costs(self, x: Vector) -> Vector:
        lower = self._land.lowest
        return np.nan_to_num(
            (self._costs(x) - self._costs(lower)) / (x - lower), posinf=0, neginf=0
        )

    @cached_property
    def _scaling(self) -> SlopeScaling:
        problem = self._run.model.problem
        first = np.where(
            np.isfinite(problem.upper), problem.upper, problem.lower + self._land.sizes
        )
        self._polytope.load_basis(self._run.polytope.basis())
        return SlopeScaling(self._land, self._average_costs, first)

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]

    def step(self) -> None:
        allowed = min(_MOST_SCALING_STEPS, 1 + _MOST_SCALED_ARCS // self._polytope.n)
        if self._scaling_steps < allowed and not self._scaling.has_converged:
            self._scaling.step()
            self._scaling_steps += 1
            return
        if self._round is None:
            self._begin_round()
        assert self._round is not None
        self._cool(*self._round)
        walk = self._round[1]
        if walk.totals[BEST] < self._reported:
            self._polytope.load_basis(walk.best_side)
            self._run.offer(self._polytope.point())
            self._reported = walk.totals[BEST]
        if self._progress >= 1:
            self._round = None
            seconds = self._seconds_at_start - self._run.seconds_left()
            self._seconds_per_sweep = seconds / self.sweeps

    def _begin_round(self) -> None:
        """From the incumbent's tree, or one at least as good."""
        run, polytope = self._run, self._polytope
        assert run.x is not None
        x = self._land.minimize(self._land.slope(run.x))
        run.offer(x)
        arcs, size = copy.deepcopy(polytope.arcs), polytope.m + 1
        arcs.cost[: polytope.n], arcs.upper[polytope.n :] = self._costs(x), 0
        walk = Walk(
            parent=polytope.tree.parent.copy(),
            arc=polytope.tree.arc.copy(),
            twin=self._twins,
            marks=np.zeros(size, np.int64),
            cycle=np.zeros(size + 1, np.int64),
            changed=np.zeros(size + 1),
            best_side=arcs.side.copy(),
            counts=np.zeros(5, np.int64),
            totals=np.full(2, arcs.cost.sum()),
        )
        walk.counts[SEED] = run.rng.integers(2**62)
        self._reported = walk.totals[CURRENT]
        self._plan_round(arcs.cost[: polytope.n] - self._costs(self._land.lowest))
        self._round = arcs, walk

    def _plan_round(self, costs: Vector) -> None:
        run = self._run
        self.sweeps = min(_GROWTH * self.sweeps, _MOST_SWEEPS)
        self._seconds_at_start = left = run.seconds_left()
        self._is_last = run.by_clock and left < 2.5 * self.sweeps * self._seconds_per_sweep
        if self._is_last:
            self.sweeps = max(left / self._seconds_per_sweep, 1.0)
        typical = float(np.median(abs(costs[costs != 0]))) if costs.any() else 1.0
        heat = min(1.0, self.sweeps / _SWEEPS_FOR_FULL_HEAT) ** 0.5
        if self.sweeps == _MOST_SWEEPS:  # The best temperature is not known, so try several.
            heat *= 2 ** run.rng.uniform(-2.3, -0.3)
        self._hot, self._cold = typical * max(_HOT * heat, _COLD), typical * _COLD
        self._progress = 0.0

    def _cool(self, arcs: Arcs, walk: Walk) -> None:
        """A few milliseconds of the round, or more on a network whose flows are dear to report."""
        run, n = self._run, self._polytope.n
        steps = 0
        while self._progress < 1 and steps < max(2 * _STEPS_PER_CALL, 100 * n):
            run.meter.tick()
            temperature = self._hot * (self._cold / self._hot) ** self._progress
            temperature *= self._progress < 1 - _QUENCH
            allowance = int(
                min(_STEPS_PER_CALL, self._steps_per_sweep * self.sweeps / _LEAST_STAGES)
            )
            tried = anneal(
                arcs, walk, self._table, temperature, self._polytope.rounding, allowance + 1
            )
            steps += walk.counts[STEPS]
            self._steps_per_sweep = walk.counts[STEPS] * n / tried
            run.meter.work += _WORK_PER_CALL + _WORK_PER_STEP * walk.counts.item(STEPS)
            if self._is_last and run.by_clock and run.seconds_left() < self._seconds_at_start:
                self._progress = (1 - run.seconds_left() / self._seconds_at_start) / 0.95
            else:
                self._progress += tried / (n * self.sweeps)
                if walk.counts[UPHILL] + 1 < _FROZEN * tried:
                    self._progress = max(self._progress, 1 - _QUENCH)
