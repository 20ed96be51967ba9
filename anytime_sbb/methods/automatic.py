"""Chooses the searches that `auto` runs, by the kind of objective."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from anytime_sbb.incidence import is_layered
from anytime_sbb.lp.highs.highs_polytope import HighsPolytope
from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.rectangular import box_tree
from anytime_sbb.methods.choice_search import CellSearch, IntegerSearch, SwapSearch
from anytime_sbb.methods.chords.piecewise import Piecewise
from anytime_sbb.methods.corners import try_corners
from anytime_sbb.methods.decomposition import benders
from anytime_sbb.methods.flows.commodity import network_members
from anytime_sbb.methods.maxima.multipliers import is_sum_of_maxima
from anytime_sbb.methods.maxima.winners import winner_tree
from anytime_sbb.methods.method import Method, option
from anytime_sbb.methods.semidefinite import admm
from anytime_sbb.methods.semidefinite.lifting import MOST_SLACKS, count_slacks
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.options import Omega
from anytime_sbb.methods.start import Start
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.model.statement.checks import as_between
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.search.portfolio import Member, Portfolio
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.run import Run, Search
from anytime_sbb.tolerances import MARGIN
from heuristics.compiled.cost_table import HINGE, JUMP

# Beyond this many nonlinear variables HiGHS would not get past its root in a usual budget.
LARGEST_MILP = 5000

# Small problems are proved on boxes before another bound is worth its set-up.
_SECONDS_BEFORE_OTHERS = 0.2


# The larger a network, the more annealing can still gain, and the later a MILP says anything.
_DELAY_PER_ARC = 2e-4

# Where the MILP has the best bound. Only an annealing that still gains then keeps pace with it.
_MILP_SHARE = 30.0
_SMALL_NETWORK = 100

# The heuristics that need no polytope of the run.
_OWN_MOVES = ("annealing", "rerouting")
_HEURISTICS = (*_OWN_MOVES, "polishing", "iterated_search", "diving", "integer_steps", "swapping")

# ADMM starts when the boxes have had the time of the first so many of its iterations, and gets a
# full share for the second. Then its share is 1 if its gap is the third so many times smaller.
_ADMM_DELAY, _ADMM_RUN_UP, _ADMM_PARITY = 60, 100, 3.0

_WORK_PER_SLACK = 2e-4
_STALLED_SHARE = 0.02

# Swaps of pieces lead the MILP to good points while there are few enough variables to try in pairs.
# They wait a moment, in which the boxes prove a small problem.
_MOST_SWAPPED, _SWAP_DELAY = 200, 0.015
_LEAD_PER_PIECE, _LONGEST_LEAD = 4e-3, 1.0

_CUTS_PER_VARIABLE = 100
_FEW_VARIABLES = 8


@dataclass
class Auto(Method):
    """The shares multiply what it would give each kind of search. The other options are those of
    `heuristics.annealing.Schedule`, and act on networks.
    """

    heuristic_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    bound_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    milp_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    heat: float = option(1.0, as_between, least=0, most=100)
    first_sweeps: float = option(10.0, as_between, least=1, most=3000)
    growth: float = option(3.0, as_between, least=1, most=100)

    def check(self, problem: Problem) -> None:
        """It takes every problem."""

    def open(self, run: Run) -> None:
        if run.settings.x0 is None:
            try_corners(run)
        if run.is_proved:
            raise Stop(StopReason.OPTIMAL)
        super().open(run)

    def build(self, run: Run) -> Search:
        schedule = {"heat": self.heat, "first_sweeps": self.first_sweeps, "growth": self.growth}
        portfolio = _choose_searches(run, schedule)
        for member in portfolio.members:
            factor = self.heuristic_share if member.name in _HEURISTICS else self.bound_share
            factor = self.milp_share if member.name == "piecewise" else factor
            member.share, member.turn = member.share * factor, member.turn / factor
        return portfolio


def _choose_searches(run: Run, schedule: dict[str, float]) -> Portfolio:
    start, model, term = Start(run), run.model, run.model.term
    if isinstance(term, QuadraticTerm):
        members = _for_quadratic(start)
    elif term.needs_simplex and model.choices is None:
        members = _for_function(start)
    elif not isinstance(term, SeparableTerm):
        members = _for_forms(start)
    elif model.network is not None and len(term.variables) > 0:
        members = _for_network(start, schedule)
    elif model.routing is not None and len(term.variables) > 0:
        members = _for_commodities(start)
    else:
        members = _for_costs(start)
    annealing = next((member for member in members if member.name in _OWN_MOVES), None)
    if model.choices is not None:
        members = _with_choices(start, members)
        cells = next(member for member in members if member.name == "diving")
        return Portfolio(run, members, start.search_first, annealing or cells)
    meanwhile = annealing or Member(
        "", VertexSearch(start, apart=True), 0.3, patience=0.05, lead=0.04
    )
    if _is_large(run) and 0 < len(term.variables) <= benders.MOST_VARIABLES:
        start.has_searched = True
        members.insert(0, _decomposition(run, waiting=[*members, meanwhile]))
    return Portfolio(run, members, start.search_first, meanwhile)


def _with_choices(start: Start, members: list[Member]) -> list[Member]:
    """Dives take the place of the walk among vertices. Members that cannot look for a first
    point wait for one.
    """
    run, by_name = start.run, {member.name: member for member in members}
    walk = by_name.pop("iterated_search", None)
    by_name["diving"] = Member("diving", CellSearch(run), walk.share if walk else 0.1)
    if (steps := IntegerSearch(run)).land.is_promising:
        by_name["integer_steps"] = Member(
            "integer_steps", steps, 1.0 if steps.land.is_quadratic else 0.3
        )
    if "piecewise" not in by_name:
        milp = Piecewise(FirstBox(start))
        by_name["piecewise"] = Member("piecewise", milp, 2.0, _SECONDS_BEFORE_OTHERS / 2, math.inf)
        if run.model.n > LARGEST_MILP:
            by_name["piecewise"].weight = lambda: float(run.x is None)
    if 1 < len((swaps := SwapSearch(run)).land.pieces.variables) <= _MOST_SWAPPED:
        lead = min(_LEAD_PER_PIECE * len(swaps.land.pieces.owners), _LONGEST_LEAD)
        share = by_name["piecewise"].share / 3
        for name in by_name.keys() & {"rectangular", "commodity", "diving"}:
            by_name[name].share = min(by_name[name].share, share / 3)
        by_name["swapping"] = Member("swapping", swaps, share, _SWAP_DELAY / share, lead=lead)
    for name, member in by_name.items():
        if name not in ("rectangular", "piecewise", "diving", *_OWN_MOVES):
            member.weight = partial(_once_feasible, run, member.weight)
    first = "rectangular" if members[0].name == "rectangular" else "diving"
    start.has_searched = False
    return [by_name.pop(first), *by_name.values()]


def _once_feasible(run: Run, weight: Callable[[], float]) -> float:
    return 0.0 if run.x is None else weight()


def _is_large(run: Run) -> bool:
    return isinstance(run.polytope, HighsPolytope) and run.model.routing is None


def _decomposition(run: Run, waiting: list[Member]) -> Member:
    """One LP of the others takes as long as all of these, so they wait until it fails or drags on."""
    term = run.model.term
    on_boxes = isinstance(term, QuadraticTerm | SeparableTerm)
    search = benders.Benders(run, lambda s: box_tree(FirstBox(s)) if on_boxes else _simplices(s))
    patience = _CUTS_PER_VARIABLE * len(term.variables)
    for member in waiting:
        member.weight = lambda: float(search.exhausted or len(search.cuts) > patience)
    return Member("decomposition", search, 3.0, patience=math.inf)


def _heuristic(start: Start, share: float) -> Member:
    return Member("iterated_search", VertexSearch(start), share)


def _boxes(first: FirstBox, share: float, *, local_search: bool = True) -> Member:
    return Member("rectangular", box_tree(first, local_search=local_search), share)


def _for_quadratic(start: Start) -> list[Member]:
    run, tree = start.run, box_tree(FirstBox(start))
    members = [Member("rectangular", tree, 1.0), _heuristic(start, 0.3)]
    if (slacks := count_slacks(run.model)) <= MOST_SLACKS:
        lifted = admm.SemidefiniteBound(start)

        def weight() -> float:
            if run.model.choices is not None and lifted.has_stalled():
                return _STALLED_SHARE  # It knows nothing of the choices, and cannot close the gap.
            if lifted.iterations < _ADMM_RUN_UP or not lifted.bound < run.value:
                return 1.0 + 3 * (run.value - tree.bound > abs(run.value))
            lead = (run.value - tree.bound) / (run.value - lifted.bound) / _ADMM_PARITY
            return min(max(lead, 0.2), 4.0) ** 2

        seconds = admm.seconds_per_iteration(slacks, run.model.n)
        delay = min(_ADMM_DELAY * seconds + _WORK_PER_SLACK * slacks, 2 * _SECONDS_BEFORE_OTHERS)
        members.append(Member("semidefinite", lifted, 1.0, delay, math.inf, weight=weight))
    return members


def _for_function(start: Start) -> list[Member]:
    return [Member("omega", _simplices(start), 1.0), _heuristic(start, 1.5)]


def _for_forms(start: Start) -> list[Member]:
    """Boxes divide the images. Simplices divide x, which pays where that has far fewer entries."""
    model = start.run.model
    members = [_boxes(FirstBox(start), 1.0), _heuristic(start, 0.3)]
    if model.choices is not None:
        return members
    share = 1.0 if len(model.variables) <= _FEW_VARIABLES else 0.1
    members.append(Member("omega", _simplices(start), share, _SECONDS_BEFORE_OTHERS / share))
    if is_sum_of_maxima(model):
        members[0].turn = _SECONDS_BEFORE_OTHERS
        members.insert(0, Member("maxima", winner_tree(start.run), 4.0, patience=math.inf))
    return members


def _simplices(start: Start) -> Search:
    return Omega(local_search=False, penalized=False).search(FirstSimplex(start))


def _for_costs(start: Start) -> list[Member]:
    first = FirstBox(start)
    members = [_boxes(first, 1.0), _heuristic(start, 0.3)]
    if len(start.run.model.variables) <= LARGEST_MILP:
        members.append(Member("piecewise", Piecewise(first), 2.0, _SECONDS_BEFORE_OTHERS, math.inf))
    return members


def _for_network(start: Start, schedule: dict[str, float]) -> list[Member]:
    run, first = start.run, FirstBox(start)
    members = network_members(run, **schedule)
    size = len(run.model.variables)
    if size > LARGEST_MILP:  # Descent by whole LPs is then far slower than annealing.
        start.has_searched = True
        boxes = _boxes(first, 0.1, local_search=False)
        boxes.turn = _SECONDS_BEFORE_OTHERS / members[0].present_share
        return [*members, boxes]
    chords = _chords_of_network(first, annealing=members[0])
    return [_boxes(first, 0.3), *members, _heuristic(start, 0.1), chords]


def _for_commodities(start: Start) -> list[Member]:
    """LPs are slow here. They come late, unless rerouting cannot meet the limits by whole trees."""
    run, first, routing = start.run, FirstBox(start), start.run.model.routing
    assert routing is not None
    lower, upper = run.model.lower[: routing.size], run.model.upper[: routing.size]
    is_limited = bool(lower.any() or (upper < routing.amounts.sum() * (1 - MARGIN)).any())
    start.has_searched = not is_limited
    share, size = 1.0 if is_limited else 0.1, run.model.n
    members = [_boxes(first, share, local_search=is_limited)] + [
        _heuristic(start, 1.0)
    ] * is_limited
    if size <= LARGEST_MILP:
        members.append(Member("piecewise", Piecewise(first), 2 * share, _SECONDS_BEFORE_OTHERS))
    for member in members:
        member.turn += 0 if is_limited else size * _DELAY_PER_ARC / 2
    return [*network_members(run), *members]


def _chords_of_network(first: FirstBox, annealing: Member) -> Member:
    """The MILP, with a share by what it adds to the commodity bound. The annealing's is set to match.

    That bound is tight unless there are capacities, or several sources and several sinks. HiGHS's
    cuts then do better, provided that the network is small or a few chords state its costs exactly.
    """
    model = first.run.model
    network, term, size = model.network, model.term, len(model.variables)
    assert network is not None and isinstance(term, SeparableTerm)
    _, capacities, demand = network.limits(model.lower, model.upper)
    is_loose = min((demand < 0).sum(), (demand > 0).sum()) > 1
    is_loose |= (capacities[model.variables] < demand[demand > 0].sum() * (1 - MARGIN)).any()
    is_straight = np.isin(term.table.kinds, (HINGE, JUMP)).all() and not term.is_function.any()
    if is_layered(network.tails, network.heads, demand):
        share = _MILP_SHARE
        annealing.share, annealing.lead = share / 8, _SECONDS_BEFORE_OTHERS / 2
    elif is_loose and is_straight and (model.choices is None or size <= _SMALL_NETWORK):
        share = _MILP_SHARE
        annealing.share, annealing.patience = share / 2, _SECONDS_BEFORE_OTHERS / 5
    else:
        share = _MILP_SHARE / 4 if is_loose and size <= _SMALL_NETWORK else 1.0
    delay = (_SECONDS_BEFORE_OTHERS / 2 + size * _DELAY_PER_ARC) / share
    milp = Piecewise(first, seeks_points=model.choices is not None)
    return Member("piecewise", milp, share, delay, math.inf)
