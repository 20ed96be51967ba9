"""The part of `Structure` that describes a network: its terminals, its limits and its costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.incidence import is_layered, network_obstacle
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.tolerances import MARGIN, ROUNDING
from heuristics.compiled.cost_table import HINGE, JUMP

LARGEST_MILP = 5000
"""Beyond this many nonlinear variables HiGHS would not get past its root in a usual budget."""

_SMALL_NETWORK = 100
_MOST_QUICK_FLOWS = 1000
_HUB_SHARE = 0.2


class ArcLimits(NamedTuple):
    least: Vector
    most: Vector
    demand: Vector

    @property
    def may_bind(self) -> np.ndarray:
        """Which arcs cannot carry the whole flow."""
        return self.most < self.demand[self.demand > 0].sum() * (1 - MARGIN)


class Rooted(NamedTuple):
    """A network whose flow all comes from one node. One with a single sink is turned around."""

    tails: Indices
    heads: Indices
    demand: Vector
    is_direct: np.ndarray
    """Which arcs can bring the demand at their head, and nothing beyond."""


class FlowStructure:
    model: Model
    nonlinear: int
    has_choices: bool
    has_arc_costs: bool
    """Whether the rows are flow balances, and each arc has a cost of its own."""
    has_link_costs: bool
    """The same, for commodities that share the links."""

    @cached_property
    def network_obstacle(self) -> str:
        """Why the rows are no network, in the user's names. Empty if they are one."""
        model, chain = self.model, self.model.chain
        if model.network is not None or model.routing is not None:
            return ""
        return network_obstacle(model.matrix, model.lower, chain.row_name, chain.variable_name)

    @cached_property
    def arc_limits(self) -> ArcLimits:
        assert self.model.network is not None
        return ArcLimits(*self.model.network.limits(self.model.lower, self.model.upper))

    @property
    def terminals(self) -> tuple[int, int]:
        """The numbers of a network's sources and sinks."""
        demand = self.arc_limits.demand
        return int((demand < 0).sum()), int((demand > 0).sum())

    @cached_property
    def has_capacities(self) -> bool:
        """Whether the limits of an arc with a cost, or of a link, can bind."""
        model, routing = self.model, self.model.routing
        if routing is not None:
            lower, upper = model.lower[: routing.size], model.upper[: routing.size]
            return bool(lower.any() or (upper < routing.amounts.sum() * (1 - MARGIN)).any())
        return bool(self.arc_limits.may_bind[model.variables].any())

    @cached_property
    def rooted(self) -> Rooted | None:
        """None also if some flow is forced, or some amount forbidden."""
        network = self.model.network
        if network is None or not self.has_arc_costs or self.has_choices:
            return None
        (least, most, demand), (tails, heads) = self.arc_limits, network[:2]
        demand = demand * (abs(demand) > ROUNDING * abs(demand).sum())
        sources, sinks = np.count_nonzero(demand < 0), np.count_nonzero(demand > 0)
        if least.any() or min(sources, sinks) != 1:
            return None
        if sources > 1:
            tails, heads, demand = heads, tails, -demand
        needs, is_dead_end = demand[heads], np.bincount(tails, minlength=len(demand)) == 0
        fits = (needs > 0) & (most >= needs * (1 - MARGIN))
        return Rooted(
            tails, heads, demand, fits & (is_dead_end[heads] | (most <= needs * (1 + MARGIN)))
        )

    @cached_property
    def has_tree_optimum(self) -> bool:
        """Whether the network is rooted, and no capacity keeps a sink from taking a single path."""
        if self.rooted is None:
            return False
        limits = self.arc_limits
        return not (limits.may_bind & (limits.most > 0) & ~self.rooted.is_direct).any()

    @property
    def splits_flows(self) -> bool:
        """Whether a sink may be served over several paths, which weakens the commodity bound."""
        if self.rooted is not None:
            return not self.has_tree_optimum
        return min(self.terminals) > 1 or self.has_capacities

    @property
    def has_penalties(self) -> bool:
        """Whether some sink of a rooted network has a direct arc from the root."""
        rooted = self.rooted
        return rooted is not None and bool(
            (rooted.demand[rooted.tails[rooted.is_direct]] < 0).any()
        )

    def _has_only(self, *kinds: int) -> bool:
        term = self.model.term
        assert isinstance(term, SeparableTerm)
        return not term.black_box and bool(np.isin(term.table.kinds, kinds).all())

    @cached_property
    def has_only_fees(self) -> bool:
        """Whether fixed charges are all that is not linear."""
        return self.has_arc_costs and not self.has_choices and self._has_only(JUMP)

    @property
    def has_hubs(self) -> bool:
        """Whether few of the arcs have a concave cost."""
        are_few = self.nonlinear <= _HUB_SHARE * self.model.n
        return are_few and self.has_arc_costs and not self.has_choices

    @property
    def is_location(self) -> bool:
        """Whether all flow comes from one root through hubs, as in facility location."""
        return self.has_hubs and self.rooted is not None

    @property
    def has_trunks(self) -> bool:
        """Whether a large network has curved costs, and no limit that keeps its flows apart."""
        is_curved = not (self.has_choices or self.has_only_fees or self.has_hubs)
        if not (self.has_arc_costs and self.is_large and is_curved):
            return False
        least, most, demand = limits = self.arc_limits
        return bool(demand.any() and not (least.any() or most[limits.may_bind].any()))

    @cached_property
    def is_layered(self) -> bool:
        """As transportation is: no cycle, and most arcs lead to one sink only."""
        network = self.model.network
        if network is None or not self.has_arc_costs or self.is_large:
            return False
        return is_layered(network.tails, network.heads, self.arc_limits.demand)

    @property
    def is_small_network(self) -> bool:
        are_few = self.nonlinear <= _SMALL_NETWORK and self.model.n <= LARGEST_MILP
        return self.has_arc_costs and are_few

    @cached_property
    def is_large(self) -> bool:
        """Whether methods that solve LP after LP would only be in the way."""
        counts_all = self.has_link_costs or self.has_tree_optimum
        return (self.model.n if counts_all else self.nonlinear) > LARGEST_MILP

    @property
    def suits_ascent(self) -> bool:
        """Whether dual ascent gives a close bound and a good flow at once."""
        return self.is_location or (self.has_tree_optimum and self.has_only_fees)

    @cached_property
    def suits_milp(self) -> bool:
        """Whether this is a network on which HiGHS's cuts do better than the commodity bound."""
        if not self.has_arc_costs or self.is_large or self.has_tree_optimum or self.is_location:
            return False
        is_exact = self._has_only(HINGE, JUMP) and (self.is_small_network or not self.has_choices)
        return self.is_layered or (is_exact and self.splits_flows)

    @cached_property
    def is_routed_first(self) -> bool:
        """Whether paths give commodities good flows long before LPs do. They see no lower bounds."""
        model = self.model
        if not self.has_link_costs or model.lower[: model.n].any():
            return False
        return model.n > _MOST_QUICK_FLOWS or not self.has_capacities
