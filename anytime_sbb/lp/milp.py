"""One HiGHS MILP on a thread of its own, which runs only while it is given a turn.

HiGHS cannot be resumed after an interrupt, nor does it keep a short time limit. Parked inside its
own callback it loses nothing, and the caller stays free to watch the clock.
"""

import math
import threading
import weakref
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Flags, Sparse, Vector
from anytime_sbb.lp.highs import new_highs, pass_model
from anytime_sbb.meter import Meter

_POLL_SECONDS = 0.002
_PARKED_POLL_SECONDS = 0.1

# A HiGHS that does not know one of these ignores it.
_NODES_ONLY = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Milp(NamedTuple):
    """Minimize cost·x with lower ≤ (x, matrix @ x) ≤ upper."""

    matrix: Sparse
    lower: Vector
    upper: Vector
    cost: Vector
    integers: Flags
    start: Vector | None
    is_tight: bool = False
    """Whether the LP is large and strong, and the start good, so that only nodes are worth time."""


class _Channel:
    """What the two threads share. It does not refer to the `MilpRun`, so that can be collected."""

    def __init__(self) -> None:
        self.signal = threading.Condition()
        self.checks_left = 0
        self.parked = self.cancelled = self.finished = False
        self.bound = -math.inf
        self.solutions: list[Vector] = []
        self.nodes = 0
        self.highs: Any = None
        self.error: BaseException | None = None

    def cancel(self) -> None:
        with self.signal:
            self.cancelled = True
            if self.highs is not None:  # Presolve never calls back, but it does watch this limit.
                self.highs.setOptionValue("time_limit", 0.0)
            self.signal.notify_all()

    def check(self, event: Any) -> None:
        with self.signal:
            self.bound = max(self.bound, event.data_out.mip_dual_bound)
            self.checks_left -= 1
            while self.checks_left <= 0 and not self.cancelled:
                self.parked = True
                self.signal.notify_all()
                self.signal.wait(_PARKED_POLL_SECONDS)
                self.cancelled |= not threading.main_thread().is_alive()
            event.interrupt(self.cancelled)

    def keep(self, event: Any) -> None:
        with self.signal:
            self.solutions.append(np.array(event.data_out.mip_solution))

    def solve(self, build: Callable[[], Milp], options: dict[str, Any]) -> None:
        try:
            milp = build()
            self._solve(milp, new_highs(**options, **(_NODES_ONLY if milp.is_tight else {})))
        except BaseException as error:
            self.error = error
        with self.signal:
            self.highs, self.finished = None, True
            self.signal.notify_all()

    def _solve(self, milp: Milp, highs: Any) -> None:
        pass_model(highs, *milp[:5])
        if milp.start is not None:
            highs.setSolution(
                len(milp.start), np.arange(len(milp.start), dtype=np.int32), milp.start
            )
        highs.cbMipInterrupt += self.check
        highs.cbMipImprovingSolution += self.keep
        with self.signal:
            if self.cancelled:
                return
            self.highs = highs
        highs.run()
        if highs.getModelStatus().name == "kOptimal":
            info = highs.getInfo()
            bound = info.mip_dual_bound if milp.integers.any() else info.objective_function_value
            with self.signal:
                self.solutions.append(np.array(highs.getSolution().col_value))
                self.bound = max(self.bound, bound)


class MilpRun:
    """`build` is called on the thread too, so a large model's set-up breaks no time limit."""

    def __init__(self, build: Callable[[], Milp], **options: Any) -> None:
        self._channel = channel = _Channel()
        self._thread = threading.Thread(
            target=channel.solve, args=(build, options), name="anytime-sbb"
        )
        self.cancel = weakref.finalize(self, channel.cancel)

    @property
    def finished(self) -> bool:
        return self._channel.finished and not self._channel.solutions

    @property
    def bound(self) -> float:
        bound = self._channel.bound
        return bound if math.isfinite(bound) else -math.inf

    def next_solution(self) -> Vector | None:
        return self._channel.solutions[0] if self._channel.solutions else None

    def drop_solution(self) -> None:
        del self._channel.solutions[0]

    def advance(self, meter: Meter, checks: int, seconds: float = math.inf) -> None:
        """Let HiGHS run until it has asked `checks` times whether to go on, or for `seconds`."""
        channel, until = self._channel, perf_counter() + seconds
        with channel.signal:
            channel.checks_left, channel.parked = checks, False
            channel.signal.notify_all()
        if self._thread.ident is None:
            self._thread.start()
        try:
            while perf_counter() < until:
                with channel.signal:
                    if channel.signal.wait_for(
                        lambda: channel.parked or channel.finished, _POLL_SECONDS
                    ):
                        break
                meter.tick()
        finally:
            with channel.signal:
                channel.checks_left = 0
        if channel.error is not None:
            raise channel.error
