"""Long calls that cannot watch the clock, made on a thread while the caller watches it."""

import os
import threading
import weakref
from collections.abc import Callable
from concurrent import futures
from typing import Any, Generic, TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.002
_RESTING_POLL_SECONDS = 0.05

_here = threading.local()


class _Abandoned(Exception):
    """Nobody will come back for the result."""


class _Work:
    """What the thread holds. It does not refer to its `Errand`, so that can be collected."""

    def __init__(self) -> None:
        self.is_awaited, self.is_done = threading.Event(), threading.Event()
        self.is_abandoned = False
        self.result: Any = None
        self.error: BaseException | None = None

    def run(self, call: Callable[[], Any]) -> None:
        _here.work = self
        try:
            self.result = call()
        except BaseException as error:
            self.error = error
        _here.work = None
        self.is_done.set()


class Errand(Generic[T]):
    """After a stop the call goes on to its next `rest`, and the next `wait` takes it up again."""

    def __init__(self, call: Callable[[], T]) -> None:
        self._work, self._process = _Work(), os.getpid()
        self._work.is_awaited.set()
        self.abandon = weakref.finalize(self, setattr, self._work, "is_abandoned", True)
        try:
            threading.Thread(target=self._work.run, args=(call,), name="anytime-sbb").start()
        except RuntimeError:  # Some releases of Python start no thread once the main one has ended.
            self._work.run(call)

    @property
    def is_lost(self) -> bool:
        """Whether no result will come: the call failed, or a fork left its thread behind."""
        work = self._work
        return work.error is not None or not (work.is_done.is_set() or self._process == os.getpid())

    def wait(self, tick: Callable[[], None]) -> T:
        work = self._work
        work.is_awaited.set()
        try:
            while not work.is_done.wait(_POLL_SECONDS):
                tick()
        finally:
            work.is_awaited.clear()
        if work.error is not None:
            raise work.error
        return work.result

    def linger(self, seconds: float) -> None:
        """Give a call that was told to end a moment to do so."""
        self._work.is_done.wait(seconds)


def rest(before: Callable[[], None] = lambda: None) -> None:
    """Within an errand, sleep for as long as nobody waits for it. Call it between its parts."""
    work: _Work | None = getattr(_here, "work", None)
    if work is not None and not work.is_awaited.is_set():
        before()
        while not work.is_awaited.wait(_RESTING_POLL_SECONDS):
            if work.is_abandoned or not threading.main_thread().is_alive():
                raise _Abandoned


def apart(function: Callable[..., T], *arguments: Any, long: bool) -> T:
    """function(*arguments). Within an errand, a `long` call goes to a process, which can rest."""
    rest()
    if not long or getattr(_here, "work", None) is None:
        return function(*arguments)
    from anytime_sbb.background.helpers import Helper

    helper = Helper.borrow("solver")
    job = helper.submit(function, *arguments)
    try:
        while not futures.wait([job], _POLL_SECONDS).done:
            rest(helper.pause)
            helper.resume()
    finally:
        helper.give_back() if job.done() else helper.kill()
    if isinstance(job.exception(), futures.BrokenExecutor):
        return function(*arguments)
    return job.result()
