"""`heuristics.annealing` as a search, and the landscape of a network that it runs on."""

import copy
import math
from functools import cache, cached_property, partial

from anytime_sbb.arrays import Flags, Vector
from anytime_sbb.lp.network.network_polytope import NetworkPolytope
from anytime_sbb.methods.flows.arc_costs import stops_of, tabulate
from anytime_sbb.methods.flows.guides import Guide
from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.search import records
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Run, Search
from heuristics.annealing import Annealing
from heuristics.compiled.arcs import SpanningTree
from heuristics.compiled.cost_table import CostTable
from heuristics.hub_moves import HubMoves
from heuristics.polishing import Polishing
from heuristics.schedule import Schedule
from heuristics.tree_moves import Stops


class RunFlowLandscape(RunLandscape):
    """A `heuristics.protocols.FlowLandscape`, with a polytope of its own."""

    _polytope: NetworkPolytope

    def __init__(self, run: Run) -> None:
        super().__init__(run, run.new_polytope())
        self._polytope.load_basis(run.polytope.basis())
        if run.model.choices is not None:
            self.value = self._true_value

    def _true_value(self, x: Vector) -> float:
        point = self._model.admitted(x)
        return math.inf if point is None else self._model.true_value(point)

    def best_known(self) -> Vector:
        """The incumbent, or until there is one a flow with amounts that are not allowed."""
        return self.point() if self._run.x is None else self._run.x

    def stops(self) -> Stops | None:
        assert self._model.network is not None
        return stops_of(self._model, len(self._model.network.tails))

    @cached_property
    def arc_costs(self) -> CostTable:
        model = self._run.model
        assert model.network is not None
        least, _, demand = model.network.limits(model.lower, model.upper)
        return tabulate(model, len(least), abs(demand))

    def spanning_tree(self) -> SpanningTree:
        arcs, tree, rounding = self._polytope.arcs, self._polytope.tree, self._polytope.rounding
        return SpanningTree(copy.deepcopy(arcs), tree.parent.copy(), tree.arc.copy(), rounding)

    def stand_on(self, sides: Flags) -> None:
        self._polytope.load_sides(sides)

    def spend(self, seconds: float) -> None:
        self._run.meter.work += seconds

    def seconds_left(self) -> float:
        return self._run.seconds_left() if self._run.by_clock else math.inf


class FlowSearch(HeuristicSearch[Annealing]):
    record, saved = records.ANNEALING, ("heuristic.scaling_steps", "heuristic.sweeps")

    def __init__(self, run: Run, schedule: Schedule | None = None) -> None:
        land = RunFlowLandscape(run)
        make = partial(Annealing, land, run.rng, land.stops(), schedule)
        super().__init__(make, lambda annealing: annealing.step(land.best_known()))


class HubSwapper(HeuristicSearch[HubMoves]):
    def __init__(self, run: Run) -> None:
        land = cache(partial(RunFlowLandscape, run))
        super().__init__(
            lambda: HubMoves(land(), run.rng), lambda moves: moves.step(land().best_known())
        )


class Polisher(HeuristicSearch[Polishing]):
    """Rounds the flows of a relaxation, and anneals on the arcs that those use."""

    def __init__(self, run: Run, schedule: Schedule | None = None) -> None:
        land = cache(partial(RunFlowLandscape, run))
        super().__init__(
            lambda: Polishing(land(), run.rng, land().stops(), schedule),
            lambda polishing: polishing.step(land().best_known()),
        )
        self._is_guided = False

    def follow(self, guide: Guide) -> None:
        self.heuristic.follow(guide.flows)
        self._is_guided = True

    @property
    def is_waiting(self) -> bool:
        return not self._is_guided

    def shareable(self) -> list[tuple[Search, float]]:
        return []  # A worker has no relaxation to follow.
