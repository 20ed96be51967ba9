"""The methods by name. Each is a dataclass of its options that checks them and builds the search."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from anytime_sbb.methods.bisection import bisect
from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.random_starts import RandomStarts
from anytime_sbb.methods.simplicial import Relaxation, Rule, SimplicialBrancher
from anytime_sbb.methods.stages import WithFallback
from anytime_sbb.methods.tangent_relaxation import TangentRelaxation
from anytime_sbb.methods.two_phase_relaxation import TwoPhaseRelaxation
from anytime_sbb.model.checks import as_count, as_number
from anytime_sbb.model.errors import ModelError
from anytime_sbb.search.nodes import BestBound
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.settings import Settings
from anytime_sbb.search.tree import Tree


@dataclass
class Method:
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
class TextbookBb(SimplicialMs):
    alpha: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < as_number(self.alpha, "alpha") <= 0.5:
            raise ModelError(f"alpha must be above 0 and at most 0.5, not {self.alpha}")

    def _rule(self) -> Rule:
        return lambda simplex, _, __: bisect(simplex, len(simplex.values) - 1, self.alpha)

    def _search(self, enclosure: Enclosure, relaxation: Relaxation, local_search: bool) -> Search:
        run = enclosure.run
        brancher = SimplicialBrancher(
            enclosure, relaxation, self._rule(), local_search=local_search
        )
        return WithFallback(run, Tree(run, brancher, BestBound()), RandomStarts(enclosure))

    def build(self, run: Run) -> Search:
        enclosure = Enclosure(run)
        return self._search(enclosure, EnvelopeRelaxation(enclosure), False)


@dataclass
class SimplicialBb(TextbookBb):
    two_phase: bool = True

    def build(self, run: Run) -> Search:
        enclosure = Enclosure(run)
        relaxation = TwoPhaseRelaxation if self.two_phase else TangentRelaxation
        return self._search(enclosure, relaxation(enclosure), True)


METHODS: dict[str, type[Method]] = {
    "auto": SimplicialBb,
    "simplicial_bb": SimplicialBb,
    "simplicial_ms": SimplicialMs,
    "textbook_bb": TextbookBb,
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
