"""What a problem is made of, found once. `auto`, `explain`, tuning and kernel loading read it."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.lp.backends import suits_tableau
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.flow_structure import FlowStructure
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.image_term import ImageTerm
from anytime_sbb.model.terms.outers import Maxima
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.model.terms.term import Kind
from heuristics.arithmetic import quiet_arithmetic

_MOST_SWAPPED = 200
_MOST_MAXIMA_ENTRIES = 2_000_000


class Structure(FlowStructure):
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
        self.has_link_costs = has_costs and model.routing is not None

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
