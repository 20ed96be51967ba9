"""The MILP of a quadratic in binaries, which has a column for each product of two and no chords."""

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.highs.milp_builder import MilpBuilder, selection
from anytime_sbb.lp.polytope import Region
from anytime_sbb.methods.chords.chord_model import ChordModel, Chords
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm

# With more products than this for each curved direction, the chords make the better model.
_PRODUCTS_PER_DIRECTION = 40

# No cost is more than this many times the objective scale, so HiGHS's tolerances stay harmless.
_WIDEST_COST = 1e7


def suits_products(model: Model, directions: int) -> bool:
    term, choices = model.base.term, model.choices
    if not isinstance(term, QuadraticTerm) or choices is None or choices.is_tiered.any():
        return False
    if (choices.counts > 1).any() or len(choices.exclusive):
        return False
    lower, upper = (side[term.variables] for side in model.bounds)
    is_binary = np.isin(term.variables, choices.members[choices.is_integer])
    is_binary &= (lower > -1) & (upper < 2)
    return bool(is_binary.all()) and term.form.Q.nnz <= 2 * _PRODUCTS_PER_DIRECTION * directions


class ProductModel:
    """McCormick's linearization, which is exact for binaries. A product gets only the inequalities
    on the side to which its cost pushes it.
    """

    def __init__(self, model: Model, region: Region, objective_scale: float) -> None:
        term = model.base.term
        assert isinstance(term, QuadraticTerm)
        Q, slope, constant = term.form
        pairs = sparse.triu(Q, 1, format="coo")
        self._ends = term.variables[pairs.row], term.variables[pairs.col]
        linear = np.pad(model.base.linear, (0, model.m))
        linear[term.variables] += slope + Q.diagonal() / 2
        self.objective_scale = max(objective_scale, abs(Q.data).max(initial=0) / _WIDEST_COST)
        self._costs = pairs.data / self.objective_scale
        own = Region(model.matrix, *(side[: len(linear)] for side in region[1:]))
        no_chords = Chords(np.zeros(0, np.int64), *np.zeros((4, 0)))
        self._plain = ChordModel(own, linear, no_chords, self.objective_scale, model.choices)
        self.constant = model.base.offset + constant

    def formulate(self, incumbent: Vector | None) -> MilpBuilder:
        milp, count = self._plain.formulate(incumbent), len(self._costs)
        each, places = sparse.eye_array(count, format="csr"), np.arange(count)
        first, second = (selection(places, ends, (count, milp.width)) for ends in self._ends)
        pays, gains = self._costs > 0, self._costs < 0
        product = milp.add_columns(count, 0, 1, self._costs)
        milp.add_rows(-np.inf, 1, (0, (first + second)[pays]), (product, -each[pays]))
        for factor in (first, second):
            milp.add_rows(-np.inf, 0, (0, -factor[gains]), (product, each[gains]))
        if (start := milp.start) is not None:
            milp.start = np.append(start, start[self._ends[0]] * start[self._ends[1]])
        return milp

    def point(self, columns: Vector) -> Vector:
        return self._plain.point(columns)
