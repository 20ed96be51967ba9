"""What a problem is made of, found once. `auto`, `explain`, tuning and kernel loading read it."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.incidence import is_layered, network_obstacle
from anytime_sbb.lp.backends import suits_tableau
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.outers import Maxima
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.model.terms.term import Kind
from anytime_sbb.tolerances import MARGIN, ROUNDING
from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.cost_table import HINGE, JUMP

LARGEST_MILP = 5000
"""Beyond this many nonlinear variables HiGHS would not get past its root in a usual budget."""

_SMALL_NETWORK = 100
_MOST_QUICK_FLOWS = 1000
_HUB_SHARE = 0.2
_MOST_SWAPPED = 200
_MOST_MAXIMA_ENTRIES = 2_000_000


class Structure:
    """Of the model, and so after the reductions. What takes time is found on first use."""

    def __init__(self, model: Model) -> None:
        self.model, self.kinds, self.nonlinear = model, model.term.kinds, len(model.variables)
        self.is_quadratic = self.kinds == {Kind.QUADRATIC}
        self.is_separable = self.kinds == {Kind.COSTS}
        self.has_choices = model.choices is not None
        self.has_tiers = model.choices is not None and bool(model.choices.is_tiered.any())
        self.is_opaque = Kind.FUNCTION in self.kinds and not self.has_choices
        """Whether only values at the corners of a simplex can bound the objective."""
        self.has_vertex_optimum = model.is_concave and not self.has_choices
        has_costs = self.is_separable and self.nonlinear > 0
        self.has_arc_costs = has_costs and model.network is not None
        """Whether the rows are flow balances, and each arc has a cost of its own."""
        self.has_link_costs = has_costs and model.routing is not None
        """The same, for commodities that share the links."""

    @cached_property
    def is_large(self) -> bool:
        """Whether methods that solve LP after LP would only be in the way."""
        counts_all = self.has_link_costs or self.has_tree_optimum
        return (self.model.n if counts_all else self.nonlinear) > LARGEST_MILP

    @classmethod
    def of(cls, problem: Problem) -> "Structure":
        """Outside any run."""
        with quiet_arithmetic():
            return cls(Model(problem, Meter()))

    @property
    def is_sum_of_maxima(self) -> bool:
        """Of continuous variables, and with few enough entries for a dense matrix."""
        terms = summands(self.model.term)
        rows = [len(t.v) for t in terms if isinstance(t, ImageTerm) and isinstance(t.outer, Maxima)]
        is_small = sum(rows) * self.model.n <= _MOST_MAXIMA_ENTRIES
        return len(rows) == len(terms) and is_small and not self.has_choices

    @property
    def has_slow_lps(self) -> bool:
        """Whether the rows are too many for a tableau, and have no graph behind them."""
        model = self.model
        has_graph = model.network is not None or model.routing is not None
        return not (has_graph or suits_tableau(model.m, model.n, model.matrix.nnz))

    @cached_property
    def network_obstacle(self) -> str:
        """Why the rows are no network, in the user's names. Empty if they are one."""
        model, chain = self.model, self.model.chain
        if model.network is not None or model.routing is not None:
            return ""
        return network_obstacle(model.matrix, model.lower, chain.row_name, chain.variable_name)

    @cached_property
    def _arc_limits(self) -> tuple[Vector, Vector]:
        assert self.model.network is not None
        return self.model.network.limits(self.model.lower, self.model.upper)[1:]

    @property
    def terminals(self) -> tuple[int, int]:
        """The numbers of a network's sources and sinks."""
        demand = self._arc_limits[1]
        return int((demand < 0).sum()), int((demand > 0).sum())

    @cached_property
    def has_capacities(self) -> bool:
        """Whether the limits of an arc with a cost, or of a link, can bind."""
        model, routing = self.model, self.model.routing
        if routing is not None:
            lower, upper = model.lower[: routing.size], model.upper[: routing.size]
            return bool(lower.any() or (upper < routing.amounts.sum() * (1 - MARGIN)).any())
        capacities, demand = self._arc_limits
        return bool((capacities[model.variables] < demand[demand > 0].sum() * (1 - MARGIN)).any())

    @cached_property
    def is_routed_first(self) -> bool:
        """Whether paths give commodities good flows long before LPs do. They see no lower bounds."""
        model = self.model
        if not self.has_link_costs or model.lower[: model.n].any():
            return False
        return model.n > _MOST_QUICK_FLOWS or not self.has_capacities

    @property
    def splits_flows(self) -> bool:
        """Whether a sink may be served over several paths, which weakens the commodity bound."""
        if self.rooted is not None:
            return not self.has_tree_optimum
        return min(self.terminals) > 1 or self.has_capacities

    @cached_property
    def rooted(self) -> tuple[Indices, Indices, Vector, Vector] | None:
        """Tails, heads, demands and capacities, if all flow comes from one node and none is forced.

        A network with one sink is turned around.
        """
        model, network = self.model, self.model.network
        if network is None or not self.has_arc_costs or self.has_choices:
            return None
        least, most, demand = network.limits(model.lower, model.upper)
        demand[abs(demand) <= ROUNDING * abs(demand).sum()] = 0
        sources, sinks = np.count_nonzero(demand < 0), np.count_nonzero(demand > 0)
        if least.any() or min(sources, sinks) != 1:
            return None
        if sources > 1:
            return network.heads, network.tails, -demand, most
        return network.tails, network.heads, demand, most

    @cached_property
    def is_direct(self) -> np.ndarray:
        """Which arcs of a rooted network can bring the demand at their head, and nothing beyond."""
        assert self.rooted is not None
        tails, heads, demand, capacities = self.rooted
        needs, is_dead_end = demand[heads], np.bincount(tails, minlength=len(demand)) == 0
        fits = (needs > 0) & (capacities >= needs * (1 - MARGIN))
        return fits & (is_dead_end[heads] | (capacities <= needs * (1 + MARGIN)))

    @cached_property
    def has_tree_optimum(self) -> bool:
        """Whether the network is rooted, and no capacity keeps a sink from taking a single path."""
        if self.rooted is None:
            return False
        demand, capacities = self.rooted[2:]
        is_free = (capacities <= 0) | (capacities >= -demand.min() * (1 - MARGIN))
        return bool((is_free | self.is_direct).all())

    @cached_property
    def has_only_fees(self) -> bool:
        """Whether fixed charges are all that is not linear."""
        term = self.model.term
        return (
            isinstance(term, SeparableTerm)
            and not term.black_box
            and bool((term.table.kinds == JUMP).all())
        )

    @property
    def has_penalties(self) -> bool:
        """Whether some sink of a rooted network has a direct arc from the root."""
        assert self.rooted is not None
        tails, _, demand, _ = self.rooted
        return bool((self.is_direct & (demand[tails] < 0)).any())

    @property
    def suits_ascent(self) -> bool:
        """Whether dual ascent gives a network a close bound and a good flow at once."""
        return self.places_hubs or (self.has_tree_optimum and self.has_only_fees)

    @property
    def has_trunks(self) -> bool:
        """Whether a large network has curved costs, and no limit that keeps its flows apart."""
        model, network = self.model, self.model.network
        if network is None or not (self.has_arc_costs and self.is_large):
            return False
        if self.has_choices or self.has_only_fees or self.has_hubs:
            return False
        least, most, demand = network.limits(model.lower, model.upper)
        is_free = (most <= 0) | (most >= demand[demand > 0].sum() * (1 - MARGIN))
        return bool(demand.any() and is_free.all() and not least.any())

    @property
    def has_hubs(self) -> bool:
        """Whether few of a network's arcs have a concave cost, as in facility location."""
        return (
            self.has_arc_costs
            and not self.has_choices
            and self.nonlinear <= _HUB_SHARE * self.model.n
        )

    @property
    def places_hubs(self) -> bool:
        """Whether all flow comes from one root, through hubs."""
        return self.has_hubs and self.rooted is not None

    @property
    def is_small_network(self) -> bool:
        return (
            self.has_arc_costs and self.nonlinear <= _SMALL_NETWORK and self.model.n <= LARGEST_MILP
        )

    @cached_property
    def is_layered(self) -> bool:
        """As facility location is: no cycle, and most arcs lead to one sink only."""
        network = self.model.network
        if network is None or not self.has_arc_costs or self.is_large:
            return False
        return is_layered(network.tails, network.heads, self._arc_limits[1])

    @cached_property
    def suits_milp(self) -> bool:
        """Whether this is a network on which HiGHS's cuts do better than the commodity bound."""
        term = self.model.term
        if not (isinstance(term, SeparableTerm) and self.has_arc_costs) or self.is_large:
            return False
        is_piecewise_linear = np.isin(term.table.kinds, (HINGE, JUMP)).all() and not term.black_box
        is_exact = is_piecewise_linear and (self.is_small_network or not self.has_choices)
        if self.has_tree_optimum or self.places_hubs:
            return False
        return self.is_layered or bool(is_exact and self.splits_flows)

    @cached_property
    def plain_integers(self) -> Indices:
        """The integer variables that may take any whole number of a range."""
        if (choices := self.model.choices) is None:
            return np.zeros(0, np.int64)
        return choices.members[choices.is_integer & (choices.counts == 1) & ~choices.is_tiered]

    @property
    def is_quadratic_in_integers(self) -> bool:
        term = self.model.base.term
        return (
            term.kinds == {Kind.QUADRATIC} or not np.isin(term.variables, self.plain_integers).any()
        )

    @cached_property
    def rival_pieces(self) -> np.ndarray:
        """Which pieces are within reach, and belong to a continuous variable that has several such."""
        choices = self.model.choices
        assert choices is not None
        most = choices.below(self.model.ranges[1][choices.members])
        is_near = (
            choices.left <= np.maximum(most, self.model.lower[choices.members])[choices.owners]
        )
        is_near &= ~choices.is_integer[choices.owners]
        return is_near & (np.bincount(choices.owners, is_near) > 1)[choices.owners]

    @cached_property
    def has_few_rivals(self) -> bool:
        """Whether the variables with such pieces are several, and few enough to try in pairs."""
        if (choices := self.model.choices) is None or choices.is_empty:
            return False
        return 1 < len(np.unique(choices.owners[self.rival_pieces])) <= _MOST_SWAPPED
