"""The options that every method takes."""

import numbers
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_count, as_number, as_vector
from anytime_sbb.search.memory import memory_of_process

_ALWAYS_AVAILABLE = 2**24


@dataclass
class Settings:
    time_limit: float | None = None
    max_iter: int | None = None
    gap: float = 1e-5
    abs_gap: float = 1e-9
    target: float | None = None
    x0: Any = None
    rng: Any = 0
    callback: Callable[[Any], object] | None = None
    disp: bool = False
    workers: int = 1
    executor: Any = None
    memory_limit: float | None = None
    check_concavity: bool = True
    pool_size: int = 1

    def __post_init__(self) -> None:
        check_limits(self.time_limit, self.max_iter)
        for name in ("gap", "abs_gap"):
            if as_number(getattr(self, name), name) < 0:
                raise ModelError(f"{name} must not be negative, unlike {getattr(self, name)}")
        if self.target is not None:
            self.target = as_number(self.target, "target")
        if self.x0 is not None:
            self.x0 = as_vector(self.x0, "x0")
        if self.callback is not None and not callable(self.callback):
            raise ModelError(f"callback must be callable, not {self.callback!r}")
        if type(self.rng) is not int or self.rng < 0:  # A tiny solve is done before it draws.
            self.generator()
        as_count(self.pool_size, "pool_size", least=1)
        as_count(self.workers, "workers", least=1)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise ModelError(
                f"executor must be a concurrent.futures.Executor, not {type(self.executor).__name__}; "
                "for Dask, pass client.get_executor()"
            )
        limit = self.memory_limit
        if limit is not None and not (isinstance(limit, numbers.Real) and float(limit) > 0):
            raise ModelError(f"memory_limit must be a number of bytes, not {limit!r}")

    def generator(self) -> np.random.Generator:
        try:
            self.rng = np.random.default_rng(self.rng)
        except (TypeError, ValueError) as error:
            raise ModelError(f"rng must be a seed or a NumPy Generator: {error}") from None
        return self.rng

    @property
    def is_serial(self) -> bool:
        return self.workers == 1 and self.executor is None

    def is_beyond_memory(self, nbytes: float) -> bool:
        if self.memory_limit is not None:
            return nbytes > self.memory_limit
        return nbytes > _ALWAYS_AVAILABLE and nbytes > memory_of_process() / 2


def check_seconds(seconds: Any, name: str) -> None:
    if seconds is not None and not (isinstance(seconds, numbers.Real) and float(seconds) >= 0):
        raise ModelError(f"{name} must be a number of seconds, at least 0, not {seconds!r}")


def check_limits(time_limit: Any, max_iter: Any) -> None:
    check_seconds(time_limit, "time_limit")
    if max_iter is not None:
        as_count(max_iter, "max_iter")
