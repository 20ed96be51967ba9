"""Shows a run with discrete choices to the heuristics."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Matrix, Vector
from anytime_sbb.lp.polytope import Polytope, Status
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import PRIMAL
from heuristics.arithmetic import slope_between
from heuristics.protocols import Pieces

_WORK_PER_LP = 1.5e-4


class _OnChoices:
    def __init__(self, run: Run) -> None:
        assert run.model.choices is not None
        self._run, self._model, self._choices = run, run.model, run.model.choices
        self.report = run.offer

    def value(self, x: Vector) -> float:
        """A heuristic may ask outside the rows, where a plain function may have none."""
        try:
            return self._model.true_value(x)
        except ModelError:
            if self._model.feasibility.violated_row(x) is None:
                raise
            return np.inf

    def tick(self) -> None:
        self._run.meter.tick()

    def spend(self, seconds: float) -> None:
        self._run.meter.work += seconds


class RunChoiceLandscape(_OnChoices):
    """A `heuristics.protocols.ChoiceLandscape`, with a polytope of its own."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        model, choices = self._model, self._choices
        self.members, self.sizes = choices.members, model.units[: model.n]
        self.curved = np.union1d(model.base.term.variables, self.members[choices.is_tiered])
        self.lowest, self.highest = map(np.copy, model.bounds)
        most = choices.below(model.ranges[1][self.members])
        self.highest[self.members] = np.maximum(most, self.lowest[self.members])

    @cached_property
    def _polytope(self) -> Polytope:
        polytope = self._run.new_polytope()
        polytope.load_basis(self._run.polytope.basis())
        return polytope

    def reduced_costs(self) -> Vector:
        return self._polytope.reduced_costs()

    def mark(self) -> Flags:
        return self._polytope.basis()

    def return_to(self, mark: Flags) -> None:
        self._polytope.load_basis(mark)

    @cached_property
    def pieces(self) -> Pieces:
        choices, kept = self._choices, np.flatnonzero(self._run.structure.rival_pieces)
        members, owners = np.unique(choices.owners[kept], return_inverse=True)
        left, right, variables = choices.left[kept], choices.right[kept], self.members[members]
        far = np.minimum(choices.finite_right[kept], self.highest[variables][owners])
        low, high = choices.heights(kept, left), choices.heights(kept, far)
        slopes = (high - low) / np.where(far > left, far - left, 1)
        return Pieces(variables, owners, left, right, far, low - slopes * left, slopes)

    def pieces_at(self, x: Vector) -> Indices:
        members = self.members.searchsorted(self.pieces.variables)
        own = self._choices.piece_at(x[self.pieces.variables], members)
        return np.cumsum(self._run.structure.rival_pieces)[own] - 1

    def prices(self, x: Vector, lower: Vector, upper: Vector) -> Vector:
        """Tangents. A range of several tiers has its average cost up to x, or else up to its end."""
        choices, prices = self._choices, self._model.base.slope(x)
        if choices.is_tiered.any():
            y, low, high = x[self.members], lower[self.members], upper[self.members]
            end = np.where(
                np.isfinite(high),
                high,
                choices.left[choices.starts + choices.counts - 1] + choices.units,
            )
            first, is_open = choices.piece_at(low), choices.piece_at(low) < choices.piece_at(high)
            y = np.minimum(
                choices.above(np.where(is_open & (y <= low), end, np.maximum(y, low))), high
            )
            y = np.where(choices.is_tiered, y, x[self.members])
            piece, is_open = choices.piece_at(y), is_open & choices.is_tiered
            start = np.where(is_open, low, y)
            average = slope_between(
                start, y, choices.heights(first, start), choices.heights(piece, y)
            )
            slopes = np.where(is_open, average, choices.slopes(piece, y))
            prices[self.members] += np.where(choices.is_tiered & np.isfinite(slopes), slopes, 0)
        return prices

    def minimize_within(self, cost: Vector, lower: Vector, upper: Vector) -> Vector | None:
        model = self._model
        self.tick()
        self.spend(_WORK_PER_LP)
        if (lower > upper).any():
            return None
        self._polytope.set_bounds(
            np.append(lower, model.lower[model.n :]), np.append(upper, model.upper[model.n :])
        )
        solution = self._run.inspect(self._polytope.minimize(cost))
        return solution.x if solution.status in (Status.OPTIMAL, Status.UNBOUNDED) else None

    def around(self, x: Vector) -> tuple[Vector, Vector]:
        choices, y = self._choices, x[self.members]
        below, above = x.copy(), x.copy()
        below[self.members] = above[self.members] = settled = choices.settled(y)
        if (is_off := np.isnan(settled)).any():
            below[self.members[is_off]] = choices.below(y)[is_off]
            above[self.members[is_off]] = choices.above(y)[is_off]
        return below, above

    def cell(self, x: Vector) -> tuple[Vector, Vector]:
        choices, y = self._choices, x[self.members]
        (lower, upper), piece = map(np.copy, self._model.bounds), choices.piece_at(y)
        lower[self.members] = np.where(choices.is_integer, y, choices.left[piece])
        upper[self.members] = np.where(choices.is_integer, y, choices.right[piece])
        for one, other in (choices.exclusive.T, choices.exclusive.T[::-1]):
            lesser = self.members[one[y[one] < y[other]]]
            lower[lesser] = upper[lesser] = 0
        return lower, upper

    def other_ranges(self, x: Vector, variable: int) -> list[tuple[float, float]]:
        choices, at = self._choices, x[variable]
        k = int(self.members.searchsorted(variable))
        own = slice(choices.starts[k], choices.starts[k] + choices.counts[k])
        ranges = []
        for left, right in zip(
            choices.left[own].tolist(), choices.right[own].tolist(), strict=True
        ):
            if not left <= at <= right:
                ranges.append((left, right))
            elif choices.is_integer[k]:
                ranges += [(left, at - 1), (at + 1, right)]
        return [(low, high) for low, high in ranges if low <= min(high, self.highest[variable])]


class RunIntegerLandscape(_OnChoices):
    """A `heuristics.protocols.IntegerLandscape`. Each row is in the unit of its typical entry."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        model = self._model
        self.integers = run.structure.plain_integers
        self.lowest, self.highest = (side[self.integers] for side in model.bounds)
        self.is_quadratic = run.structure.is_quadratic_in_integers
        self._part = model.matrix[:, self.integers]
        self._rows = np.flatnonzero(np.diff(self._part.indptr))

    @cached_property
    def _scales(self) -> Vector:
        part = abs(self._part[self._rows])
        return part.sum(axis=1) / np.diff(part.indptr)

    @cached_property
    def columns(self) -> Matrix:
        return np.ascontiguousarray(self._part[self._rows].toarray().T / self._scales)

    def room(self, x: Vector) -> tuple[Vector, Vector]:
        model, rows = self._model, self._rows
        activity = (model.matrix @ x)[rows]
        fall, rise = activity - model.lower[model.n + rows], model.upper[model.n + rows] - activity
        return fall / self._scales + PRIMAL, rise / self._scales + PRIMAL

    @cached_property
    def _hessian(self) -> Matrix:
        term, hessian = self._model.base.term, np.zeros((len(self.integers),) * 2)
        if isinstance(term, QuadraticTerm):
            _, own, theirs = np.intersect1d(self.integers, term.variables, return_indices=True)
            hessian[np.ix_(own, own)] = term.form.Q[theirs][:, theirs].toarray()
        return hessian

    def local_model(self, x: Vector) -> tuple[Vector, Matrix]:
        base, integers = self._model.base, self.integers
        if self.is_quadratic:
            return base.slope(x)[integers], self._hessian
        y, changes = x[base.term.variables], []
        for way, limit in zip((-1, 1), self._model.bounds, strict=True):
            steps = way * (
                np.isin(base.term.variables, integers) & (y != limit[base.term.variables])
            )
            rises = base.term.axis_underestimates(y, steps.astype(float)) - base.term.underestimate(
                y
            )
            changes.append(np.bincount(base.term.variables, rises, len(x))[integers])
        down, up = changes
        return (up - down) / 2 + base.linear[integers], np.diag(up + down)
