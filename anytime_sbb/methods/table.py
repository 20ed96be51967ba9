"""The methods by name. Each is a dataclass of its options that checks them and builds the search."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from anytime_sbb.methods import conical
from anytime_sbb.methods.automatic import choose_searches
from anytime_sbb.methods.bisection import bisect
from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.extended_relaxation import ExtendedRelaxation
from anytime_sbb.methods.first_box import FirstBox
from anytime_sbb.methods.omega_rules import OMEGA_PERIOD, subdivide
from anytime_sbb.methods.penalized_relaxation import PenalizedRelaxation
from anytime_sbb.methods.piecewise import Piecewise
from anytime_sbb.methods.random_starts import RandomStarts
from anytime_sbb.methods.rectangular import RectangularBrancher
from anytime_sbb.methods.simplicial import Relaxation, Rule, SimplicialBrancher
from anytime_sbb.methods.stages import UntilExhausted, WithFallback, WithOpening
from anytime_sbb.methods.tangent_relaxation import TangentRelaxation
from anytime_sbb.methods.two_phase_relaxation import TwoPhaseRelaxation
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.model.checks import as_choice, as_count, as_number
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.objectives import Quadratic, Separable
from anytime_sbb.model.problem import Problem
from anytime_sbb.search.nodes import BestBound, DepthFirst, Frontier
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.settings import Settings
from anytime_sbb.search.tree import Tree

_ORDERS: dict[str, type[Frontier]] = {"best_bound": BestBound, "depth_first": DepthFirst}

# ω-k-section can split edges along which the objective is linear, so it needs bisection sooner.
_SECTION_PERIOD = 10


def _simplicial_tree(
    enclosure: Enclosure,
    relaxation: Relaxation,
    rule: Rule,
    *,
    order: str = "best_bound",
    local_search: bool = True,
    tighten: bool = False,
) -> Tree:
    brancher = SimplicialBrancher(
        enclosure, relaxation, rule, local_search=local_search, tighten=tighten
    )
    return Tree(enclosure.run, brancher, _ORDERS[order]())


def _bisection(alpha: float) -> Rule:
    return lambda simplex, weights, depth: bisect(simplex, len(simplex.values) - 1, alpha)


def _check_alpha(alpha: float) -> None:
    if not 0 < as_number(alpha, "alpha") <= 0.5:
        raise ModelError(f"alpha must be above 0 and at most 0.5, not {alpha}")


@dataclass
class Method:
    def __post_init__(self) -> None:
        """Check the options."""

    def check(self, problem: Problem) -> None:
        """Raise `ModelError` if the method does not take this kind of problem."""

    def build(self, run: Run) -> Search:
        raise NotImplementedError

    @property
    def max_iter(self) -> int | None:
        return None


@dataclass
class SimplicialMs(Method):
    K: int | None = None

    def __post_init__(self) -> None:
        if self.K is not None:
            as_count(self.K, "K")

    @property
    def max_iter(self) -> int | None:
        return self.K

    def build(self, run: Run) -> Search:
        return RandomStarts(Enclosure(run))


@dataclass
class SimplicialBb(SimplicialMs):
    alpha: float = 0.5
    two_phase: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_alpha(self.alpha)
        as_choice(self.two_phase, "two_phase", (True, False))

    def tree(self, enclosure: Enclosure) -> Tree:
        relaxation = TwoPhaseRelaxation if self.two_phase else TangentRelaxation
        return _simplicial_tree(enclosure, relaxation(enclosure), _bisection(self.alpha))

    def build(self, run: Run) -> Search:
        enclosure = Enclosure(run)
        return WithFallback(run, self.tree(enclosure), RandomStarts(enclosure))


@dataclass
class Exact(Method):
    """An exact method, after K iterations of `simplicial_bb`."""

    K: int = 0

    def __post_init__(self) -> None:
        as_count(self.K, "K")

    def search(self, enclosure: Enclosure) -> Search:
        raise NotImplementedError

    def build(self, run: Run) -> Search:
        enclosure = Enclosure(run)
        search = WithFallback(run, self.search(enclosure), RandomStarts(enclosure))
        if self.K == 0:
            return search
        opening = WithFallback(run, SimplicialBb().tree(enclosure), RandomStarts(enclosure))
        return WithOpening(opening, self.K, search)


@dataclass
class TextbookBb(Exact):
    alpha: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_alpha(self.alpha)

    def search(self, enclosure: Enclosure) -> Search:
        relaxation = EnvelopeRelaxation(enclosure)
        return _simplicial_tree(enclosure, relaxation, _bisection(self.alpha), local_search=False)


@dataclass
class WithLocalSearch(Exact):
    local_search: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        as_choice(self.local_search, "local_search", (True, False))


@dataclass
class OmegaFamily(WithLocalSearch):
    tighten: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        as_choice(self.tighten, "tighten", (True, False))

    def _tree(self, enclosure: Enclosure, relaxation: Relaxation, rule: Rule, order: str) -> Tree:
        extras = {"local_search": self.local_search, "tighten": self.tighten}
        return _simplicial_tree(enclosure, relaxation, rule, order=order, **extras)


@dataclass
class Omega(OmegaFamily):
    sigma: float = 1e-10
    penalized: bool = True
    order: str = "best_bound"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < as_number(self.sigma, "sigma") <= 1:
            raise ModelError(f"sigma must be above 0 and at most 1, not {self.sigma}")
        as_choice(self.penalized, "penalized", (True, False))
        as_choice(self.order, "order", tuple(_ORDERS))

    def _sections(self, p: int) -> float:
        return math.inf

    def search(self, enclosure: Enclosure) -> Search:
        p = len(enclosure.run.model.variables)
        k = self._sections(p)
        period = OMEGA_PERIOD if k > p else min(_SECTION_PERIOD + p, OMEGA_PERIOD)
        relaxation = EnvelopeRelaxation(enclosure)
        if self.penalized:
            relaxation = PenalizedRelaxation(enclosure, self.sigma, period)
        rule = partial(subdivide, k=k, period=period)
        return self._tree(enclosure, relaxation, rule, self.order)


@dataclass
class OmegaKSection(Omega):
    k: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        as_count(self.k, "k", least=2)

    def _sections(self, p: int) -> float:
        return self.k


@dataclass
class ExtendedOmega(OmegaFamily):
    N: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        as_count(self.N, "N", least=1)

    def search(self, enclosure: Enclosure) -> Search:
        relaxation = ExtendedRelaxation(enclosure)
        rule = partial(subdivide, k=math.inf, period=self.N)
        return self._tree(enclosure, relaxation, rule, "depth_first")


@dataclass
class Conical(WithLocalSearch):
    rule: str = "omega_bisection"

    def __post_init__(self) -> None:
        super().__post_init__()
        as_choice(self.rule, "rule", conical.RULES)

    def search(self, enclosure: Enclosure) -> Search:
        return conical.TwoPhase(enclosure, self.rule, local_search=self.local_search)


@dataclass
class Rectangular(Exact):
    def check(self, problem: Problem) -> None:
        if not isinstance(problem.objective, Quadratic | Separable):
            raise ModelError(
                "rectangular needs a Quadratic or Separable objective; use auto or omega for this one"
            )

    def search(self, enclosure: Enclosure) -> Search:
        return Tree(enclosure.run, RectangularBrancher(FirstBox(enclosure)), BestBound())


@dataclass
class PiecewiseChords(Exact):
    def check(self, problem: Problem) -> None:
        if not isinstance(problem.objective, Separable):
            raise ModelError("piecewise needs a Separable objective; use auto for this one")

    def search(self, enclosure: Enclosure) -> Search:
        first = FirstBox(enclosure)
        boxes = Tree(enclosure.run, RectangularBrancher(first), BestBound())
        return UntilExhausted(Piecewise(first), boxes)


@dataclass
class Iterated(Method):
    def build(self, run: Run) -> Search:
        return VertexSearch(Enclosure(run), with_bound=True)


@dataclass
class Auto(Method):
    def build(self, run: Run) -> Search:
        return choose_searches(run)


METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "simplicial_bb": SimplicialBb,
    "simplicial_ms": SimplicialMs,
    "textbook_bb": TextbookBb,
    "omega": Omega,
    "omega_ksection": OmegaKSection,
    "extended_omega": ExtendedOmega,
    "conical": Conical,
    "rectangular": Rectangular,
    "piecewise": PiecewiseChords,
    "iterated_search": Iterated,
}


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
