"""The MILP over secants as a part of `auto`."""

import math

from anytime_sbb.methods.boxes.box_component import first_box
from anytime_sbb.methods.chords.piecewise import Piecewise
from anytime_sbb.methods.chords.whole_loads import load_grain
from anytime_sbb.methods.component import (
    SECONDS_PER_ARC,
    SMALL_PROOF_SECONDS,
    Component,
    Role,
    Workbench,
)
from anytime_sbb.model.standard.flow_structure import LARGEST_MILP
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

# Where the MILP has the best bound. Only a heuristic that still gains then keeps pace with it.
_LEADING_SHARE = 30.0


class PiecewiseMilp(Component):
    name, role = "piecewise", Role.MILP
    summary = "HiGHS's MILP over piecewise-linear underestimators"

    def obstacle(self, structure: Structure) -> str:
        if structure.has_choices:  # However large, it may be the one to find a first point.
            return ""
        if not structure.is_separable:
            return "the objective is no sum of costs of one variable"
        return f"it has more than {LARGEST_MILP:,} variables to refine" * structure.is_large

    def build(self, bench: Workbench) -> Member:
        structure, run = bench.structure, bench.run
        is_usual = structure.is_separable and not structure.is_large
        # Otherwise it chooses its coordinates for itself, and checkpoints hold both sets.
        first = bench.shared(first_box) if is_usual else first_box(bench)
        seeks_points = structure.has_choices or not structure.has_arc_costs
        search = Piecewise(first, seeks_points=seeks_points, separators=bench.separators)
        member = Member(search, 2.0, 0.0, math.inf, needs_point=False)
        member.weight = lambda: float(all(each.exhausted for each in bench.separators))
        if not is_usual:
            member.turn = SMALL_PROOF_SECONDS / 2
            if structure.model.n > LARGEST_MILP:
                member.weight = lambda: float(run.x is None)
        elif structure.has_arc_costs:
            member.share = _share_on_network(structure)
            arcs = max(structure.nonlinear, structure.model.n // 10)
            member.turn = (SMALL_PROOF_SECONDS / 2 + arcs * SECONDS_PER_ARC) / member.share
        else:
            member.turn = SMALL_PROOF_SECONDS
        if is_usual and structure.has_link_costs:
            member.patience = Member.patience
            if not structure.has_capacities:
                member.share = 0.2
                member.turn += structure.model.n * SECONDS_PER_ARC / 2
        return member


def _share_on_network(structure: Structure) -> float:
    if structure.suits_milp:
        return _LEADING_SHARE
    if load_grain(
        structure.model
    ):  # Its bound is the better one, but the flows are the annealing's.
        return _LEADING_SHARE / 3
    return _LEADING_SHARE / 4 if structure.is_small_network and structure.splits_flows else 1.0
