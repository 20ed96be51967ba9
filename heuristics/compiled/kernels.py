"""Declares the numba kernels, and compiles or loads them outside the user's time limit."""

import gc
import threading
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba

from heuristics.compiled.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Bounds are often infinite, so the fastmath flags that assume finite numbers stay off. Kernels
# allocate nothing, which lets them go without the reference counting that would rival a pivot.
_OPTIONS = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}

_pending: list[Any] = []
_lock = threading.Lock()


def inner(function: F) -> F:
    """Declare a function that only kernels call."""
    return _with_one_signature(numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Like `inner`, for a caller of large functions, which each level of calls compiles again."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def kernel(function: F) -> F:
    """Declare a function that Python calls, with the one signature that its annotations give."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if hasattr(dispatcher, "compile"):
        _pending.append(dispatcher)
    return _with_one_signature(dispatcher)


def _with_one_signature(dispatcher: Any) -> Any:
    """Left alone, numba compiles a function again for each constant that is passed to it."""
    if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT leaves plain functions.
        compile_for = dispatcher.compile
        dispatcher.compile = lambda _: compile_for(_signature(dispatcher.py_func))
    return dispatcher


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = typing.get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def load_kernels(on_compile: Callable[[], None] = lambda: None) -> None:
    """Make every declared kernel ready. `on_compile` is called if one is not in the cache."""
    if not _pending:
        return
    notify = cache(on_compile)  # Only the first call goes through.
    with _lock, without_collection():
        while _pending:
            try:
                _pending[0]._cache = KernelCache(_pending[0], on_miss=notify)
            except RuntimeError:  # No folder is writable, so each process compiles for itself.
                notify()
            _pending[0].compile(None)
            _pending.pop(0).disable_compile()
        gc.collect()  # Or else the first timed call would pay for it.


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


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        dtype, dimensions = hint.__metadata__
        return numba.types.Array(getattr(numba, dtype), dimensions, "C")
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = typing.get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
