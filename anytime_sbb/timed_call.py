"""One call of a front end, whose limit and meter also cover stating the problem."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar

from anytime_sbb.meter import Meter
from anytime_sbb.methods.registry import configure
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.collection import CollectionPause
from anytime_sbb.search.result import Result, Stop, StopReason, blank_result
from anytime_sbb.solver import Solver

P = TypeVar("P", bound=Problem)

# However short the limit, a small problem is stated and checked, and so gets its first bound.
_GRACE_SECONDS = 0.01


class TimedCall:
    """`options` are those of `solve`. After the run, `meter` still holds its limit."""

    def __init__(self, began: float, method: str = "auto", **options: Any) -> None:
        self._began, self._method, self._options = began, method, options
        self.settings = configure(method, options)[1]
        limit = self.settings.time_limit
        self._deadline = began + (math.inf if limit is None else limit) + _GRACE_SECONDS
        self.meter = Meter()
        self.meter.tick = self._tick
        self._pause = CollectionPause()

    def __enter__(self) -> "TimedCall":
        self._pause.begin()
        return self

    def __exit__(self, *_: object) -> None:
        self._pause.end()

    def _tick(self) -> None:
        if perf_counter() >= self._deadline:
            raise Stop(StopReason.TIME_LIMIT)

    def state(self, make: Callable[[Meter], P]) -> P | None:
        """The problem, or None if the time runs out first."""
        try:
            return make(self.meter)
        except Stop:
            self.meter.abandon_errands()
            return None

    def unstarted(self, sense: str) -> Result:
        stop = Stop(StopReason.TIME_LIMIT, "It came before the problem was fully read.")
        sign = 1.0 if sense == "min" else -1.0
        return blank_result(sign, self._method, stop, self.meter, perf_counter() - self._began)

    def solve(self, problem: Problem, reserved: float = 0.0) -> Result:
        """`reserved` seconds of the limit are kept for describing the result."""
        solver = Solver(problem, self._method, **self._options)
        solver._driver.meter, solver._driver.pause = self.meter, self._pause
        try:
            return solver._run_and_close(perf_counter() - self._began, reserved)
        finally:
            self.meter.tick = self._tick
            self._pause.begin()
