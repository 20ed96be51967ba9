"""Benders's master problem: a small concave one, in which cuts stand for the large LP."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from anytime_sbb.arrays import Matrix, part_of
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.statement.objectives import Prepared
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.run import Run, Search

_OWN_ENDS = (StopReason.OPTIMAL, StopReason.INFEASIBLE, StopReason.UNBOUNDED, StopReason.NUMERICAL)
_MOST_STEPS = 2000


class Master:
    """Its variables are the nonlinear ones, and then the value of all the linear ones."""

    def __init__(
        self, outer: Run, cuts: Matrix, abs_gap: float, prove: Callable[[Start], Search]
    ) -> None:
        model, p = outer.model, len(outer.model.variables)
        is_own = np.isin(np.arange(model.n), model.variables)
        is_kept = abs(model.matrix) @ (1.0 - is_own) == 0
        own_rows = np.pad(part_of(model.matrix, is_kept, is_own).toarray(), ((0, 0), (0, 1)))
        order = np.append(np.argsort(np.argsort(model.variables)), p)
        slopes, constants, has_value = cuts[:, :p], cuts[:, p], cuts[:, p + 1]
        rows = [
            LinearConstraint(
                own_rows[:, order],
                *(side[model.n :][is_kept] for side in (model.lower, model.upper)),
            ),
            LinearConstraint(np.column_stack([-slopes, has_value]), constants, np.inf),
        ]
        lower, upper = (side[model.variables] for side in model.ranges)
        term = copy.copy(model.term)
        term.variables = np.arange(p)
        objective = Prepared(term, np.append(model.linear[model.variables], 1))
        bounds = Bounds(np.append(lower, -np.inf), np.append(upper, np.inf))
        problem = Problem(objective, bounds=bounds, constraints=rows)
        settings = replace(
            outer.settings,
            rng=outer.rng,
            gap=0.0,
            abs_gap=abs_gap,
            target=None,
            x0=None,
            pool_size=1,
        )
        self.run = Run(Model(problem, outer.meter), settings, outer.meter)
        self._prove, self._steps = prove, 0
        self._search: Search | None = None

    def solve(self) -> None:
        """To its gap. A stop of the outer run passes through, and the next call goes on."""
        run = self.run
        try:
            if self._search is None:
                open_run(run)
                self._search = self._prove(Start(run))
            self._search.start()
            while not (run.is_proved or self._search.exhausted) and self._steps < _MOST_STEPS:
                self._search.step()
                self._steps += 1
        except NoBound:
            run.bound = -math.inf
        except Stop as stop:
            if stop.reason not in _OWN_ENDS:
                raise
            if stop.reason != StopReason.OPTIMAL:
                run.bound = -math.inf
        if run.unprobed is not None:
            run.probe(*run.unprobed)
