"""`heuristics.rerouting` as a search, and the landscape of stated commodities that it runs on."""

import numpy as np

from anytime_sbb.arrays import Matrix
from anytime_sbb.methods.flows.arc_costs import tabulate
from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.search.run import Run
from heuristics.rerouting import Rerouting
from heuristics.route_moves import Roads


class RunRoutingLandscape:
    """A `heuristics.protocols.RoutingLandscape`."""

    def __init__(self, run: Run) -> None:
        assert run.model.routing is not None
        self._run, self.routing = run, run.model.routing
        tails, heads, links, nodes, sources, rows, targets, amounts = self.routing
        outgoing, capacities = np.argsort(tails), run.model.upper[: self.routing.size]
        starts = np.searchsorted(tails[outgoing], np.arange(nodes + 1))
        orders = sources, np.searchsorted(rows, np.arange(len(sources) + 1)), targets, amounts
        self.roads = Roads(tails, heads, links, starts, outgoing, capacities, *orders)
        self.link_costs = tabulate(run.model, len(capacities), amounts)

    def report(self, flows: Matrix) -> None:
        self._run.offer(np.clip(self.routing.point(flows), *self._run.model.bounds))

    def tick(self) -> None:
        self._run.meter.tick()

    def spend(self, seconds: float) -> None:
        self._run.meter.work += seconds


def routing_search(run: Run) -> HeuristicSearch[Rerouting]:
    routing = run.model.routing
    assert routing is not None
    return HeuristicSearch(
        lambda: Rerouting(RunRoutingLandscape(run), run.rng),
        lambda rerouting: rerouting.step(None if run.x is None else routing.flows(run.x)),
    )
