"""Benders's decomposition: fixing the nonlinear variables leaves an LP, whose duals give cuts."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Flags, Vector
from anytime_sbb.lp.highs.fixed_part import FixedPart
from anytime_sbb.lp.polytope import Status
from anytime_sbb.methods.decomposition.master import Master
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.rounding import sum_below
from anytime_sbb.search import records
from anytime_sbb.search.run import Run, Search

MOST_VARIABLES = 30

# The master need only be solved to this share of the gap that is left.
_MASTER_SHARE = 0.1

# The next point lies this far from the incumbent toward the master's, which alone would zigzag.
_STRIDE = 0.5
_ARRIVAL = 1e-3
_MOST_IDLE_STEPS = 3


class Benders(Search):
    """The LP's value is convex in the fixed variables, so its duals give a valid optimality cut, or
    a feasibility cut where it has no solution. The master's bound therefore holds at every step.
    """

    record, saved = records.DECOMPOSITION, ("cuts", "_exhausted", "_basis")

    def __init__(self, run: Run, prove: Callable[[Start], Search]) -> None:
        self._run, self._prove, model = run, prove, run.model
        self._cost = model.linear.copy()
        self._cost[model.variables] = 0
        self.cuts = np.zeros((0, len(model.variables) + 2))
        self._basis: Flags | None = None
        self._master: Master | None = None
        self._next: Vector | None = None
        self._exhausted, self._stride, self._idle_steps = False, _STRIDE, 0

    @cached_property
    def _lp(self) -> FixedPart:
        lp = FixedPart(self._run.region, self._run.model.variables, self._run.meter)
        if self._basis is not None:
            lp.polytope.load_basis(self._basis)
        return lp

    def start(self) -> None:
        run, model = self._run, self._run.model
        if not run.model.is_concave:
            self._exhausted = True
            raise NoBound
        if not len(self.cuts):
            assert run.x is not None
            self._learn(run.x[model.variables])
            least = sum_below(
                self._cost * np.where(self._cost == 0, 0, np.where(self._cost > 0, *model.ranges))
            )
            if math.isfinite(least):
                self.cuts = np.vstack([self.cuts, [*np.zeros(len(model.variables)), least, 1]])
            self._exhausted |= not len(self.cuts)

    def step(self) -> None:
        run, model = self._run, self._run.model
        if self._master is None:
            gap = min(run.value - run.bound, abs(run.value) or 1.0)
            abs_gap = max(_MASTER_SHARE * gap, (run.value - run.cutoff) / 4)
            self._master = Master(run, self.cuts, abs_gap, self._prove)
        master = self._master.run
        if self._next is None:
            self._master.solve()
            if master.x is None or math.isinf(master.bound):
                self._exhausted = True
                return
            run.raise_bound(sum_below(master.bound, model.offset))
            assert run.x is not None
            incumbent, proposed = run.x[model.variables], master.x[:-1]
            self._next = self._toward(proposed, incumbent)
        if not run.is_proved:
            assert master.x is not None
            before, count = run.value, len(self.cuts)
            self._learn(self._next)
            *slopes, constant, has_value = self.cuts[-1]
            depth = np.dot(slopes, master.x[:-1]) + constant - has_value * master.x[-1]
            is_cut_off = len(self.cuts) > count and depth > has_value * (run.value - run.cutoff) / 8
            self._idle_steps = 0 if is_cut_off or run.value < before else self._idle_steps + 1
            self._stride = _STRIDE if is_cut_off else 1.0
            self._exhausted |= self._idle_steps > _MOST_IDLE_STEPS
        self._master = self._next = None

    def _toward(self, proposed: Vector, incumbent: Vector) -> Vector:
        """Halving never reaches zero, the one amount that saves a fee or the steep start of a root."""
        model = self._run.model
        point, jumps = incumbent + self._stride * (proposed - incumbent), model.term.jumps()
        has_arrived = abs(point - proposed) <= _ARRIVAL * model.units[model.variables]
        if jumps is not None:
            has_arrived |= (proposed == 0) & (jumps > 0)
        return proposed if self._stride == 1 else np.where(has_arrived, proposed, point)

    def _learn(self, y: Vector) -> None:
        solution, plane = self._lp.minimize(self._cost, y)
        self._run.inspect(solution)
        self._basis = self._lp.polytope.basis()
        if plane is not None:
            self.cuts = np.vstack([self.cuts, [*plane, solution.status == Status.OPTIMAL]])
        if solution.status == Status.OPTIMAL:
            # The LP's tolerance lets a variable leave the range that the rows imply.
            self._run.offer(np.clip(solution.x, *self._run.model.ranges))

    @property
    def exhausted(self) -> bool:
        return self._exhausted

    @property
    def proves(self) -> bool:
        return True
