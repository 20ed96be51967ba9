"""Keeps working the module paths that a release showed: in its manual, or as a public class's home."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {
    "methods.simplicial": "bisection envelope_relaxation simplex",
    "model.statement": "composites library_costs objectives problem tiers",
}
_MOVED = {
    f"anytime_sbb.{folder.partition('.')[0]}.{name}": f"anytime_sbb.{folder}.{name}"
    for folder, names in _FOLDERS.items()
    for name in names.split()
}
_MOVED["anytime_sbb.methods.table"] = "anytime_sbb.methods.registry"


class _Finder:
    """Finds the old paths when they are asked for, and so imports nothing before."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({name: value for name, value in moved.items() if name[0] != "_"})
        if module.__name__.endswith("table"):
            vars(module)["Exact"] = moved["simplicial"].OnFirstSimplex


sys.meta_path.append(_Finder())
