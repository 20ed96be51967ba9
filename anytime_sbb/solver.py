"""A run that can be stopped and taken up again."""

import importlib
from typing import Any

from anytime_sbb.kernels import load_kernels
from anytime_sbb.methods.table import configure
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.problem import Problem
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.result import Result
from anytime_sbb.search.settings import check_limits


class Solver:
    """Solves `problem` in as many instalments as you like.

    It takes the options of `solve`. A `time_limit` or `max_iter` among them applies to each call
    of `run` that gives no limit of its own.
    """

    def __init__(self, problem: Problem, method: str = "auto", **options: Any) -> None:
        if not isinstance(problem, Problem):
            raise ModelError(
                f"expected a Problem, not {type(problem).__name__}; "
                "use read() for a file, or minimize() for an objective and constraints"
            )
        chosen, settings = configure(method, options)
        chosen.check(problem)
        if settings.x0 is not None and len(settings.x0) != problem.n:
            raise ModelError(f"x0 has {len(settings.x0)} entries for {problem.n} variables")
        self._driver = Driver(problem, method, chosen.build, settings)

    def run(self, time_limit: float | None = None, max_iter: int | None = None) -> Result:
        """Search for up to `time_limit` more seconds and `max_iter` more iterations.

        The result's counts and time are totals over all calls.
        """
        check_limits(time_limit, max_iter)
        if time_limit is None and max_iter is None:
            time_limit, max_iter = self._driver.settings.time_limit, self._driver.settings.max_iter
        load_kernels()
        return self._driver.advance(time_limit, max_iter)

    def _run_once(self, spent: float = 0.0, reserved: float = 0.0) -> Result:
        """Of the time limit, `spent` seconds are used up, and `reserved` are for the caller."""
        load_kernels()
        settings = self._driver.settings
        time_limit = None if settings.time_limit is None else settings.time_limit - reserved
        try:
            return self._driver.advance(time_limit, settings.max_iter, spent)
        finally:
            self._driver.close()


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no later call has to."""
    importlib.import_module("anytime_sbb.methods.flow_search")
    load_kernels()
