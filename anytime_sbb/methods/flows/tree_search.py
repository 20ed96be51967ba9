"""The heuristics for networks whose flows are trees as searches, and the landscape that they run on."""

from collections.abc import Callable

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.flows.arc_costs import tabulate
from anytime_sbb.methods.flows.guides import Guide
from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.model.terms.atoms import some_costs
from anytime_sbb.search.run import Run
from heuristics.hub_annealing import HubAnnealing
from heuristics.rooted_graph import RootedGraph
from heuristics.tree_growing import TreeGrowing


class RunTreeLandscape:
    """A `heuristics.protocols.TreeLandscape`. Its arc i is arc arcs[i] of the model's network."""

    def __init__(self, run: Run) -> None:
        assert run.structure.rooted is not None
        self._run, (tails, heads, demand, is_direct) = run, run.structure.rooted
        usable = np.flatnonzero((run.structure.arc_limits.most > 0) & (tails != heads))
        keys, self._size = 2 * tails[usable] + is_direct[usable], len(tails)
        self._arcs = arcs = usable[np.argsort(keys, kind="stable")]
        cuts = np.append(0, np.cumsum(np.bincount(keys, minlength=2 * len(demand))))
        ends, sinks = (tails[arcs], heads[arcs]), np.flatnonzero(demand > 0)
        self.graph = RootedGraph(
            cuts[::2].copy(), cuts[1::2].copy(), *ends, demand.clip(0), sinks, int(demand.argmin())
        )
        self.arc_costs = some_costs(tabulate(run.model, len(tails), abs(demand)), arcs)

    def of_arcs(self, values: Vector) -> Vector:
        """From the model's variables. An arc that stands for a row's slack gets zero."""
        return np.pad(values, (0, max(self._size - len(values), 0)))[self._arcs]

    def best_known(self) -> Vector:
        assert self._run.x is not None
        return self.of_arcs(self._run.x)

    def report(self, flows: Vector) -> None:
        x, model = np.zeros(self._size), self._run.model
        x[self._arcs] = flows
        self._run.offer(np.minimum(x[: model.n], model.bounds[1]))

    def tick(self) -> None:
        self._run.meter.tick()

    def spend(self, seconds: float) -> None:
        self._run.meter.work += seconds


class HubSearch(HeuristicSearch[HubAnnealing]):
    def __init__(self, run: Run, land: Callable[[], RunTreeLandscape]) -> None:
        super().__init__(lambda: HubAnnealing(land(), run.rng), HubAnnealing.step)
        self._land = land

    def follow(self, guide: Guide) -> None:
        self.heuristic.follow(self._land().of_arcs(guide.uses))


class Grower(HeuristicSearch[TreeGrowing]):
    def __init__(self, run: Run, land: Callable[[], RunTreeLandscape]) -> None:
        super().__init__(
            lambda: TreeGrowing(land(), run.rng), lambda growing: growing.step(land().best_known())
        )
        self._land = land

    def follow(self, guide: Guide) -> None:
        self.heuristic.follow(*map(self._land().of_arcs, guide))
