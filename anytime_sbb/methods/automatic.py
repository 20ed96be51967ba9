"""Chooses the searches that `auto` runs, by the kind of objective."""

import math
from functools import partial

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.first_box import FirstBox
from anytime_sbb.methods.omega_rules import OMEGA_PERIOD, subdivide
from anytime_sbb.methods.piecewise import Piecewise
from anytime_sbb.methods.portfolio import Member, Portfolio
from anytime_sbb.methods.rectangular import RectangularBrancher
from anytime_sbb.methods.semidefinite import (
    MOST_SLACKS,
    SemidefiniteBound,
    count_slacks,
    seconds_per_iteration,
)
from anytime_sbb.methods.simplicial import SimplicialBrancher
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.model.quadratic_term import QuadraticTerm
from anytime_sbb.model.separable_term import SeparableTerm
from anytime_sbb.search.nodes import BestBound
from anytime_sbb.search.run import Run
from anytime_sbb.search.tree import Tree

# Beyond this many nonlinear variables HiGHS would not get past its root in a usual budget.
_LARGEST_MILP = 5000

# Small problems are proved on boxes before another bound is worth its set-up.
_SECONDS_BEFORE_OTHERS = 0.2


# The larger a network, the more annealing can still gain, and the later a MILP says anything.
_DELAY_PER_ARC = 2e-4


# The iterations that ADMM may need before its bound overtakes that of the boxes.
_ADMM_RUN_UP = 600


def choose_searches(run: Run) -> Portfolio:
    enclosure, term = Enclosure(run), run.model.term
    if isinstance(term, QuadraticTerm):
        members = _for_quadratic(enclosure)
    elif not isinstance(term, SeparableTerm):
        members = _for_function(enclosure)
    elif run.model.problem._arcs is not None and len(term.variables) > 0:
        members = _for_network(enclosure)
    else:
        members = _for_costs(enclosure)
    annealing = next((member for member in members if member.name == "annealing"), None)
    meanwhile = annealing or Member("", VertexSearch(enclosure, apart=True), 0.3)
    return Portfolio(run, members, enclosure.search_first, meanwhile)


def _heuristic(enclosure: Enclosure, share: float) -> Member:
    return Member("iterated_search", VertexSearch(enclosure), share)


def _boxes(first: FirstBox, share: float, *, local_search: bool = True) -> Member:
    brancher = RectangularBrancher(first, local_search=local_search)
    return Member("rectangular", Tree(first.run, brancher, BestBound()), share)


def _for_quadratic(enclosure: Enclosure) -> list[Member]:
    members = [_boxes(FirstBox(enclosure), 1.0), _heuristic(enclosure, 0.3)]
    if (slacks := count_slacks(enclosure.run.model)) <= MOST_SLACKS:
        lifted = SemidefiniteBound(enclosure)
        patience = _SECONDS_BEFORE_OTHERS + _ADMM_RUN_UP * seconds_per_iteration(slacks)
        members.append(Member("semidefinite", lifted, 1.0, _SECONDS_BEFORE_OTHERS, patience))
    return members


def _for_function(enclosure: Enclosure) -> list[Member]:
    rule = partial(subdivide, k=math.inf, period=OMEGA_PERIOD)
    brancher = SimplicialBrancher(
        enclosure, EnvelopeRelaxation(enclosure), rule, local_search=False, tighten=True
    )
    return [
        Member("omega", Tree(enclosure.run, brancher, BestBound()), 1.0),
        _heuristic(enclosure, 1.5),
    ]


def _for_costs(enclosure: Enclosure) -> list[Member]:
    first = FirstBox(enclosure)
    members = [_boxes(first, 1.0), _heuristic(enclosure, 0.3)]
    if len(enclosure.run.model.variables) <= _LARGEST_MILP:
        members.append(Member("piecewise", Piecewise(first), 2.0, _SECONDS_BEFORE_OTHERS, math.inf))
    return members


def _for_network(enclosure: Enclosure) -> list[Member]:
    from anytime_sbb.methods.flow_search import FlowSearch

    run, first = enclosure.run, FirstBox(enclosure)
    annealing = Member("annealing", FlowSearch(run), 4.0)
    size = len(run.model.variables)
    if size > _LARGEST_MILP:  # Descent by whole LPs is then far slower than annealing.
        enclosure.has_searched = True
        boxes = _boxes(first, 0.1, local_search=False)
        boxes.turn = _SECONDS_BEFORE_OTHERS / 4
        return [annealing, boxes]
    chords = Member(
        "piecewise",
        Piecewise(first),
        2.0,
        _SECONDS_BEFORE_OTHERS / 5 + size * _DELAY_PER_ARC,
        math.inf,
    )
    return [_boxes(first, 0.3), annealing, _heuristic(enclosure, 0.1), chords]
