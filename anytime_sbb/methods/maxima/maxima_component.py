"""The tree for sums of maxima as a part of `auto`."""

import math

from anytime_sbb.methods.component import Component, Role, Workbench
from anytime_sbb.methods.maxima.winners import winner_tree
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member


class Winners(Component):
    name, role = "maxima", Role.BOUND
    summary = "branching on which entry of each maximum is the largest"

    def obstacle(self, structure: Structure) -> str:
        return "" if structure.is_sum_of_maxima else "it takes only a continuous sum of maxima"

    def build(self, bench: Workbench) -> Member:
        return Member(winner_tree(bench.run), 4.0, patience=math.inf)
