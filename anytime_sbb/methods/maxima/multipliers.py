"""Lagrangian decomposition of a sum of maxima: each group gets its own copy of the variables."""

import math

import numpy as np

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.lp.polytope import Solution
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.outers import Maxima
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.rounding import sum_below
from anytime_sbb.search import records
from anytime_sbb.search.run import Run
from anytime_sbb.search.state import Stateful
from anytime_sbb.tolerances import LAST_DIGITS

_MOST_ROUNDS = 200
_MOST_LPS = 30_000

# The share of the newest points in the mean that gives the direction, as in the volume algorithm.
_FRESH_SHARE = 0.15
_FIRST_STEP, _GROWTH, _DECAY = 0.1, 1.15, 0.9


class Multipliers(Stateful):
    """The objective is linear·x + offset + Σ over groups of the least of rows·x + constants.

    prices[g] are the Lagrangian multipliers that tie group g's copy to x. Adding prices[g]·x to the
    group and taking it from the linear part changes nothing. row_bounds[k] is a lower bound on row k
    plus that term, so the groups' least row bounds add up to a bound. The volume algorithm moves the
    multipliers toward the best ones, which give the bound of the LP over each group's convex hull.
    """

    record = records.MULTIPLIERS
    saved = ("prices", "row_bounds", "_mean", "_step", "_rounds", "_bound")

    def __init__(self, run: Run) -> None:
        self._run, model = run, run.model
        blocks, constants, groups, count = [], [], [], 0
        for term in summands(model.term):
            assert isinstance(term, ImageTerm) and isinstance(term.outer, Maxima)
            blocks.append(np.zeros((len(term.v), model.n)))
            blocks[-1][:, term.variables] = -term.weight * term.M.toarray()
            constants.append(-term.weight * term.v)
            groups.append(count + term.outer.groups)
            count = int(groups[-1].max()) + 1
        order = np.argsort(np.concatenate(groups), kind="stable")
        self.rows, self.constants = np.vstack(blocks)[order], np.concatenate(constants)[order]
        self.groups = np.concatenate(groups)[order]
        self.starts = self.groups.searchsorted(np.arange(count + 1))
        self.prices = np.tile(model.linear / count, (count, 1))
        self.row_bounds = np.full(len(order), -math.inf)
        self._mean: Matrix | None = None
        self._step, self._rounds, self._bound = _FIRST_STEP, 0, -math.inf
        self._trial: Matrix | None = None
        self._solved: list[tuple[float, Vector]] = []
        # Prices pay only while their LPs are fewer than the tree's would be.
        leaves = math.exp(min(np.log(np.diff(self.starts)).sum(), 50))
        self._most_rounds = max(1, min(_MOST_ROUNDS, min(leaves / 4, _MOST_LPS) // len(order)))

    def minimize(self, cost: Vector, sizes: Vector) -> Solution:
        """An LP whose cost was added up from terms of these sizes, with its rounding charged."""
        solution = self._run.inspect(self._run.polytope.minimize(cost))
        rounding = LAST_DIGITS * len(self.prices) * float(sizes @ abs(solution.x))
        return solution._replace(
            bound=solution.bound - rounding if math.isfinite(solution.bound) else -math.inf
        )

    def improve(self) -> None:
        """A stop loses none of the LPs of a round."""
        run = self._run
        while self._rounds < self._most_rounds and not run.is_proved:
            if self._trial is None:
                self._trial = self._next_prices()
            for k in range(len(self._solved), len(self.row_bounds)):
                prices = self._trial[self.groups[k]]
                solution = self.minimize(self.rows[k] + prices, abs(self.rows[k]) + abs(prices))
                self._solved.append((sum_below(solution.bound, self.constants[k]), solution.x))
            self._update(self._trial, *map(np.array, zip(*self._solved, strict=True)))
            self._trial, self._solved, self._rounds = None, [], self._rounds + 1
            run.raise_bound(self._bound)

    def _next_prices(self) -> Matrix:
        if self._mean is None or math.isinf(self._bound):
            return self.prices
        apart = self._mean - self._mean.mean(axis=0)
        lower, upper = self._run.model.ranges
        widths = np.minimum(
            upper - lower, 4 * abs(self._mean).max(axis=0) + self._run.model.units[: len(lower)]
        )
        direction = np.where(widths > 0, apart / widths**2, 0)
        length = float((direction * apart).sum())
        return self.prices + direction * (
            self._step * (self._run.value - self._bound) / length if length else 0
        )

    def _update(self, prices: Matrix, row_bounds: Vector, points: Matrix) -> None:
        run, model = self._run, self._run.model
        winners = np.lexsort((row_bounds, self.groups))[self.starts[:-1]]
        rest = model.linear - prices.sum(axis=0)
        sizes = abs(prices).sum(axis=0)
        rest[abs(rest) <= LAST_DIGITS * len(prices) * sizes] = 0
        bound = sum_below(row_bounds[winners], self.minimize(rest, sizes).bound, model.offset)
        run.offer(points[model.values(points).argmin()])
        own = points[winners]
        self._mean = own if self._mean is None else self._mean + _FRESH_SHARE * (own - self._mean)
        self._step *= _GROWTH if bound > self._bound else _DECAY
        if bound > self._bound or not self._rounds:
            self.prices, self.row_bounds, self._bound = prices, row_bounds, bound
        if math.isinf(self._bound):
            self._rounds = int(self._most_rounds)
