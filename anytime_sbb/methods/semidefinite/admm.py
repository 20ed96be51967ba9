"""The doubly nonnegative relaxation of a quadratic, solved by ADMM.

Write every inequality as a slack s_i ≥ 0, with s_0 = 1. Then Y = ssᵀ is positive semidefinite and
nonnegative, and the objective is linear in Y. Where many directions are curved alike, boxes need
exponentially many nodes, while this bound is often tight.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import linalg

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.background.blas import one_blas_thread
from anytime_sbb.lp.dense.dense_polytope import DensePolytope
from anytime_sbb.methods.semidefinite.concavity_cut import cut_off_vertex
from anytime_sbb.methods.semidefinite.lifting import Lifted, lift
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.search import records
from anytime_sbb.search.run import Search
from anytime_sbb.tolerances import MARGIN, ROUNDING, STEEP_STEP

T = TypeVar("T")

_ITERATIONS_PER_STEP = 25
_RELAXATION = 1.8

# The penalty parameter grows with the root of the iterations, and has this size after a hundred.
_PENALTY = 0.25
_LAST_GROWTH = 5000

# Float32 takes half the time, and serves until an iteration moves by less than the first share.
_SINGLE_PRECISION, _CONVERGED = 1e-5, 1e-9

_ITERATIONS_PER_CUT, _MOST_CUTS = 300, 20

_STEPS_BEFORE_STALL, _STALL = 20, 0.05

# A longer piece of work goes to a thread, so that the clock is still watched.
_LONG_SECONDS = 0.008


def seconds_per_iteration(slacks: int, order: int) -> float:
    return 2.5e-5 + 7e-8 * order**2 + 3e-11 * order * slacks**2


class SemidefiniteBound(Search):
    """Each step gives a valid bound, however far ADMM is from convergence.

    The last digits would take most of the iterations. So the best vertices are cut off, and the
    bound need only reach the incumbent on the rest, where it has room to spare.
    """

    record = records.SEMIDEFINITE
    saved = (
        *("_extremes", "_exhausted", "_reference", "penalty", "primal", "dual"),
        *("_cuts", "_cut_level", "iterations"),
    )

    def __init__(self, start: Start) -> None:
        self._start, self._run = start, start.run
        self._extremes: list[float] = []
        self._lifted: Lifted | None = None
        self._exhausted = False
        self._precision: Any = np.float32
        self._reference = self._largest_trace = self.penalty = 0.0
        self.primal = self.dual = np.zeros((0, 0))
        self._cuts, self._cut_level = np.zeros((0, start.run.model.n + 1)), math.inf
        self.iterations, self.bound, self._left = 0, -math.inf, _ITERATIONS_PER_STEP
        self._past_bounds: list[float] = []

    def start(self) -> None:
        if not self._run.model.is_concave:
            raise NoBound
        if self._lifted is None and not self._exhausted:
            self._lift()

    @one_blas_thread()
    def _lift(self) -> None:
        run, model = self._run, self._run.model
        size = model.n + model.m
        if not self._extremes:
            self._reference = run.value
        while len(self._extremes) < 2 * size:
            k, is_upper = divmod(len(self._extremes), 2)
            self._extremes.append(self._extreme(k, -1.0 if is_upper else 1.0))
        least, most = np.reshape(self._extremes, (size, 2)).T
        lifting = partial(lift, model, least, most, self._cuts, self._reference)
        if (lifted := run.meter.finish("lifting", lifting, long=size > 200)) is None:
            self._exhausted = True
            return
        # s² ≤ s, so this bounds the trace of Y.
        self._largest_trace = lifted.total[0] - run.polytope.minimize(-lifted.total[1:]).bound
        more = (0, len(lifted.cost) - len(self.primal))
        self.primal, self.dual = np.pad(self.primal, more), np.pad(self.dual, more)
        self.primal[0, 0], self._lifted = 1, lifted

    def _extreme(self, k: int, sign: float) -> float:
        """No LP is needed for a limit on which the last one has ended."""
        model, polytope = self._run.model, self._run.polytope
        if polytope.values()[k] == (limit := (model.lower, model.upper)[sign < 0][k]):
            return float(limit)
        cost = sign * (np.arange(model.n + model.m) == k)
        return sign * self._run.inspect(polytope.minimize(cost)).bound

    @one_blas_thread()
    def step(self) -> None:
        run, lifted = self._run, self._lifted
        if lifted is None:
            return
        seconds = seconds_per_iteration(*lifted.basis.shape)
        while self._left:
            run.meter.tick()
            count = min(self._left, 1 + int(_LONG_SECONDS / 3 / seconds))
            self.primal, self.dual, moved = self._apart(seconds, self._iterated, lifted, count)
            self._left, self.iterations = self._left - count, self.iterations + count
            run.meter.work += count * seconds
            self._precision = np.float64 if moved < _SINGLE_PRECISION else self._precision
            self._exhausted = not moved > _CONVERGED
        bound = self._apart(4 * seconds, self._bound, lifted)
        self.bound = max(self.bound, min(bound, self._cut_level))
        self._past_bounds.append(self.bound)
        run.raise_bound(self.bound)
        if not run.is_proved and not self._exhausted:
            self._search_and_cut(lifted)
        self._left = _ITERATIONS_PER_STEP

    def has_stalled(self) -> bool:
        """Whether the later half of its steps has closed next to nothing of the gap."""
        past = self._past_bounds
        if len(past) < _STEPS_BEFORE_STALL:
            return False
        return self.bound - past[len(past) // 2] < _STALL * (self._run.value - self.bound)

    def _apart(self, seconds: float, call: Callable[..., T], *arguments: object) -> T:
        key, is_long = (call.__name__, self.iterations), seconds > _LONG_SECONDS
        return self._run.meter.finish(key, partial(call, *arguments), long=is_long)

    def _iterated(self, lifted: Lifted, count: int) -> tuple[Matrix, Matrix, float]:
        """Project in turn onto the semidefinite and the nonnegative matrices, and update the duals."""
        growth = (min(self.iterations // 50 * 50 + 30, _LAST_GROWTH) / 100) ** 0.5
        if not self.iterations % 50 or not self.penalty:
            self.penalty = _PENALTY * growth / max(float(np.linalg.norm(self.primal)), 2.0) ** 0.5
        matrices = lifted.basis, lifted.cost / self.penalty, self.primal - self.dual / self.penalty
        basis, cost, state = (matrix.astype(self._precision) for matrix in matrices)
        primal, decompose = (
            self.primal.astype(self._precision),
            linalg.get_lapack_funcs("syevd", [cost]),
        )
        for _ in range(count):
            values, vectors, _ = decompose(basis.T @ (2 * primal - state) @ basis)
            roots = basis @ (vectors[:, values > 0] * np.sqrt(values[values > 0]))
            state += (move := _RELAXATION * (roots @ roots.T - primal))
            primal = np.maximum(state - cost, 0)
            primal[0, 0] = 1
        moved, primal = float(np.linalg.norm(move) / np.linalg.norm(primal)), primal.astype(float)
        return primal, self.penalty * (primal - state), moved

    def _bound(self, lifted: Lifted) -> float:
        """For any S ≥ 0 off its corner, sᵀ·cost·s ≥ S[0, 0] + λ_min(cost − S)·|s|² on the subspace."""
        multipliers = np.maximum(lifted.cost + (self.dual + self.dual.T) / 2, 0)
        multipliers[0, 0] = corner = lifted.cost[0, 0] + self.dual[0, 0]
        rest = lifted.basis.T @ (lifted.cost - multipliers) @ lifted.basis
        if not np.isfinite(rest).all():
            return -math.inf
        least = np.linalg.eigvalsh(rest)[0] - 1e3 * ROUNDING * (1 + np.linalg.norm(multipliers))
        return self._reference + (corner + min(least, 0) * self._largest_trace) / lifted.scale

    def _search_and_cut(self, lifted: Lifted) -> None:
        """Column j of Y is the mean of the points, weighted by their slack j."""
        run, polytope = self._run, self._start.polytope
        column = self.primal[:, run.rng.choice(np.flatnonzero(self.primal[0] > STEEP_STEP))]
        self._start.multistart.search_near(drawn := lifted.to_x @ (column / column[0]))
        assert run.x is not None
        starts = [run.x] * self._is_left(run.x)
        if self.iterations >= _ITERATIONS_PER_CUT * len(self._cuts) ** 2:  # A cut unsettles ADMM.
            starts += [lifted.to_x @ self.primal[0], drawn]
        if len(self._cuts) < _MOST_CUTS and isinstance(polytope, DensePolytope):
            for x in starts:
                if self._is_left(x := self._start.descend_from(x)):
                    self._add_cut(cut_off_vertex(run, polytope))
                    return

    def _is_left(self, x: Vector) -> bool:
        return bool((self._cuts @ np.append(1, x) > 0).all())

    def _add_cut(self, cut: Vector | None) -> None:
        run = self._run
        if cut is not None:
            width = cut[0] - run.polytope.minimize(-cut[1:]).bound + MARGIN * abs(cut[0])
            self._cut_level = min(self._cut_level, run.cutoff)
            if width <= 0:  # Nothing is left.
                run.raise_bound(self._cut_level)
            elif math.isfinite(width):
                self._cuts, self._lifted = np.vstack([self._cuts, cut / width]), None

    @property
    def exhausted(self) -> bool:
        return self._exhausted
