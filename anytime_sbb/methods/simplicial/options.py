"""The options of the methods on simplices, each of which joins a relaxation to a rule."""

import math
from dataclasses import dataclass
from functools import partial

from anytime_sbb.methods.method import Exact, Method, choice, option
from anytime_sbb.methods.simplicial.bisection import bisect
from anytime_sbb.methods.simplicial.brancher import Relaxation, Rule, SimplicialBrancher
from anytime_sbb.methods.simplicial.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplicial.extended_relaxation import ExtendedRelaxation
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.omega_rules import OMEGA_PERIOD, subdivide
from anytime_sbb.methods.simplicial.penalized_relaxation import PenalizedRelaxation
from anytime_sbb.methods.simplicial.random_starts import BoundedVertexSearch, RandomStarts
from anytime_sbb.methods.simplicial.tangent_relaxation import TangentRelaxation
from anytime_sbb.methods.simplicial.two_phase_relaxation import TwoPhaseRelaxation
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_count, as_number
from anytime_sbb.search.nodes import BestBound, DepthFirst, Frontier
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.stages import Stages
from anytime_sbb.search.tree import Tree

_ORDERS: dict[str, type[Frontier]] = {"best_bound": BestBound, "depth_first": DepthFirst}

# ω-k-section can split edges along which the objective is linear, so it needs bisection sooner.
_SECTION_PERIOD = 10


def _tree(
    outer: FirstSimplex,
    relaxation: Relaxation,
    rule: Rule,
    order: str = "best_bound",
    **extras: bool,
) -> Tree:
    return Tree(outer.run, SimplicialBrancher(outer, relaxation, rule, **extras), _ORDERS[order]())


def _bisection(alpha: float) -> Rule:
    return lambda simplex, weights, depth: bisect(simplex, len(simplex.values) - 1, alpha)


def _as_share(value: float, name: str, most: float) -> None:
    if not 0 < as_number(value, name) <= most:
        raise ModelError(f"{name} must be above 0 and at most {most}, not {value}")


@dataclass
class SimplicialMs(Method):
    K: int | None = option(None, as_count)

    @property
    def max_iter(self) -> int | None:
        return self.K

    def build(self, run: Run) -> Search:
        return RandomStarts(FirstSimplex(Start(run)))


@dataclass
class SimplicialBb(SimplicialMs):
    alpha: float = option(0.5, _as_share, most=0.5)
    two_phase: bool = choice(True, False)

    def on(self, outer: FirstSimplex) -> Search:
        relaxation = TwoPhaseRelaxation if self.two_phase else TangentRelaxation
        tree = _tree(outer, relaxation(outer), _bisection(self.alpha))
        return Stages(outer.run, tree, RandomStarts(outer), until="no bound")

    def build(self, run: Run) -> Search:
        return self.on(FirstSimplex(Start(run)))


@dataclass
class OnFirstSimplex(Exact):
    """An exact method that shares the first simplex with its opening and its fallback."""

    def search(self, outer: FirstSimplex) -> Search:
        raise NotImplementedError


@dataclass
class TextbookBb(OnFirstSimplex):
    alpha: float = option(0.5, _as_share, most=0.5)

    def search(self, outer: FirstSimplex) -> Search:
        relaxation = EnvelopeRelaxation(outer)
        return _tree(outer, relaxation, _bisection(self.alpha), local_search=False)


@dataclass
class WithLocalSearch(OnFirstSimplex):
    local_search: bool = choice(True, False)


@dataclass
class OmegaFamily(WithLocalSearch):
    tighten: bool = choice(True, False)

    def _tree(self, outer: FirstSimplex, relaxation: Relaxation, rule: Rule, order: str) -> Tree:
        extras = {"local_search": self.local_search, "tighten": self.tighten}
        return _tree(outer, relaxation, rule, order, **extras)


@dataclass
class Omega(OmegaFamily):
    sigma: float = option(1e-10, _as_share, most=1)
    penalized: bool = choice(True, False)
    order: str = choice(*_ORDERS)

    def _sections(self, p: int) -> float:
        return math.inf

    def search(self, outer: FirstSimplex) -> Search:
        p = len(outer.run.model.variables)
        k = self._sections(p)
        period = OMEGA_PERIOD if k > p else min(_SECTION_PERIOD + p, OMEGA_PERIOD)
        relaxation = EnvelopeRelaxation(outer)
        if self.penalized:
            relaxation = PenalizedRelaxation(outer, self.sigma, period)
        rule = partial(subdivide, k=k, period=period)
        return self._tree(outer, relaxation, rule, self.order)


@dataclass
class OmegaKSection(Omega):
    k: int = option(2, as_count, least=2)

    def _sections(self, p: int) -> float:
        return self.k


@dataclass
class ExtendedOmega(OmegaFamily):
    N: int = option(50, as_count, least=1)

    def search(self, outer: FirstSimplex) -> Search:
        relaxation = ExtendedRelaxation(outer)
        rule = partial(subdivide, k=math.inf, period=self.N)
        return self._tree(outer, relaxation, rule, "depth_first")


@dataclass
class Iterated(Method):
    def build(self, run: Run) -> Search:
        return BoundedVertexSearch(FirstSimplex(Start(run)))
