"""Branch and bound on boxes as a part of `auto`."""

from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.rectangular import box_tree
from anytime_sbb.methods.component import (
    BRIEF_DELAY,
    SECONDS_PER_ARC,
    SMALL_PROOF_SECONDS,
    Component,
    Role,
    Workbench,
)
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_SHARE_BESIDE_SWAPS = 0.22


def first_box(bench: Workbench) -> FirstBox:
    return FirstBox(bench.start)


class Boxes(Component):
    name, role = "rectangular", Role.BOUND
    summary = "branch and bound on boxes, with bound tightening"

    def obstacle(self, structure: Structure) -> str:
        return "simplices bound a plain function of several variables better" * structure.is_opaque

    def weakness(self, structure: Structure) -> str:
        if structure.model.choices is not None:
            return f"{len(structure.model.choices.members):,} discrete choices take much branching"
        if structure.is_separable and (cause := structure.network_obstacle):
            return f"only chords underestimate the costs, and the rows are no network: {cause}"
        return f"{structure.nonlinear:,} nonlinear variables take much branching"

    def build(self, bench: Workbench) -> Member:
        """On a network it finishes what the commodity bound leaves, and its LPs are slow."""
        structure, share, delay, descends = bench.structure, 1.0, 0.0, True
        is_slow = structure.has_arc_costs and (structure.is_large or structure.is_location)
        if structure.is_routed_first or is_slow:
            share, delay, descends = 0.1, structure.model.n * SECONDS_PER_ARC / 2, False
        elif structure.has_link_costs:
            delay = BRIEF_DELAY
        elif structure.has_arc_costs:
            share = 0.3
        elif structure.is_sum_of_maxima:
            delay = SMALL_PROOF_SECONDS
        share = min(share, _SHARE_BESIDE_SWAPS) if structure.has_few_rivals else share
        tree = box_tree(bench.shared(first_box), local_search=descends)
        return Member(tree, share, delay, needs_point=False)
