"""The method `commodity`, and the members that it lends to `auto`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.rectangular import box_tree
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.kinds import holds_only
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.portfolio import Member, Portfolio
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.stages import Stages

if TYPE_CHECKING:  # Importing it declares kernels, which only a network needs.
    from anytime_sbb.methods.flows.branching import CommodityTree

# The bound's first rounds give no good flow. So the annealing runs alone at first, and then leads.
_HEAD_START_PER_ARC = 4e-5
_LEAD_PER_ARC_AND_SINK = 8e-7
_LONGEST_LEAD = 2.0

_PATIENCE = 0.1

# The bound and its flows are those of the floor below the tiers. Its first rounds close most of the
# gap that it can close, dividing adds little, and the rest is up to the annealing.
_HEAD_START_UNDER_TIERS, _SHARE_OF_A_FLOOR = 0.15, 0.05


@dataclass
class Commodity(Exact):
    def check(self, problem: Problem) -> None:
        super().check(problem)
        matrix = problem.matrix
        entries = np.bincount(matrix.indices[matrix.data != 0], minlength=1)
        is_graph = entries.max() <= 2 and np.isin(matrix.data, (-1, 0, 1)).all()
        if not (holds_only(problem.objective, Separable) and (is_graph or problem._routing)):
            raise ModelError(
                "commodity needs a network with a cost for each arc; use auto for this one"
            )

    def prover(self, start: Start) -> Search:
        """Boxes finish whatever the commodity bound cannot."""
        run, boxes = start.run, box_tree(FirstBox(start))
        if not (run.model.network or run.model.routing) or not len(run.model.variables):
            return boxes
        members = network_members(run)
        return Stages(run, Portfolio(run, members, lambda: None, members[0]), boxes, "exhausted")


def network_members(run: Run, **schedule: float) -> list[Member]:
    """The annealing, the commodity bound, and the annealing on the arcs that the bound favours."""
    if run.model.routing is not None:
        return _routing_members(run)
    from anytime_sbb.methods.flows.branching import CommodityTree
    from anytime_sbb.methods.flows.flow_search import FlowSearch, Polisher
    from heuristics.annealing import Schedule

    search, polisher = FlowSearch(run, Schedule(**schedule)), Polisher(run, Schedule(**schedule))
    size, terminals = run.model.n, np.count_nonzero(run.model.lower[run.model.n :])
    lead = min(_LEAD_PER_ARC_AND_SINK * size * terminals, _LONGEST_LEAD)
    tree = CommodityTree(run, polisher.follow)
    if run.model.choices is not None and run.model.choices.is_tiered.any():
        return _members_under_tiers(search, tree, polisher, lead)
    annealing = Member("annealing", search, 0.8, patience=_PATIENCE, lead=lead)
    delay = min(_HEAD_START_PER_ARC * size, lead) / annealing.present_share
    return [
        annealing,
        Member("commodity", tree, 4.0, delay, _PATIENCE),
        Member("polishing", polisher, 2.0, patience=_PATIENCE + lead),
    ]


def _members_under_tiers(
    annealing: Search, tree: "CommodityTree", polisher: Search, lead: float
) -> list[Member]:
    def weight() -> float:
        return _SHARE_OF_A_FLOOR if tree.brancher.is_divided else 1.0

    head_start, patience = _HEAD_START_UNDER_TIERS * lead / 8.0, _PATIENCE + lead
    return [
        Member("annealing", annealing, 8.0, patience=4 * patience),
        Member("commodity", tree, 8.0, head_start, patience, weight=weight),
        Member("polishing", polisher, 1.0, patience=patience),
    ]


def _routing_members(run: Run) -> list[Member]:
    from anytime_sbb.methods.flows.branching import CommodityTree
    from anytime_sbb.methods.flows.routing_search import RoutingSearch

    rerouting = RoutingSearch(run)
    tree = CommodityTree(run, rerouting.follow)
    return [
        Member("rerouting", rerouting, 2.0, patience=10 * _PATIENCE),
        Member("commodity", tree, 4.0, _PATIENCE / 20, _PATIENCE),
    ]
