"""Benders's decomposition as a part of `auto`."""

import math

from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.rectangular import box_tree
from anytime_sbb.methods.component import Component, Role, Workbench
from anytime_sbb.methods.decomposition.benders import MOST_VARIABLES, Benders
from anytime_sbb.methods.simplicial.simplex_component import simplex_tree
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_CUTS_PER_VARIABLE = 100


class Decomposition(Component):
    name, role = "decomposition", Role.BOUND
    summary = "Benders's decomposition, with the nonlinear variables in the master"

    def obstacle(self, structure: Structure) -> str:
        if not structure.has_slow_lps:
            return "the LPs are quick without it"
        if not structure.has_vertex_optimum:
            return "it takes no discrete choices"
        if not 0 < structure.nonlinear <= MOST_VARIABLES:
            return (
                f"it takes 1 to {MOST_VARIABLES} nonlinear variables, not {structure.nonlinear:,}"
            )
        return ""

    def build(self, bench: Workbench) -> Member:
        """One LP of the others takes as long as all of its own, so they wait until it drags on."""
        on_boxes = bench.structure.is_quadratic or bench.structure.is_separable
        search = Benders(bench.run, (lambda s: box_tree(FirstBox(s))) if on_boxes else simplex_tree)
        most_cuts = _CUTS_PER_VARIABLE * bench.structure.nonlinear
        bench.skip_first_descent()
        return Member(
            search, 3.0, patience=math.inf, is_exclusive=lambda: len(search.cuts) <= most_cuts
        )
