"""The parts of `auto` that only networks have. Their modules declare kernels, and load late."""

import numpy as np

from anytime_sbb.methods.component import (
    BRIEF_DELAY,
    SMALL_PROOF_SECONDS,
    Component,
    Role,
    Workbench,
)
from anytime_sbb.methods.flows.guides import Followers
from anytime_sbb.methods.flows.routing_component import Rerouting, shared_rerouting
from anytime_sbb.methods.flows.tree_components import Growing, Hubs
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import LEAD_FACTOR, Member
from heuristics.schedule import Schedule

# The bound's first rounds give no good flow. So the annealing runs alone at first, and then leads.
_HEAD_START_PER_ARC = 3e-5
_LEAD_PER_ARC_AND_SINK = 8e-7
_LEAD_WITH_TRUNKS, _LEAD_PER_ARC = 0.65, 1e-5
_LONGEST_LEAD = 2.0
_PATIENCE = 0.1
_ANNEALING_SHARE = 0.8

# Under tiers the root closes most of the gap that the bound can close, branching adds little, and
# the rest is up to the annealing.
_SHARE_UNDER_TIERS, _HEAD_START_UNDER_TIERS, _WEIGHT_ONCE_BRANCHED = 8.0, 0.15, 0.05


def _lead(structure: Structure) -> float:
    model = structure.model
    if structure.suits_ascent:
        return 0.0
    if structure.has_trunks:
        return min(_LEAD_WITH_TRUNKS + _LEAD_PER_ARC * model.n, _LONGEST_LEAD)
    terminals = np.count_nonzero(model.lower[model.n :])
    return float(min(_LEAD_PER_ARC_AND_SINK * model.n * terminals, _LONGEST_LEAD))


def _without_arc_costs(structure: Structure) -> str:
    if not (structure.is_separable and structure.nonlinear):
        return "the objective is no sum of concave costs of one arc"
    return f"the rows are no network: {structure.network_obstacle}"


class Annealing(Component):
    name, role, options = "annealing", Role.HEURISTIC, Schedule._fields
    summary = "slope scaling, and annealing over spanning trees"

    def obstacle(self, structure: Structure) -> str:
        if structure.has_link_costs:
            return "commodities are rerouted instead"
        return "" if structure.has_arc_costs else _without_arc_costs(structure)

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.flow_search import FlowSearch

        structure, lead = bench.structure, _lead(bench.structure)
        search = FlowSearch(bench.run, bench.schedule)
        member = Member(
            search, _ANNEALING_SHARE, 0.0, _PATIENCE, lead, needs_point=False, is_independent=True
        )
        if structure.has_tiers:
            member.share, member.lead = _SHARE_UNDER_TIERS, 0.0
            member.patience = 4 * (_PATIENCE + lead)
        if structure.is_location:  # A pivot moves one customer, where the hubs move them all.
            member.share, member.is_independent = 0.1, False
            member.turn = _HEAD_START_PER_ARC * structure.model.n / 4
        elif structure.is_layered and structure.suits_milp:  # These two keep pace with the MILP.
            member.share, member.lead = 3.75, SMALL_PROOF_SECONDS / 2
        elif structure.suits_milp:
            member.share, member.patience = 15.0, SMALL_PROOF_SECONDS / 5
        if structure.is_large:
            bench.skip_first_descent()
        return member


class Polishing(Annealing):
    name = "polishing"
    summary = "annealing on the arcs that the commodity bound favours"

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.flow_search import Polisher

        search = Polisher(bench.run, bench.schedule)
        structure, share, delay = bench.structure, 1.0 if bench.structure.has_tiers else 2.0, 0.0
        if structure.is_location:
            share = 0.5
        if structure.is_location and structure.has_tree_optimum:  # The hubs need no LP to round.
            delay = _HEAD_START_PER_ARC * structure.model.n / 8
        bench.shared(Followers).add(search.follow, delay)
        return Member(search, share, patience=_PATIENCE + _lead(bench.structure))


class CommodityBound(Component):
    name, role = "commodity", Role.BOUND
    summary = "branch and bound on the relaxation with a commodity for each sink"

    def obstacle(self, structure: Structure) -> str:
        return (
            ""
            if structure.has_arc_costs or structure.has_link_costs
            else _without_arc_costs(structure)
        )

    def weakness(self, structure: Structure) -> str:
        if structure.has_tiers:
            return "the commodity bound pays for a part of a size where a flow pays for all of it"
        if structure.has_capacities:
            return "capacities split the flows, which weakens the commodity bound"
        if structure.has_arc_costs and structure.splits_flows:
            return "the commodity bound is weaker with several sources and several sinks"
        return "the commodity bound needs more time on a network of this size"

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.branching import CommodityTree

        structure, lead = bench.structure, _lead(bench.structure)
        tree = CommodityTree(bench.run, bench.shared(Followers))
        if structure.has_link_costs:
            rerouting = bench.shared(shared_rerouting)
            bench.shared(Followers).add(lambda guide: rerouting.heuristic.follow(guide.flows))
            member = Member(tree, 4.0, BRIEF_DELAY, _PATIENCE)
        elif structure.has_tiers:
            delay = _HEAD_START_UNDER_TIERS * lead / _SHARE_UNDER_TIERS
            member = Member(tree, _SHARE_UNDER_TIERS, delay, _PATIENCE + lead)
            member.weight = lambda: _WEIGHT_ONCE_BRANCHED if tree.brancher.is_divided else 1.0
        else:
            head_start = min(_HEAD_START_PER_ARC * structure.model.n, lead)
            member = Member(tree, 4.0, head_start / (_ANNEALING_SHARE * LEAD_FACTOR), _PATIENCE)
        if structure.has_few_rivals:  # Swaps and the MILP do better on so few tiers.
            member.share = 3.0 if structure.suits_milp else 0.3
        return member


FLOW_COMPONENTS = [Hubs(), Annealing(), Rerouting(), CommodityBound(), Growing(), Polishing()]
