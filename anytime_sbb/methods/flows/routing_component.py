"""The heuristic for stated commodities as a part of `auto`."""

from typing import Any

from anytime_sbb.methods.component import Component, Role, Workbench
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_PATIENCE = 1.0
_SHARE, _SHARE_UNDER_CAPACITIES = 2.0, 6.0


def shared_rerouting(bench: Workbench) -> Any:
    from anytime_sbb.methods.flows.routing_search import routing_search

    return routing_search(bench.run)


class Rerouting(Component):
    name, role = "rerouting", Role.HEURISTIC
    summary = "annealing over which links the commodities share"

    def obstacle(self, structure: Structure) -> str:
        return (
            "" if structure.has_link_costs else "there are no commodities with costs on their links"
        )

    def build(self, bench: Workbench) -> Member:
        share = _SHARE
        if bench.structure.is_routed_first:
            bench.skip_first_descent()
            share = _SHARE_UNDER_CAPACITIES if bench.structure.has_capacities else share
        search = bench.shared(shared_rerouting)
        return Member(search, share, patience=_PATIENCE, needs_point=False, is_independent=True)
