"""Runs the calls of a kernel side by side. Kernels release the interpreter's lock."""

import os
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

# For fewer operations than this, waking a thread costs more than it saves.
_WORTHWHILE = 200_000


class Threads:
    """The caller is one of them. The others only ever work while it does, so none outlives a stop."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    @property
    def are_started(self) -> bool:
        return self._pool is not None

    def suit(self, operations: int) -> bool:
        return self.count > 1 and operations >= _WORTHWHILE

    def each(
        self, call: Callable[[int, int], T], parts: int, operations: int
    ) -> Generator[None, None, list[T]]:
        """call(part, thread) for every part. Yields whenever all threads have done one."""
        results: list[T] = []
        while (first := len(results)) < parts:
            others = []
            if self.suit(operations):
                if self._pool is None or self._process != os.getpid():
                    self._pool, self._process = ThreadPoolExecutor(self.count - 1), os.getpid()
                try:
                    for thread in range(1, min(self.count, parts - first)):
                        others.append(self._pool.submit(call, first + thread, thread))
                except RuntimeError:  # A pool takes no work once the main thread has ended.
                    self.count = 1
            results += [call(first, 0), *(other.result() for other in others)]
            yield
        return results

    def close(self) -> None:
        if self._pool is not None and self._process == os.getpid():
            self._pool.shutdown()
        self._pool = None
