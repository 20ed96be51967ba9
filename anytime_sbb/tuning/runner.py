"""Runs solves in this process, in a pool, or on the user's executor."""

import functools
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

import cloudpickle

from anytime_sbb.api import solve
from anytime_sbb.background.crews import hire
from anytime_sbb.generators import kuno_2018
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_count
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.interrupts import on_ctrl_c
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.solver import warm_up

T = TypeVar("T")

# Not every platform lets Ctrl-C end a wait that has no timeout.
_POLL_SECONDS = 0.2


class Runner:
    """`slots` tasks run at once. With one worker and no executor, `submit` itself runs the task."""

    def __init__(self, workers: int, executor: Executor | None) -> None:
        self.slots = as_count(workers, "workers", least=1)
        if executor is not None and not hasattr(executor, "submit"):
            raise ModelError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        self._crew = None
        if executor is not None or workers > 1:
            self._crew = hire(workers if workers > 1 else None, executor)
            self.slots = self._crew.size.result()

    def close(self) -> None:
        if self._crew is not None:
            self._crew.close(at_once=True)

    def submit(self, task: Callable[..., T], *arguments: Any) -> "Future[T]":
        if self._crew is None:
            done: Future[T] = Future()
            with _every_ctrl_c_raised():
                _prepare_process()
                done.set_result(task(*arguments))
            return done
        try:  # An executor's own pickling may not take lambdas.
            parcel = cloudpickle.dumps((task, arguments))
        except (pickle.PicklingError, TypeError) as error:
            raise ModelError(f"the problem cannot be sent to a worker: {error}") from None
        return self._crew.submit(_unpack_and_run, parcel)

    def map(self, task: Callable[..., T], items: Sequence[Any], *arguments: Any) -> list[T]:
        """`task(item, *arguments)` for each item, in order."""
        submitted: list[Future[T]] = []
        try:
            for item in items:
                while len(busy := [each for each in submitted if not each.done()]) >= self.slots:
                    first_done(busy).result()
                submitted.append(self.submit(task, item, *arguments))
            return [first_done([future]).result() for future in submitted]
        finally:
            for future in submitted:
                future.cancel()


def first_done(pending: Iterable["Future[T]"]) -> "Future[T]":
    """Wait until one of the futures is done."""
    listed = list(pending)
    while not (done := [future for future in listed if future.done()]):
        futures.wait(listed, _POLL_SECONDS, futures.FIRST_COMPLETED)
    return done[0]


def uninterrupted(result: Result) -> Result:
    """Raise again the Ctrl-C that `solve` turned into a result."""
    if result.stop_reason == StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def solve_with(problem: Problem, keywords: dict[str, Any]) -> Result:
    return uninterrupted(solve(problem, **keywords))


@contextmanager
def _every_ctrl_c_raised() -> Iterator[None]:
    """Left to itself, a solve that finishes just after Ctrl-C reports only its answer."""
    pressed = threading.Event()

    def react() -> None:
        pressed.set()
        raise KeyboardInterrupt

    with on_ctrl_c(react):
        yield
    if pressed.is_set():
        raise KeyboardInterrupt


def _unpack_and_run(parcel: bytes) -> Any:
    _prepare_process()
    task, arguments = pickle.loads(parcel)
    return task(*arguments)


@functools.cache
def _prepare_process() -> None:
    """The first solve of a process pays for loading, which must not count against a trial."""
    warm_up()
    solve_with(kuno_2018(4, 4, 4), {"max_iter": 2})
