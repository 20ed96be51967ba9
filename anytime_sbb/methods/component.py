"""A part of `auto`: it says where it applies, what it is for, and how it is built."""

import enum
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from anytime_sbb.arrays import Sparse
from anytime_sbb.methods.start import Start
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member, Portfolio
from anytime_sbb.search.run import Run
from heuristics.schedule import Schedule

T = TypeVar("T")

SMALL_PROOF_SECONDS = 0.2
"""Boxes prove a small problem within this time, before which no other bound is worth its set-up."""

SECONDS_PER_ARC = 2e-4
"""The larger a network, the more a heuristic can still gain, and the later an LP says anything."""

BRIEF_DELAY = 1e-6
"""A first turn that only lets the members without a delay go ahead."""


class Role(enum.Enum):
    """Each value is the option of `auto` that multiplies the share."""

    HEURISTIC = "heuristic_share"
    BOUND = "bound_share"
    MILP = "milp_share"


class Separator(Protocol):
    @property
    def exhausted(self) -> bool:
        """Whether its cuts are final."""

    def rows(self) -> tuple[Sparse, Sparse]:
        """Cuts that are at least 1, over the variables and over whether each is above zero."""


class Workbench:
    """What the components of one run build from, and share."""

    def __init__(self, run: Run, schedule: Schedule) -> None:
        self.run, self.structure, self.schedule = run, run.structure, schedule
        self.start = Start(run)
        self.members: list[Member] = []
        self.separators: list[Separator] = []
        """The MILP waits for their cutting planes."""
        self._shared: dict[Any, Any] = {}

    def shared(self, make: Callable[["Workbench"], T]) -> T:
        """make(self), made once for all that ask."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def skip_first_descent(self) -> None:
        """For a component that finds a good point sooner than a descent by whole LPs does."""
        self.start.has_searched = not self.structure.has_choices


class Component:
    name: str
    """`Result.method` shows it, and checkpoints store it."""
    role: Role
    summary: str
    options: tuple[str, ...] = ()
    """Those of `auto` that act on it, beside the share of its role."""

    def obstacle(self, structure: Structure) -> str:
        """Why it cannot run, as a clause to follow "since". Empty where it applies."""
        raise NotImplementedError

    def weakness(self, structure: Structure) -> str:
        """Why its bound may stay far off where it applies, as such a clause."""
        return ""

    def build(self, bench: Workbench) -> Member:
        raise NotImplementedError


def obstacle_of(component: Component, structure: Structure) -> str:
    if component.role is not Role.HEURISTIC and not structure.model.is_concave:
        return "the objective is not known to be concave"
    return component.obstacle(structure)


def weakness_of(components: list[Component], structure: Structure) -> str:
    """Of those that apply, the last has the most special bound."""
    causes = (c.weakness(structure) for c in components[::-1] if not obstacle_of(c, structure))
    return next(filter(None, causes), "")


def assemble(
    bench: Workbench,
    components: list[Component],
    preference: Callable[[Role], float] = lambda _: 1.0,
) -> Portfolio:
    """Of the components that apply. The first one without a delay goes first."""
    members = bench.members
    for component in components:
        if not obstacle_of(component, bench.structure):
            member = component.build(bench)
            member.name, member.is_heuristic = component.name, component.role is Role.HEURISTIC
            member.preference = preference(component.role)
            member.turn /= member.preference
            members.append(member)
    members.insert(0, members.pop(next(k for k, each in enumerate(members) if not each.turn)))
    meanwhile = next((each for each in members[::-1] if each.is_independent), None)
    if meanwhile is None:
        meanwhile = Member(VertexSearch(bench.start, apart=True), 0.3, patience=0.05, lead=0.04)
    weakness = partial(weakness_of, components, bench.structure)
    return Portfolio(bench.run, members, bench.start.search_first, meanwhile, weakness)
