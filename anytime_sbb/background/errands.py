"""Long calls that cannot watch the clock, made on a thread while the caller watches it."""

import contextvars
import itertools
import os
import queue
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import suppress
from typing import Any, Generic, TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.002
_RESTING_POLL_SECONDS = 0.05


class _Here(threading.local):
    work: "_Work | None" = None


_here = _Here()


class _Abandoned(Exception):
    """Nobody will come back for the result."""


class _Work:
    """What the thread holds. It does not refer to its `Errand`, so that can be collected."""

    def __init__(self) -> None:
        self.is_awaited, self.is_done = threading.Event(), threading.Event()
        self.is_abandoned = False
        self.result: Any = None
        self.error: BaseException | None = None
        self.request: Callable[[], Any] | None = None
        """A call for the waiting thread to make. Its result goes into `answers`."""
        self.answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.has_news = threading.Event()

    def check_wanted(self) -> None:
        if self.is_abandoned or not threading.main_thread().is_alive():
            raise _Abandoned

    def run(self, call: Callable[[], Any]) -> None:
        try:
            self.result = call()
        except BaseException as error:
            self.error = error
        self.is_done.set()
        self.has_news.set()

    def run_on_thread(self, call: Callable[[], Any]) -> None:
        _here.work = self
        self.run(call)


class Errand(Generic[T]):
    """After a stop the call goes on to its next `rest`, and the next `wait` takes it up again."""

    def __init__(self, call: Callable[[], T]) -> None:
        self._work, self._process = _Work(), os.getpid()
        self._work.is_awaited.set()
        self.abandon = weakref.finalize(self, setattr, self._work, "is_abandoned", True)
        given = self._work.run_on_thread, call  # The context holds NumPy's handling of errors.
        try:
            threading.Thread(None, contextvars.copy_context().run, "anytime-sbb", given).start()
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
            while not work.is_done.is_set():
                if work.request is not None:
                    answer, work.request = work.request(), None
                    work.answers.put(answer)
                elif work.has_news.wait(_POLL_SECONDS):
                    work.has_news.clear()
                else:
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
    work = _here.work
    if work is not None and not work.is_awaited.is_set():
        before()
        while not work.is_awaited.wait(_RESTING_POLL_SECONDS):
            work.check_wanted()


def in_batches(
    items: Iterable[T], between: Callable[[], None] = rest, size: int = 300
) -> Iterator[T]:
    """The items of a long loop, with a rest or another call before each batch."""
    left = iter(items)

    def batch() -> list[T]:
        if taken := list(itertools.islice(left, size)):
            between()
        return taken

    return itertools.chain.from_iterable(iter(batch, []))


def is_on_errand() -> bool:
    return _here.work is not None


def on_caller(call: Callable[[], T]) -> T:
    """call(). An errand has it made by the thread that waits, and again if a stop cuts it short.

    That is for whatever ticks, and for the user's functions, which may be bound to their thread.
    """
    work = _here.work
    if work is None:
        return call()
    work.request = call
    work.has_news.set()
    while True:
        with suppress(queue.Empty):
            return work.answers.get(timeout=_RESTING_POLL_SECONDS)
        work.check_wanted()


def apart(function: Callable[..., T], *arguments: Any, long: bool) -> T:
    """function(*arguments). Within an errand, a `long` call goes to a process, which can rest."""
    rest()
    if not long or not is_on_errand():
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
