"""A run that can be stopped and taken up again."""

import dataclasses
import importlib
import math
import os
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from anytime_sbb.io.checkpoint import read_checkpoint, write_checkpoint
from anytime_sbb.kernels import load_kernels
from anytime_sbb.methods.table import configure
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.fingerprint import fingerprint, samples_of
from anytime_sbb.model.problem import Problem
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.result import Result
from anytime_sbb.search.settings import check_limits
from anytime_sbb.search.sharing import Sharing

# What a checkpoint keeps. The closed nodes depend on the first group, so it cannot change.
_FIXED_OPTIONS = ("gap", "abs_gap", "target", "x0", "check_concavity")
_LIMITS = ("time_limit", "max_iter", "memory_limit")
FREE_OPTIONS = (*_LIMITS, "callback", "disp", "workers", "executor")


class Solver:
    """Solves `problem` in as many instalments as you like.

    It takes the options of `solve`. A `time_limit` or `max_iter` among them applies to each call
    of `run` that gives no limit of its own.
    """

    def __init__(self, problem: Problem, method: str = "auto", **options: Any) -> None:
        _check_problem(problem)
        self._method, settings = configure(method, options)
        self._method.check(problem)
        if settings.x0 is not None and len(settings.x0) != problem.n:
            raise ModelError(f"x0 has {len(settings.x0)} entries for {problem.n} variables")
        self._limits = {name: options[name] for name in _LIMITS if options.get(name) is not None}
        self._driver = Driver(problem, method, self._method.build, settings)
        self._sharing = None
        if settings.workers > 1 or settings.executor is not None:
            self._sharing = Sharing(self._driver)
            self._driver.between_steps.append(self._sharing.exchange)
            self._driver.on_return = self._sharing.pause

    def run(self, time_limit: float | None = None, max_iter: int | None = None) -> Result:
        """Search for up to `time_limit` more seconds and `max_iter` more iterations.

        The result's counts and time are totals over all calls.
        """
        check_limits(time_limit, max_iter)
        if time_limit is None and max_iter is None:
            time_limit, max_iter = self._driver.settings.time_limit, self._driver.settings.max_iter
        return self._driver.advance(time_limit, max_iter)

    def _run_once(self, spent: float = 0.0, reserved: float = 0.0) -> Result:
        """Of the time limit, `spent` seconds are used up, and `reserved` are for the caller."""
        settings = self._driver.settings
        time_limit = None if settings.time_limit is None else settings.time_limit - reserved
        self._driver.is_last_call = True
        try:
            return self._driver.advance(time_limit, settings.max_iter, spent)
        finally:
            self._close()

    def _close(self) -> None:
        if self._sharing is not None:
            self._sharing.close()
        self._driver.close()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the search so far to a file, which replaces an older one only when it is whole."""
        driver, run = self._driver, self._driver.run
        options = {name: getattr(driver.settings, name) for name in _FIXED_OPTIONS}
        state = {
            "problem": fingerprint(driver.problem),
            "samples": None if run is None or run.x is None else samples_of(run.model, run.x),
            "method": driver.method,
            "method_options": dataclasses.asdict(self._method),
            "options": options | self._limits,
            "driver": driver.state(),
        }
        write_checkpoint(path, state)

    @classmethod
    def load(cls, path: str | os.PathLike[str], problem: Problem, **options: Any) -> "Solver":
        """Go on from a file that `save` wrote for this same problem.

        The method and its options come from the file. `options` may give the limits, `callback`,
        `disp`, `workers` and `executor`. Raises `ModelError` for a damaged file or another problem.
        """
        _check_problem(problem)
        if fixed := [name for name in options if name not in FREE_OPTIONS]:
            raise ModelError(
                f"{fixed[0]!r} comes from the checkpoint; only {', '.join(FREE_OPTIONS)} can be given"
            )
        state = read_checkpoint(path)
        another = ModelError(f"{path}: the checkpoint belongs to another problem")
        if state["problem"] != fingerprint(problem):
            raise another
        if options.keys() & {"time_limit", "max_iter"}:  # A new budget replaces the stored one.
            state["options"].update(time_limit=None, max_iter=None)
            if state["method"] in ("simplicial_bb", "simplicial_ms"):
                state["method_options"]["K"] = None
        solver = cls(
            problem, state["method"], **state["method_options"] | state["options"] | options
        )
        load_kernels()
        if state["samples"] is not None:
            samples = samples_of(solver._driver.model, state["driver"]["run"]["x"])
            if not np.allclose(samples, state["samples"], rtol=1e-9, atol=0, equal_nan=True):
                raise ModelError(f"{another}: its objective has other values")
        try:
            solver._driver.restore(state["driver"])
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ModelError(f"{path}: the checkpoint is damaged ({error!r})") from error
        return solver

    def _save_every(self, seconds: float, path: str, warn: Callable[[OSError], None]) -> None:
        """Save between steps. The search outlives a failed save, and `warn` hears of the first."""
        due, has_failed = perf_counter() + seconds, False

        def save_if_due(last_iteration: float) -> None:
            nonlocal due, has_failed
            if perf_counter() >= due:
                began = perf_counter()
                try:
                    self.save(path)
                except OSError as error:
                    if not has_failed:
                        warn(error)
                    has_failed = True
                # However large the tree grows, saving takes at most a tenth of the time.
                due = perf_counter() + max(seconds, 10 * (perf_counter() - began))

        if math.isfinite(seconds):
            self._driver.between_steps.append(save_if_due)


def _check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise ModelError(
            f"expected a Problem, not {type(problem).__name__}; "
            "use read() for a file, or minimize() for an objective and constraints"
        )


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no later call has to."""
    importlib.import_module("anytime_sbb.methods.flow_search")
    load_kernels()
