"""A run that can be stopped and taken up again."""

import dataclasses
import math
import os
from collections.abc import Callable
from time import perf_counter
from typing import Any

from anytime_sbb.io.stored.checkpoint import read_checkpoint, write_checkpoint
from anytime_sbb.meter import Meter
from anytime_sbb.methods.registry import configure, load_all_kernels, plan_of
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.standard.samples import are_alike, samples_of
from anytime_sbb.model.statement.fingerprint import fingerprint
from anytime_sbb.model.statement.problem import Problem, as_problem, source_of
from anytime_sbb.search import records
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.migrations import migrated
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.parallel.sharing import Sharing
from anytime_sbb.search.result import Result, Stop
from anytime_sbb.search.run import Run
from anytime_sbb.search.settings import check_limits

FREE_OPTIONS = ("time_limit", "max_iter", "memory_limit", "callback", "disp", "workers", "executor")
"""What may change when a checkpoint is loaded. The closed nodes depend on the other options."""


class Solver:
    """Solves `problem` in as many instalments as you like.

    It takes the options of `solve`. A `time_limit` or `max_iter` among them applies to each call
    of `run` that gives no limit of its own.
    """

    def __init__(self, problem: Problem, method: str = "auto", **options: Any) -> None:
        as_problem(problem)
        self._method, settings = configure(method, options)
        self._method.check(problem)
        if settings.x0 is not None and len(settings.x0) != (
            n := len(source_of(problem).to_user(problem.lower))
        ):
            raise ModelError(f"x0 has {len(settings.x0)} entries for {n} variables")
        self._options = options
        self._driver = Driver(problem, method, plan_of(self._method), settings, Meter())
        self._sharing = None
        if not settings.is_serial:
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

    def _run_once(self, spent: float = 0.0) -> Result:
        try:
            return self._run_and_close(spent)
        finally:
            self._driver.pause.end()

    def _run_and_close(self, spent: float, reserved: float = 0.0) -> Result:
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
        # A limit is stored only as it was given, not as it follows from a method's K.
        given = vars(driver.settings) | {"max_iter": self._options.get("max_iter")}
        samples, of_tiers = (None, None) if run is None else samples_of(run.model, run.x)
        method = driver.method, dataclasses.asdict(self._method)
        common = records.OPTIONS.pack(*(given[name] for name in records.OPTIONS.keys))
        mark = fingerprint(driver.problem)
        state = records.FILE.pack(mark, samples, *method, common, driver.state(), of_tiers)
        write_checkpoint(path, state)

    @classmethod
    def load(cls, path: str | os.PathLike[str], problem: Problem, **options: Any) -> "Solver":
        """Go on from a file that `save` wrote for this same problem.

        The method and its options come from the file. `options` may give the limits, `callback`,
        `disp`, `workers` and `executor`. Raises `ModelError` for a damaged file or another problem.
        """
        as_problem(problem)
        if fixed := [name for name in options if name not in FREE_OPTIONS]:
            free = ", ".join(FREE_OPTIONS)
            raise ModelError(f"{fixed[0]!r} comes from the checkpoint; only {free} can be given")
        version, state = read_checkpoint(path)
        mark, samples, method, own, common, driver, of_tiers = records.FILE.unpack(state)
        another = ModelError(f"{path}: the checkpoint belongs to another problem")
        if mark != fingerprint(problem, with_pairs=version >= 4):
            raise another
        if options.keys() & {"time_limit", "max_iter"}:  # A new budget replaces the stored one.
            common.update(time_limit=None, max_iter=None)
            if method in ("simplicial_bb", "simplicial_ms"):
                own["K"] = None
        solver = cls(problem, method, **own | common | options)
        solver._driver.plan.prepare()
        if version < 4:
            driver = migrated(driver, solver._driver)
        if samples is not None:
            x = records.RUN.unpack(records.DRIVER.unpack(driver)[-2])[0]
            pairs = zip((samples, of_tiers), samples_of(solver._driver.model, x), strict=True)
            if not all(then is None or are_alike(then, now) for then, now in pairs):
                raise ModelError(f"{another}: its objective has other values")
        try:
            solver._driver.restore(driver)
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


def warm_up() -> None:
    """Load the compiled kernels, or compile them if none fit, so that no later call has to."""
    load_all_kernels()


def landscape(problem: Problem) -> RunLandscape:
    """The problem as the package `heuristics` takes it, standing on a first vertex.

    Its `best` is the best point reported so far, with its value as a minimization.
    """
    solver = Solver(problem, "iterated_search")
    solver._driver.plan.prepare()
    run = Run(solver._driver.model, solver._driver.settings, solver._driver.meter)
    try:
        open_run(run)
    except Stop as stop:
        raise ModelError(f"there is no vertex to start from: the result is {stop.reason}") from None
    if run.model.network is None or not run.structure.is_separable:
        return RunLandscape(run, run.polytope)
    from anytime_sbb.methods.flows.flow_search import RunFlowLandscape

    return RunFlowLandscape(run)
