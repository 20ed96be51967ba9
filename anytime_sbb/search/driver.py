"""Runs any search under a budget, and is the one place that decides when it ends."""

import math
import weakref
from collections.abc import Callable
from functools import cached_property, partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from anytime_sbb.meter import Meter, never_stop
from anytime_sbb.model.standard.standard_form import Model, is_slow_to_prepare
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search import records
from anytime_sbb.search.collection import CollectionPause
from anytime_sbb.search.findings import add_findings
from anytime_sbb.search.history import History, Record
from anytime_sbb.search.interrupts import deferred_interrupts
from anytime_sbb.search.kernel_loading import attempts, is_small
from anytime_sbb.search.observers import Observers
from anytime_sbb.search.result import (
    Result,
    Stop,
    StopReason,
    blank_result,
)
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.settings import Settings
from anytime_sbb.search.state import State
from heuristics.arithmetic import quiet_arithmetic

PATIENCE = 1000
"""With no limit and no way to a proof, a run ends after this many iterations without progress."""

_SECONDS_TO_FREE_A_BYTE = 1.5e-9


class Plan(NamedTuple):
    """How a method gets its kernels, a first point and bound, its search, and a full pool."""

    prepare: Callable[..., bool]
    declare: Callable[[Structure], None]
    open: Callable[[Run], None]
    build: Callable[[Run], Search]
    fill_pool: Callable[[Run], None]


class Driver:
    def __init__(
        self, problem: Problem, method: str, plan: Plan, settings: Settings, meter: Meter
    ) -> None:
        self.problem = problem
        self.method = method
        self.settings = settings
        self.meter = meter
        self.history = History()
        self.nit = 0
        self.seconds = 0.0
        self.run: Run | None = None
        self.search: Search | None = None
        self.plan = plan
        self.between_steps: list[Callable[[float], None]] = []
        """Called, with the number of the last iteration allowed, wherever the state is whole."""
        self.on_return: Callable[[], None] = lambda: None
        self.is_last_call = False
        """Whether the tree is freed right after this call, for which time is then kept back."""
        self.seconds_unloaded = 0.0
        """How long a small problem is tried as plain Python, even if compiled kernels are at hand."""
        self._verdict: Stop | None = None
        self._request: StopReason | None = None
        self._last_improvement = 0
        self._has_filled_pool = settings.pool_size == 1
        self.pause = CollectionPause()
        self._began: float | None = None
        self._deadline = 0.0
        self._observers: Observers | None = None
        self._is_interpreted = False

    def advance(self, time_limit: float | None, max_iter: int | None, spent: float = 0.0) -> Result:
        """Go on until something ends the run. `spent` seconds of the limit are already used."""
        settings, stop = self.settings, Stop(StopReason.INTERRUPTED)
        limit = math.inf if time_limit is None else time_limit
        last_iteration = math.inf if max_iter is None else self.nit + max_iter
        may_interpret = is_small(*self.problem.matrix.shape) and settings.is_serial
        tries = attempts(
            self.plan.prepare, may_interpret=may_interpret, seconds_unloaded=self.seconds_unloaded
        )
        try:
            for seconds in tries:
                self._is_interpreted = seconds < math.inf
                self._start_clock(min(limit, spent + seconds), spent)
                stop = self._attempt(last_iteration)
                if stop.reason != StopReason.TIME_LIMIT:
                    break
        except KeyboardInterrupt:
            stop = Stop(StopReason.INTERRUPTED)
        finally:
            tries.close()
            self.on_return()
            result = self.snapshot(stop)
            self.seconds, self._began = result.time, None
            if self._observers is not None:
                self._observers.close(result)
            self._observers = None
            if not self.is_last_call:  # Else the caller ends it, once the search is freed.
                self.pause.end()
            if self.meter.has_errands:  # Their threads hold the meter, and so would never end.
                weakref.finalize(self, self.meter.abandon_errands)
        return result

    def _start_clock(self, seconds: float, spent: float) -> None:
        """An earlier attempt in plain Python counts as part of the loading. Its gains are kept."""
        self._began = perf_counter() - spent
        self._deadline = self._began + seconds
        self._request = None
        self.pause.begin()
        self._last_improvement = self.nit
        if self._observers is None:
            self._observers = Observers(self.settings, self.snapshot)
        else:
            self.history.forget_after(self.seconds)
            self._record()
        self._observers.start(self._began, self._deadline)

    def _attempt(self, last_iteration: float) -> Stop:
        self.meter.tick = self._tick
        try:
            with deferred_interrupts(self.meter, self._interrupt), quiet_arithmetic():
                self._search(last_iteration)
        except Stop as stop:
            return self._conclude(stop)
        except ArithmeticError:  # Python raises where machine code gives an infinity.
            if not self._is_interpreted:
                raise
            self._drop_search()
        finally:
            self.meter.tick = never_stop
        return Stop(StopReason.TIME_LIMIT)

    def _drop_search(self) -> None:
        if self.search is not None:
            self.search.close()
        if self.run is not None:
            vars(self.run).pop("polytope", None)
        self.search = None

    def close(self) -> None:
        """Let go of threads and memory, after the last call of `advance`."""
        self._drop_search()
        self.run = None
        self.between_steps.clear()
        self.meter.abandon_errands()

    @cached_property
    def model(self) -> Model:
        problem, meter, checked = self.problem, self.meter, self.settings.check_concavity
        build = partial(Model, problem, meter, check_concavity=checked)
        return meter.finish("model", build, long=is_slow_to_prepare(problem))

    def elapsed(self) -> float:
        """The seconds of all calls of `advance` so far, the current one included."""
        return self.seconds + (0.0 if self._began is None else perf_counter() - self._began)

    def state(self) -> State:
        meter, run, search = self.meter, self.run, self.search
        counts, verdict = [meter.lps, meter.pivots, meter.evaluations], self._verdict
        history = np.array(self.history.records, np.float64).reshape(-1, 4)
        parts = (part and part.state() for part in (run, search))
        reason = verdict and str(verdict.reason)
        return records.DRIVER.pack(self.nit, self.elapsed(), counts, history, reason, *parts)

    def restore(self, state: State) -> None:
        meter = self.meter
        self.nit, self.seconds, *parts = records.DRIVER.unpack(state)
        counts, history, verdict, best, search = parts
        with quiet_arithmetic():
            if best is not None or verdict is not None:
                self.run = run = Run(self.model, self.settings, meter)
            if best is not None:
                run.restore(best)
            if search is not None:
                self.search = self.plan.build(run)
                self.search.restore(search)
        if verdict is not None:
            self._verdict = Stop(StopReason(verdict))
            run.bound = math.inf if verdict == StopReason.INFEASIBLE else -math.inf
        meter.lps, meter.pivots, meter.evaluations = counts
        self.history.records = [Record(t, int(nit), *rest) for t, nit, *rest in history.tolist()]

    def _search(self, last_iteration: float) -> None:
        try:
            self._iterate(last_iteration)
        except Stop as stop:
            if stop.reason == StopReason.OPTIMAL and self.run and not self._has_filled_pool:
                self.plan.fill_pool(self.run)
                self._has_filled_pool = True
            raise

    def _iterate(self, last_iteration: float) -> None:
        run, search = self._prepare()
        deadline = self._deadline
        run.by_clock = math.isinf(last_iteration) and math.isfinite(self._deadline)
        run.by_clock &= not self._is_interpreted
        while (stop := self._confirmed(run)) is None:
            search.start()
            for hook in self.between_steps:
                hook(last_iteration)
            if stop := self._confirmed(run) or self._limited(search, last_iteration):
                break
            if self.is_last_call:
                self._deadline = deadline - _SECONDS_TO_FREE_A_BYTE * search.nbytes
            self._tick()
            search.step()
            self.nit += 1
        raise stop

    def _prepare(self) -> tuple[Run, Search]:
        if self._verdict is not None:
            raise Stop(self._verdict.reason)
        if self.run is None:
            self.run = Run(self.model, self.settings, self.meter)
        self._load_kernels(self.run.structure)
        choices = self.model.choices
        items = self.model.n + (0 if choices is None else len(choices.owners))
        self.pause.end_if_time_allows(self._deadline - perf_counter(), items)
        self.run.on_change = self._on_change
        self.run.seconds_left = lambda: self._deadline - perf_counter()
        if self.search is None:
            self.plan.open(self.run)
            self.search = self.plan.build(self.run)
        return self.run, self.search

    def _load_kernels(self, structure: Structure) -> None:
        """Those that only some structures need. Like the others, they lie outside the limit."""
        began = perf_counter()
        self.plan.declare(structure)
        if not self._is_interpreted:
            self.plan.prepare()
        seconds = perf_counter() - began
        assert self._began is not None
        self._began, self._deadline = self._began + seconds, self._deadline + seconds

    def _confirmed(self, run: Run) -> Stop | None:
        """Like `_settled`, but nothing is proved of a plain function before it is sampled."""
        if run.unprobed is not None and self._settled(run):
            run.probe(*run.unprobed)
        return self._settled(run)

    @staticmethod
    def _settled(run: Run) -> Stop | None:
        """The stop that answers the user's question, if it is answered."""
        if run.target is not None and run.value <= run.target:
            return Stop(StopReason.TARGET)
        if run.target is not None and run.bound > run.target:
            return Stop(StopReason.TARGET_UNREACHABLE)
        return Stop(StopReason.OPTIMAL) if run.is_proved else None

    def _limited(self, search: Search, last_iteration: float) -> Stop | None:
        if search.exhausted:
            return Stop(StopReason.NUMERICAL)
        if self.nit >= last_iteration:
            return Stop(StopReason.ITERATION_LIMIT)
        if self.settings.is_beyond_memory(search.nbytes):
            return Stop(StopReason.MEMORY_LIMIT)
        unlimited = last_iteration == self._deadline == math.inf
        if unlimited and self.nit - self._last_improvement >= PATIENCE and not search.proves:
            detail = f"No limit was given, and {PATIENCE} iterations in a row found nothing better."
            return Stop(StopReason.ITERATION_LIMIT, detail)
        return None

    def _conclude(self, stop: Stop) -> Stop:
        """An answer outranks the limit that was met at the same moment."""
        if stop.reason in (StopReason.INFEASIBLE, StopReason.UNBOUNDED):
            self._verdict = stop
        elif self.run is not None:
            answer = self._settled(self.run)
            if answer and (self.run.unprobed is None or answer.reason == StopReason.TARGET):
                stop = answer
            if stop.reason in (StopReason.TARGET, StopReason.TARGET_UNREACHABLE):
                self.run.target = None
        return stop

    def _interrupt(self) -> None:
        self._request = StopReason.INTERRUPTED

    def _tick(self) -> None:
        now = perf_counter()
        if self._request is None and self._observers and self._observers.notify(now):
            self._request = StopReason.CALLBACK
        if self._request is not None:
            raise Stop(self._request)
        if now >= self._deadline - self.pause.margin:
            self.pause.begin()
            if now >= self._deadline:
                raise Stop(StopReason.TIME_LIMIT)

    def _record(self) -> None:
        if (run := self.run) is not None and run.x is not None:
            self.history.add(Record(self.elapsed(), self.nit, run.value, run.bound))

    def _on_change(self, new_incumbent: bool) -> None:
        run, now = self.run, perf_counter()
        assert run is not None
        self._record()
        if new_incumbent:
            self._last_improvement = self.nit
            if self._observers and self._observers.notify(now, new_incumbent=True):
                raise Stop(StopReason.CALLBACK)
            if run.target is not None and run.value <= run.target:
                raise Stop(StopReason.TARGET)

    def snapshot(self, stop: Stop | None = None) -> Result:
        sign = 1.0 if self.problem.sense == "min" else -1.0
        name = (self.search and self.search.name) or self.method
        result = blank_result(sign, name, stop, self.meter, self.elapsed())
        result["nit"], result["history"] = self.nit, self.history.shown(sign)
        if self.run is not None:
            add_findings(result, self.run, self.search)
        return result
