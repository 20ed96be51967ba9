"""The methods by name, and how a method's options become a search."""

import dataclasses
import importlib
from functools import partial
from typing import Any

from anytime_sbb.incidence import may_be_network
from anytime_sbb.methods.alternatives import fill_pool
from anytime_sbb.methods.automatic import Auto
from anytime_sbb.methods.boxes.rectangular import Rectangular
from anytime_sbb.methods.choice_search import CellSearch
from anytime_sbb.methods.chords.piecewise import PiecewiseChords
from anytime_sbb.methods.conical.phases import Conical
from anytime_sbb.methods.flows.commodity import Commodity
from anytime_sbb.methods.method import Exact, Method
from anytime_sbb.methods.simplicial import options as simplicial
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.random_starts import RandomStarts
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.objectives import Quadratic
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.driver import Plan
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.settings import Settings
from anytime_sbb.search.stages import Stages
from heuristics.compiled.kernels import load_kernels

METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "simplicial_bb": simplicial.SimplicialBb,
    "simplicial_ms": simplicial.SimplicialMs,
    "textbook_bb": simplicial.TextbookBb,
    "omega": simplicial.Omega,
    "omega_ksection": simplicial.OmegaKSection,
    "extended_omega": simplicial.ExtendedOmega,
    "conical": Conical,
    "rectangular": Rectangular,
    "piecewise": PiecewiseChords,
    "commodity": Commodity,
    "iterated_search": simplicial.Iterated,
}

# The modules whose kernels only some problems need.
_FOR_INTEGERS = ["heuristics.integer_steps"]
_FOR_ROUTING = ["anytime_sbb.methods.flows.branching", "anytime_sbb.methods.flows.routing_search"]
_FOR_NETWORKS = ["anytime_sbb.methods.flows.branching", "anytime_sbb.methods.flows.flow_search"]


def plan_of(method: Method, problem: Problem) -> Plan:
    prepare = partial(prepare_kernels, problem, method)
    return Plan(prepare, method.open, partial(build_search, method), fill_pool)


def build_search(method: Method, run: Run) -> Search:
    if not isinstance(method, Exact):
        return method.build(run)
    outer = FirstSimplex(Start(run))
    if isinstance(method, simplicial.OnFirstSimplex):
        prover = method.search(outer)
    else:
        prover = method.prover(outer.start)
    fallback = RandomStarts(outer) if run.model.choices is None else CellSearch(run)
    search = Stages(run, prover, fallback, until="no bound")
    if method.K == 0:
        return search
    return Stages(run, simplicial.SimplicialBb().on(outer), search, until=method.K)


def prepare_kernels(problem: Problem | None, method: Method, *, may_compile: bool = True) -> bool:
    """Load what this method may need for this problem, or for any if it is None.

    Returns whether all of that is ready.
    """
    if problem is None:
        declare_all_kernels()
        return load_kernels(may_compile=may_compile)
    has_integers = problem.integrality.any()
    is_quadratic = not has_integers and isinstance(problem.objective, Quadratic)
    modules = _FOR_INTEGERS * bool(has_integers) + _FOR_ROUTING * (problem._routing is not None)
    for name in modules + _FOR_NETWORKS * (not is_quadratic and may_be_network(problem.matrix)):
        importlib.import_module(name)
    idle = ["heuristics.compiled.cost_table"] * is_quadratic
    if is_quadratic and isinstance(method, Auto):
        idle.append("anytime_sbb.methods.simplicial")
    return load_kernels(tuple(idle), may_compile=may_compile)


def declare_all_kernels() -> None:
    for name in _FOR_INTEGERS + _FOR_ROUTING + _FOR_NETWORKS:
        importlib.import_module(name)


def configure(name: str, options: dict[str, Any]) -> tuple[Method, Settings]:
    """Divide the user's options into the method's own and the common ones, and check both."""
    if not isinstance(name, str) or name not in METHODS:
        raise ModelError(f"unknown method {name!r}; the methods are {', '.join(METHODS)}")
    own = [field.name for field in dataclasses.fields(METHODS[name])]
    common = [field.name for field in dataclasses.fields(Settings)]
    for option in options:
        if option not in own + common:
            raise ModelError(
                f"unknown option {option!r} for method {name!r}; "
                f"its own options are {', '.join(own) or 'none'}, "
                f"and the common ones are {', '.join(common)}"
            )
    method = METHODS[name](**{key: options[key] for key in own if key in options})
    settings = Settings(**{key: options[key] for key in common if key in options})
    if method.max_iter is not None:
        if settings.max_iter not in (None, method.max_iter):
            raise ModelError(f"K is the max_iter of {name}: give only one of the two")
        settings.max_iter = method.max_iter
    return method, settings
