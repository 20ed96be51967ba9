"""Keeps compiled kernels on disk, where no upgrade finds stale code and no fault costs a result."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from numba.core import caching


class KernelCache(caching.FunctionCache):
    """numba notices a change only in a kernel's own file, though it compiles in all that the kernel
    calls and reads. So the files here are named by a hash of all of that.
    """

    def __init__(self, dispatcher: Any, on_miss: Callable[[], None]) -> None:
        super().__init__(dispatcher.py_func)
        self._on_miss = on_miss
        self._stem = f"{Path(dispatcher.py_func.__code__.co_filename).stem}.{dispatcher.__name__}-"
        self._digest = hashlib.sha256(repr([*_recipe(dispatcher, set())]).encode()).hexdigest()[:16]
        python = self._impl.filename_base.rpartition(".")[2]
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._stem}{self._digest}.{python}", self._digest
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # What unpickling raises for a damaged file is open-ended.
            self._remove(current=True)
        if compiled is None:
            self._on_miss()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
            self._remove(current=False)

    def _remove(self, *, current: bool) -> None:
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
                if (self._digest in path.name) == current:
                    path.unlink()


def _recipe(thing: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides the machine code: options, types, bytecode, and the globals that it reads."""
    if hasattr(thing, "py_func"):
        if thing not in seen:
            seen.add(thing)
            function = thing.py_func
            options = thing.targetoptions.items()
            yield sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options)
            yield function.__module__, function.__name__
            names = function.__code__.co_names
            read = [function.__globals__.get(name) for name in names]
            modules = [vars(part) for part in read if isinstance(part, ModuleType)]
            read += [module.get(name) for module in modules for name in names]
            for part in (function.__code__, *function.__annotations__.values(), *read):
                yield from _recipe(part, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        for constant in thing.co_consts:
            yield from _recipe(constant, seen)
    elif isinstance(thing, type) and hasattr(thing, "_fields"):
        yield thing.__module__, thing.__name__, thing._fields
        for hint in thing.__annotations__.values():
            yield from _recipe(hint, seen)
    elif isinstance(thing, int | float | str | tuple | type) or hasattr(thing, "__metadata__"):
        yield getattr(thing, "__metadata__", thing)
