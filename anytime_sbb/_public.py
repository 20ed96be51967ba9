"""The names that the package offers."""

import anytime_sbb.costs as costs
import anytime_sbb.generators as generators
from anytime_sbb.api import maximize, minimize, simplicial_bb, simplicial_ms, solve
from anytime_sbb.io.models.model_file import read
from anytime_sbb.methods.explanation import explain
from anytime_sbb.model.errors import ModelError, NotConcaveError
from anytime_sbb.model.statement.composites import Composite, LogSumExp, Norm, SumOfMaxima
from anytime_sbb.model.statement.objectives import Function, Quadratic, Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.scipy_adapter import scipy_method
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.solver import Solver, landscape, warm_up

__all__ = [
    "Composite",
    "Function",
    "LogSumExp",
    "ModelError",
    "Norm",
    "NotConcaveError",
    "Problem",
    "Quadratic",
    "Result",
    "Separable",
    "Solver",
    "StopReason",
    "SumOfMaxima",
    "costs",
    "explain",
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
