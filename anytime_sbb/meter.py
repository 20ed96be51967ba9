"""Counts the work of a run, and is where the lower layers ask whether to stop."""

import gc
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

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
        self._errands: dict[Hashable, Errand[Any]] = {}

    def finish(self, key: Hashable, call: Callable[[], T], *, long: bool) -> T:
        """call(), as an `Errand` if it is `long`. After a stop, the same key takes it up again."""
        if not long:
            return call()
        if key not in self._errands or self._errands[key].failed:
            self._errands[key] = Errand(call)
        result = self._errands[key].wait(self)
        del self._errands[key]
        return result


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
