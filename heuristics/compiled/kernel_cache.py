"""Keeps compiled kernels on disk, where no upgrade finds stale code and no fault costs a result.

A file holds a checksum, a line with what its code needs of the processor, and numba's pickle.
"""

import hashlib
import os
import pickle
import platform
import sys
import sysconfig
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from heuristics.compiled.processors import abilities

PACKAGED = Path(__file__).parent / "packaged"
"""The kernels that were compiled when the package was built."""


class KernelFiles:
    """numba notices a change only in a kernel's own file, though it compiles in all that the kernel
    calls and reads. So the files here are named by a hash of all of that, and of the compiler.
    """

    def __init__(self, kernel: Any) -> None:
        self._function = kernel.py_func
        self._stem = f"{Path(kernel.py_func.__code__.co_filename).stem}.{kernel.__name__}"
        self._stem += f"-{_compiler()}-"
        self._name = self._stem + _digest([*_recipe(kernel, set())])

    @cached_property
    def cache_folder(self) -> Path | None:
        """The first writable one of numba's usual places."""
        try:
            return Path(caching.CompileResultCacheImpl(self._function).locator.get_cache_path())
        except RuntimeError:
            return None

    def _folders(self) -> Iterator[Path]:
        yield PACKAGED
        if self.cache_folder is not None:
            yield self.cache_folder

    def find(self, context: Any) -> Iterator[tuple[Path, bytes]]:
        """The intact files whose code this processor can run, each with its pickle.

        Code that uses more of the processor comes first.
        """
        available = abilities(context)
        for folder in self._folders():
            fitting = []
            for path in self._listed(folder):
                with suppress(OSError):
                    content = path.read_bytes()
                    line, _, data = content[4:].partition(b"\n")
                    if content[:4] == _checksum(content[4:]):
                        needs = set(line.decode().split())
                        fitting += [(-len(needs), path, data)] * (needs <= available)
            yield from (entry[1:] for entry in sorted(fitting))

    def _listed(self, folder: Path) -> list[Path]:
        try:
            return [folder / name for name in os.listdir(folder) if name.startswith(self._name)]
        except OSError:
            return []

    def load(self, context: Any) -> Any:
        """numba's result of a compilation, or None."""
        for _, data in self.find(context):
            with suppress(Exception):  # What unpickling can raise is open-ended.
                return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def path_for(self, context: Any, folder: Path) -> Path:
        return folder / f"{self._name}-{_digest(sorted(abilities(context)))}.kernel"

    def save(self, compiled: Any, folder: Path) -> Path:
        """It takes the place of the kernel's older code."""
        needs = " ".join(sorted(abilities(compiled.target_context)))
        content = f"{needs}\n".encode() + serialize.dumps(compiled._reduce())
        path = self.path_for(compiled.target_context, folder)
        draft = folder / f"{self._name}-{uuid.uuid4().hex}"
        folder.mkdir(exist_ok=True)
        try:
            draft.write_bytes(_checksum(content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        for other in folder.glob(f"{self._stem}*"):
            if not other.name.startswith(self._name):
                other.unlink(missing_ok=True)
        return path


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _digest(thing: Any) -> str:
    return hashlib.sha256(repr(thing).encode()).hexdigest()[:10]


@cache
def _compiler() -> str:
    python = sys.implementation.cache_tag, sysconfig.get_config_var("EXT_SUFFIX")
    settings = bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
    versions = numba.__version__, llvmlite.__version__
    return _digest((python, sys.platform, platform.machine(), versions, settings))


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
