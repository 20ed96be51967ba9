"""`heuristics.rerouting` as a search."""

from anytime_sbb.methods.flows.arc_costs import tabulate
from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.search.routing_landscape import RunRoutingLandscape
from anytime_sbb.search.run import Run
from heuristics.rerouting import Rerouting


def routing_search(run: Run) -> HeuristicSearch[Rerouting]:
    routing = run.model.routing
    assert routing is not None

    def make() -> Rerouting:
        link_costs = tabulate(run.model, routing.size, routing.amounts)
        return Rerouting(RunRoutingLandscape(run, link_costs), run.rng)

    return HeuristicSearch(
        make, lambda rerouting: rerouting.step(None if run.x is None else routing.flows(run.x))
    )
