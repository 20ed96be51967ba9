"""Declares the numba kernels, and compiles or loads them outside the user's time limit."""

import gc
import logging
import threading
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from time import perf_counter
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

# Bounds are often infinite, so the fastmath flags that assume finite numbers stay off. Kernels
# allocate nothing, which lets them go without the reference counting that would rival a pivot.
_OPTIONS = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

KERNELS: list["Kernel"] = []
"""All that have been declared."""

_lock = threading.RLock()
_is_loading_postponed = False

# Where nothing compiled fits, plain Python gets this long in all before compiling pays.
_seconds_to_interpret = 3.0

_NOTICE = (
    "anytime-sbb has no compiled kernels for this Python, numba and processor. A small problem is "
    "solved without them. Else they are compiled now, once, which takes a minute or two beyond "
    "any time limit. `anytime-sbb warm-up` does that ahead."
)


class _Declared:
    """Stands for numba's dispatcher, so that numba is imported only when something is compiled."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _OPTIONS | options
        self._run = function

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        """Left alone, numba compiles a function again for each constant that is passed to it."""
        import numba

        dispatcher = numba.njit(**self.targetoptions)(self.py_func)
        if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT leaves plain functions.
            compile_for = dispatcher.compile
            dispatcher.compile = lambda _: compile_for(_signature(self.py_func))
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_


class Kernel(_Declared):
    """A function that Python calls. Until it has machine code, it runs as plain Python."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, nogil=True)
        self._run = self._load_or_interpret
        self.is_ready = self._is_missing = False

    def _load_or_interpret(self, *arguments: Any) -> Any:
        global _seconds_to_interpret
        if _is_loading_postponed:
            return self.py_func(*arguments)
        if self.load(may_compile=_seconds_to_interpret <= 0):
            return self._run(*arguments)
        left, began = _seconds_to_interpret, perf_counter()
        try:
            return self.py_func(*arguments)
        finally:
            _seconds_to_interpret = left - (perf_counter() - began)

    @cached_property
    def files(self) -> Any:
        from heuristics.compiled.kernel_cache import KernelFiles

        return KernelFiles(self)

    def compile(self) -> Any:
        self.dispatcher.compile(None)
        return self.dispatcher.overloads[_signature(self.py_func)]

    def load(self, *, may_compile: bool) -> bool:
        """Whether it now has machine code."""
        with _lock:
            if self.is_ready:
                return True
            if hasattr(self.dispatcher, "compile"):
                if not self._load_stored():
                    _announce()
                    if not may_compile:
                        return False
                    self._compile_and_store()
                self.dispatcher.disable_compile()
            self._run, self.is_ready = self.dispatcher, True
            return True

    def _load_stored(self) -> bool:
        dispatcher = self.dispatcher
        if self._is_missing or (stored := self.files.load(dispatcher.targetctx)) is None:
            self._is_missing = True
            return False
        if _signature(self.py_func) not in dispatcher.overloads:  # A caller may have compiled it.
            dispatcher.targetctx.insert_user_function(
                stored.entry_point, stored.fndesc, [stored.library]
            )
            dispatcher.add_overload(stored)
        return True

    def _compile_and_store(self) -> None:
        compiled = self.compile()
        if self.files.cache_folder is not None:
            with suppress(OSError):
                self.files.save(compiled, self.files.cache_folder)


@cache
def _announce() -> None:
    logging.getLogger("anytime_sbb").warning(_NOTICE)


def inner(function: F) -> F:
    """Declare a function that only kernels call."""
    return typing.cast(F, _Declared(function, no_cpython_wrapper=True))


def inlined(function: F) -> F:
    """Like `inner`, for a caller of large functions, which each level of calls compiles again."""
    return typing.cast(F, _Declared(function, inline="always"))


def kernel(function: F) -> F:
    """Declare a function that Python calls, with the one signature that its annotations give."""
    KERNELS.append(Kernel(function))
    return typing.cast(F, KERNELS[-1])


@cache
def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    from heuristics.compiled.bundles import numba_type

    hints = typing.get_type_hints(function, include_extras=True)
    return tuple(numba_type(hint) for name, hint in hints.items() if name != "return")


def load_kernels(*, may_compile: bool = True) -> bool:
    """Make the declared kernels ready. Returns whether all of them are."""
    needed = [each for each in KERNELS if not each.is_ready]
    if not needed:
        return True
    with without_collection():
        are_ready = all(each.load(may_compile=may_compile) for each in needed)
        gc.collect()  # Or else the first timed call would pay for it.
    return are_ready


def seconds_to_interpret() -> float:
    return _seconds_to_interpret


@contextmanager
def loading_postponed() -> Iterator[None]:
    """Run the kernels that are not loaded as plain Python. A small problem is done sooner that way."""
    global _is_loading_postponed
    _is_loading_postponed = True
    try:
        yield
    finally:
        _is_loading_postponed = False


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
