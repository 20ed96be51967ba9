"""Concave minimization over linear constraints, with a feasible point and a bound at any stop."""

import importlib
from types import ModuleType

import anytime_sbb._shadowing  # noqa: F401

# isort: split
from anytime_sbb import _released_paths, costs, generators  # noqa: F401
from anytime_sbb.api import maximize, minimize, simplicial_bb, simplicial_ms, solve
from anytime_sbb.io.models.model_file import read
from anytime_sbb.model.errors import ModelError, NotConcaveError
from anytime_sbb.model.objectives import Function, Quadratic, Separable
from anytime_sbb.model.problem import Problem
from anytime_sbb.scipy_adapter import scipy_method
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.solver import Solver, landscape, warm_up

__version__ = "0.1.0"

__all__ = [
    "Function",
    "ModelError",
    "NotConcaveError",
    "Problem",
    "Quadratic",
    "Result",
    "Separable",
    "Solver",
    "StopReason",
    "costs",
    "generators",
    "landscape",
    "maximize",
    "minimize",
    "read",
    "scipy_method",
    "simplicial_bb",
    "simplicial_ms",
    "solve",
    "warm_up",
]

# These need networkx, matplotlib and Optuna, which are slow to import.
_LAZY = ("network", "plot", "tuning")


def __getattr__(name: str) -> ModuleType:
    if name in _LAZY:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
