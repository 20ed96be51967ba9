"""The loop that asks for trials, has their problems solved one by one, and tells the scores."""

import copy
import math
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np
from optuna import Study, Trial
from optuna.pruners import BasePruner, WilcoxonPruner
from optuna.samplers import BaseSampler, TPESampler
from optuna.trial import FrozenTrial, TrialState

from anytime_sbb.meter import Meter
from anytime_sbb.search.interrupts import deferred_interrupts
from anytime_sbb.search.result import Result
from anytime_sbb.tuning import ownership
from anytime_sbb.tuning.problem_set import Case
from anytime_sbb.tuning.runner import Runner, first_done, solve_with
from anytime_sbb.tuning.scores import SCORES
from anytime_sbb.tuning.space import Space

FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)

_DEFAULTS = "defaults"

# Three losses out of three have p = 1/8, which is then enough to prune.
_PRUNING_LEVEL = 0.13


def is_default(trial: FrozenTrial | Trial) -> bool:
    return _DEFAULTS in trial.user_attrs


def order_of_problems(count: int, pruner: BasePruner | None, rng: np.random.Generator) -> list[int]:
    """A step is a problem's index. Only Wilcoxon's test takes steps in any order, and needs that."""
    is_shuffled = isinstance(pruner, WilcoxonPruner)
    return rng.permutation(count).tolist() if is_shuffled else list(range(count))


@dataclass
class _OpenTrial:
    trial: Trial
    keywords: dict[str, Any]
    order: list[int]
    scores: list[float] = field(default_factory=list)

    @property
    def next_problem(self) -> int:
        return self.order[len(self.scores)]


@dataclass
class TrialLoop:
    """Each slot of the runner holds one trial, so that it can be pruned after any problem."""

    study: Study
    space: Space
    cases: list[Case]
    score: str
    time_limit: float
    runner: Runner
    seed: int
    disp: bool
    sampler: BaseSampler | None
    pruner: BasePruner | None
    _deadline: float = math.inf
    _open: dict[int, _OpenTrial] = field(default_factory=dict)
    _solves: dict[Future[Result], _OpenTrial] = field(default_factory=dict)

    def run(self, n_trials: float, timeout: float) -> None:
        """Begin trials until the study has `n_trials` finished ones, or `timeout` seconds are over.

        A trial cut short fails.
        """
        self._deadline = perf_counter() + timeout
        with _bookkeeping():
            usual = WilcoxonPruner(p_threshold=_PRUNING_LEVEL, n_startup_steps=2)
            self.study.pruner = self.pruner or usual
            self.study.sampler = self.sampler or self.study.sampler
            ownership.fail_abandoned_trials(self.study, len(self.cases) * self.time_limit)
            self._enqueue_defaults()
        try:
            while True:
                while len(self._open) < self.runner.slots and self._ask(n_trials):
                    pass
                if not self._open:
                    return
                self._submit()
                self._collect(first_done(self._solves))
        finally:
            self._abandon()

    def _enqueue_defaults(self) -> None:
        for trial in filter(is_default, self.study.get_trials(deepcopy=False)):
            is_orphan = trial.state == TrialState.RUNNING and not ownership.is_claimed(trial)
            if trial.state != TrialState.FAIL and not is_orphan:
                return
        self.study.enqueue_trial(self.space.defaults(), user_attrs={_DEFAULTS: True})

    def _ask(self, n_trials: float) -> bool:
        with _bookkeeping():
            finished = self.study.get_trials(deepcopy=False, states=FINISHED)
            if len(finished) + len(self._open) >= n_trials or perf_counter() >= self._deadline:
                return False
            trial = self.study.ask()
            ownership.claim(trial)
            # Seeded by the trial's number, other processes and resumed runs repeat no draw.
            rng = np.random.default_rng([self.seed, trial.number])
            self.study.sampler = self.sampler or TPESampler(seed=int(rng.integers(2**32)))
            order = order_of_problems(len(self.cases), self.study.pruner, rng)
            # It is open before the draw, so that it fails if the sampler raises.
            current = self._open[trial.number] = _OpenTrial(trial, {}, order)
            current.keywords = self.space.suggest(trial)
        return True

    def _submit(self) -> None:
        busy = {each.trial.number for each in self._solves.values()}
        for number in sorted(self._open.keys() - busy):
            current = self._open[number]
            problem, _ = self.cases[current.next_problem]
            keywords = current.keywords | {"time_limit": self.time_limit}
            self._solves[self.runner.submit(solve_with, problem, keywords)] = current

    def _collect(self, future: Future[Result]) -> None:
        current = self._solves.pop(future)
        trial, index = current.trial, current.next_problem
        score = SCORES[self.score](future.result(), self.cases[index][1], self.time_limit)
        with _bookkeeping():
            current.scores.append(score)
            trial.report(score, index)
            if len(current.scores) == len(self.cases):
                self._tell(trial, TrialState.COMPLETE, fmean(current.scores))
                self._close(current, f"score {fmean(current.scores):.4g}")
            elif not is_default(trial) and trial.should_prune():
                self._tell(trial, TrialState.PRUNED, fmean(current.scores))
                self._close(current, f"pruned after {len(current.scores)} problems")

    def _tell(self, trial: Trial, state: TrialState, score: float) -> None:
        """`Study.tell` would give a pruned trial the score of one problem, in place of their mean."""
        storage = trial.storage
        study_id = storage.get_study_id_from_name(self.study.study_name)
        key = storage.get_trial_id_from_study_id_trial_number(study_id, trial.number)
        # A sampler that has tried everything calls `Study.stop`, which only `optimize` allows.
        study = copy.copy(self.study)
        study.stop = self._stop  # type: ignore[method-assign]
        try:
            study.sampler.after_trial(study, storage.get_trial(key), state, [score])
        finally:
            storage.set_trial_state_values(key, state, [score])

    def _stop(self) -> None:
        self._deadline = -math.inf

    def _close(self, current: _OpenTrial, outcome: str) -> None:
        del self._open[current.trial.number]
        if self.disp:
            keywords = " ".join(f"{name}={value}" for name, value in current.keywords.items())
            print(f"trial {current.trial.number}: {keywords}: {outcome}", file=sys.stderr)

    def _abandon(self) -> None:
        with _bookkeeping():
            for future in self._solves:
                future.cancel()
            for number in self._open:
                ownership.fail(self.study, number)


@contextmanager
def _bookkeeping() -> Iterator[None]:
    """Holds Ctrl-C back until the storage is consistent, and mutes Optuna's and SciPy's warnings."""
    presses: list[bool] = []
    with (
        deferred_interrupts(Meter(), lambda: presses.append(True)),
        warnings.catch_warnings(action="ignore"),
    ):
        yield
    if presses:
        raise KeyboardInterrupt
