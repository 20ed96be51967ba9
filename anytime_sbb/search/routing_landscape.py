"""Stated commodities as `heuristics.rerouting` sees them."""

import math

import numpy as np

from anytime_sbb.arrays import Matrix, Vector, in_order
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.search.run import Run
from heuristics.compiled.cost_table import LINEAR, CostTable
from heuristics.path_rounds import PathRounds

# A fraction of what the first LP takes, which follows if the paths do not fit.
_SECONDS_PER_VARIABLE = 1e-5


class RunRoutingLandscape:
    """A `heuristics.protocols.RoutingLandscape`."""

    def __init__(self, run: Run, link_costs: CostTable) -> None:
        assert run.model.routing is not None
        self._run, self.routing, self.link_costs = run, run.model.routing, link_costs
        self.capacities = run.model.upper[: self.routing.size]
        self.has_capacities = run.structure.has_capacities

    def report(self, flows: Matrix) -> None:
        self._run.offer(np.clip(self.routing.point(flows), *self._run.model.bounds))

    def minimize_on(self, is_open: np.ndarray, prices: Vector) -> None:
        model, routing = self._run.model, self.routing
        is_open = is_open | (model.lower[: routing.size] > 0)
        is_kept = np.append(is_open, np.tile(is_open[routing.links], len(routing.sources)))
        columns = np.flatnonzero(is_kept)
        matrix = in_order(model.matrix[:, columns])
        rows = np.flatnonzero(np.diff(matrix.indptr))
        places = np.append(columns, model.n + rows)
        lp = LinearProgram(matrix[rows], model.lower[places], model.upper[places], self._run.meter)
        x = np.zeros(model.n)
        x[: routing.size] = prices
        value, x[columns] = lp.minimize(x[columns])
        if math.isfinite(value):
            self._run.offer(x * is_kept)

    def tick(self) -> None:
        self._run.meter.tick()

    def spend(self, seconds: float) -> None:
        self._run.meter.work += seconds


def fit_routes(run: Run) -> None:
    """Look briefly for any flows within the capacities. The fewest links leave the most room."""
    assert run.model.routing is not None
    ones = np.ones(size := run.model.routing.size)
    hops = CostTable(np.arange(size + 1), np.full(size, LINEAR), ones, 0 * ones)
    rounds = PathRounds(RunRoutingLandscape(run, hops), run.rng)
    while run.x is None and rounds.seconds < _SECONDS_PER_VARIABLE * run.model.n:
        rounds.step(None)
