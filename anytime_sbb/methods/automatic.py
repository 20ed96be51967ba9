"""Chooses the searches that `auto` runs, by the kind of objective."""

import math
from functools import partial

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.first_box import FirstBox
from anytime_sbb.methods.omega_rules import subdivide
from anytime_sbb.methods.piecewise import Piecewise
from anytime_sbb.methods.portfolio import Member, Portfolio
from anytime_sbb.methods.rectangular import RectangularBrancher
from anytime_sbb.methods.semidefinite import MOST_SLACKS, SemidefiniteBound, count_slacks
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


def choose_searches(run: Run) -> Portfolio:
    enclosure, term = Enclosure(run), run.model.term
    heuristic = Member("iterated_search", VertexSearch(enclosure), share=0.3, fades=True)
    if not isinstance(term, QuadraticTerm | SeparableTerm):
        rule = partial(subdivide, k=math.inf, period=50)
        brancher = SimplicialBrancher(
            enclosure, EnvelopeRelaxation(enclosure), rule, local_search=False, tighten=True
        )
        heuristic.share = 1.5
        return Portfolio(run, [Member("omega", Tree(run, brancher, BestBound()), 1.0), heuristic])

    first = FirstBox(enclosure)
    boxes = Member(
        "rectangular", Tree(run, RectangularBrancher(first), BestBound()), 1.0, fades=True
    )
    members = [boxes, heuristic]
    if isinstance(term, SeparableTerm) and len(term.variables) <= _LARGEST_MILP:
        members.append(Member("piecewise", Piecewise(first), 2.0, _SECONDS_BEFORE_OTHERS))
    if isinstance(term, SeparableTerm) and run.model.problem._arcs is not None:
        from anytime_sbb.methods.flow_search import FlowSearch

        heuristic.share, boxes.share = 0.1, 0.3
        members.append(Member("annealing", FlowSearch(run), 4.0, fades=True))
    if isinstance(term, QuadraticTerm) and count_slacks(run.model) <= MOST_SLACKS:
        lifted = SemidefiniteBound(enclosure)
        members.append(Member("semidefinite", lifted, 2.0, _SECONDS_BEFORE_OTHERS, fades=True))
    return Portfolio(run, members)
