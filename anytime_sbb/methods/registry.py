"""The methods by name, and how a method's options become a search."""

import dataclasses
import importlib
import sys
from functools import cache, partial
from typing import Any

from anytime_sbb.methods.alternatives import fill_pool
from anytime_sbb.methods.automatic import Auto
from anytime_sbb.methods.boxes.rectangular import Rectangular
from anytime_sbb.methods.choice_search import cell_search
from anytime_sbb.methods.chords.piecewise import PiecewiseChords
from anytime_sbb.methods.conical.phases import Conical
from anytime_sbb.methods.flows.commodity import Commodity
from anytime_sbb.methods.method import Exact, Method
from anytime_sbb.methods.simplicial import options as simplicial
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.random_starts import RandomStarts
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.standard.structure import Structure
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


def plan_of(method: Method) -> Plan:
    return Plan(
        load_kernels, declare_kernels, method.open, partial(build_search, method), fill_pool
    )


def build_search(method: Method, run: Run) -> Search:
    if not isinstance(method, Exact):
        return method.build(run)
    outer = FirstSimplex(Start(run))
    if isinstance(method, simplicial.OnFirstSimplex):
        prover = method.search(outer)
    else:
        prover = method.prover(outer.start)
    fallback = RandomStarts(outer) if run.model.choices is None else cell_search(run)
    search = Stages(run, prover, fallback, until="no bound")
    if method.K == 0:
        return search
    return Stages(run, simplicial.SimplicialBb().on(outer), search, until=method.K)


def declare_kernels(structure: Structure | None = None) -> None:
    """Import the modules whose kernels this structure needs beyond the usual ones, or all such."""
    model = structure and structure.model
    for name, is_needed in (
        ("heuristics.integer_steps", not structure or len(structure.plain_integers)),
        ("anytime_sbb.methods.flows.branching", not model or model.network or model.routing),
        ("anytime_sbb.methods.flows.flow_search", not model or model.network),
        ("anytime_sbb.methods.flows.tree_search", not model or model.network),
        ("anytime_sbb.methods.flows.routing_search", not model or model.routing),
    ):
        if is_needed and name not in sys.modules:
            importlib.import_module(name)


def load_all_kernels(*, may_compile: bool = True) -> None:
    declare_kernels()
    load_kernels(may_compile=may_compile)


@cache
def _option_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def configure(name: str, options: dict[str, Any]) -> tuple[Method, Settings]:
    """Divide the user's options into the method's own and the common ones, and check both."""
    if not isinstance(name, str) or name not in METHODS:
        raise ModelError(f"unknown method {name!r}; the methods are {', '.join(METHODS)}")
    kind: Any = METHODS[name]
    own, common = _option_names(kind), _option_names(Settings)
    for option in options:
        if option not in own and option not in common:
            raise ModelError(
                f"unknown option {option!r} for method {name!r}; "
                f"its own options are {', '.join(own) or 'none'}, "
                f"and the common ones are {', '.join(common)}"
            )
    method = kind(**{key: options[key] for key in own if key in options})
    settings = Settings(**{key: options[key] for key in common if key in options})
    if method.max_iter is not None:
        if settings.max_iter not in (None, method.max_iter):
            raise ModelError(f"K is the max_iter of {name}: give only one of the two")
        settings.max_iter = method.max_iter
    return method, settings
