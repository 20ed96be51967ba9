"""The cutting planes for fixed charges as a part of `auto`."""

from anytime_sbb.methods.component import Component, Role, Workbench
from anytime_sbb.methods.flows.guides import Followers
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_SHARE, _DELAY = 30.0, 0.02


class CuttingPlanes(Component):
    name, role = "dicuts", Role.BOUND
    summary = "cutting planes on the arcs into sets of nodes, which the MILP then starts with"

    def obstacle(self, structure: Structure) -> str:
        if not structure.has_only_fees:
            return "it is no network of fixed charges and prices for each unit"
        if not structure.suits_milp or structure.has_hubs:
            return "the commodity bound does better here"
        if structure.is_layered:
            return "on a layered network the MILP does better by following each sink's flow"
        least, _, demand = structure.arc_limits
        if least.any() or (structure.model.linear < 0).any() or not demand.any():
            return "the flow is not driven by demands alone"
        return ""

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.dicuts import Dicuts

        bench.separators.append(search := Dicuts(bench.run, bench.shared(Followers)))
        return Member(search, _SHARE, _DELAY / _SHARE, patience=1.0)
