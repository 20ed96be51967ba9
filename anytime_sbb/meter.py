"""Counts the work of a run, and is where the lower layers ask whether to stop."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.002


class Meter:
    """The counters that all parts of one run share.

    `work` estimates seconds from the counts alone. Searches share a budget by it and not by the
    clock, which keeps a run repeatable.
    """

    def __init__(self) -> None:
        self.lps = 0
        self.pivots = 0
        self.evaluations = 0
        self.work = 0.0
        self.in_user_code = False
        self.tick: Callable[[], None] = _never_stop
        """Raises when the run has to stop. Call it only where the work can be taken up again."""


def _never_stop() -> None:
    pass


class Errand(Generic[T]):
    """A long call that cannot watch the clock, made on a thread while the caller watches it.

    A stop leaves the call running, and the next `wait` collects its result.
    """

    def __init__(self, call: Callable[[], T]) -> None:
        self._result: T
        self._error: BaseException | None = None
        self._done = threading.Event()
        threading.Thread(target=self._run, args=(call,), name="anytime-sbb").start()

    def _run(self, call: Callable[[], T]) -> None:
        try:
            self._result = call()
        except BaseException as error:
            self._error = error
        self._done.set()

    @property
    def failed(self) -> bool:
        return self._error is not None

    def wait(self, meter: Meter) -> T:
        while not self._done.wait(_POLL_SECONDS):
            meter.tick()
        if self._error is not None:
            raise self._error
        return self._result


class Chore(Generic[T]):
    """A value that is computed once: as an `Errand` if that takes long, or else on the spot."""

    def __init__(self, call: Callable[[], T], *, long: bool) -> None:
        self._call = call
        self._long = long
        self._errand: Errand[T] | None = None
        self._results: list[T] = []

    def result(self, meter: Meter) -> T:
        if not self._results:
            if self._long and (self._errand is None or self._errand.failed):
                self._errand = Errand(self._call)
            self._results.append(self._errand.wait(meter) if self._errand else self._call())
        return self._results[0]


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, whose full passes take longer than a limit may be overrun."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
