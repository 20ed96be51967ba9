"""Collects the parts of an objective by their form, so that like parts become one objective."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.cvxpy.evaluation import Chain, WeightedSum
from anytime_sbb.cvxpy.matrices import Region
from anytime_sbb.cvxpy.plain_copy import text_of
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.reductions.lift import Argument
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.model.standard.propagation import activity_range
from anytime_sbb.model.statement.composites import Composite, SumOfMaxima
from anytime_sbb.model.statement.library_costs import Log, PiecewiseLinear, Power
from anytime_sbb.model.statement.objectives import Function, Objective, Quadratic, Separable, Sum
from anytime_sbb.tolerances import ROUNDING

_ABSOLUTE_VALUE = PiecewiseLinear([-1, 0, 1], [1, 0, 1])


class Terms:
    """Each `add_` method takes the weights of an atom's entries, and its affine argument."""

    def __init__(self, rest: Argument, region: Region, sense: str, meter: Meter) -> None:
        self._region, self._sense = region, sense
        sides = (region.lower, region.row_lower), (region.upper, region.row_upper)
        lower, upper = map(np.concatenate, sides)
        self._lp = LinearProgram(region.matrix, lower, upper, meter)
        self._linear, self._offset = rest.A.toarray()[0], float(rest.b[0])
        self._costs: list[tuple[list[Any], Argument]] = []
        self._squares: list[tuple[Any, Argument]] = []
        self._maxima: list[tuple[Indices, Argument]] = []
        self._groups = 0
        self._others: list[tuple[float, Objective]] = []

    def objective(self) -> Objective:
        parts: list[tuple[float, Objective]] = [(1.0, Separable({}, self._linear))]
        if self._costs:
            costs = [cost for some, _ in self._costs for cost in some]
            parts.append((1.0, Composite(Separable(costs), *_stacked(self._costs))))
        if self._squares:
            Q = sparse.block_diag([block for block, _ in self._squares], format="csr")
            parts.append((1.0, Composite(Quadratic(2 * Q), *_stacked(self._squares))))
        if self._maxima:
            groups = np.concatenate([some for some, _ in self._maxima])
            sign = 1.0 if self._sense == "max" else -1.0
            parts.append((sign, SumOfMaxima(*_stacked(self._maxima), groups)))
        return Sum(parts + self._others, self._offset)

    def _add_costs(
        self, weights: Vector, argument: Argument, cost: Callable[[int, float], Any]
    ) -> None:
        used = np.flatnonzero(weights)
        costs = list(map(cost, used.tolist(), weights[used].tolist()))
        self._costs.append((costs, argument if weights.all() else argument.rows(used)))

    def add_powers(self, weights: Vector, argument: Argument, exponent: float) -> None:
        if exponent == 2:
            used = np.flatnonzero(weights)
            self._squares.append((sparse.diags_array(weights[used]), argument.rows(used)))
        else:
            self._add_costs(weights, argument, lambda _, weight: Power(weight, exponent))

    def add_quadratic_form(self, weights: Vector, argument: Argument, P: Any) -> None:
        matrix = P if sparse.issparse(P) else np.atleast_2d(P)
        self._squares.append((weights[0] * sparse.csr_array(matrix), argument))

    def add_absolute_values(self, weights: Vector, argument: Argument) -> None:
        self._add_costs(weights, argument, lambda _, weight: weight * _ABSOLUTE_VALUE)

    def add_hinges(self, weights: Vector, argument: Argument, levels: Vector, choose: Any) -> None:
        def hinge(entry: int, weight: float) -> Any:
            level = levels[entry]
            x = level + max(1.0, abs(level)) * np.array([-1.0, 0.0, 1.0])
            return weight * PiecewiseLinear(x, choose(x, level))

        self._add_costs(weights, argument, hinge)

    def add_logarithms(
        self, weights: Vector, argument: Argument, shift: float, expression: cp.Expression
    ) -> None:
        """log z = log s + log(1 + (z − s)/s). With z's constant as s, log(1 + x) stays a cost of x."""
        used = np.flatnonzero(weights)
        weights, (A, b) = weights[used], argument.rows(used)
        b = b + shift
        least = self._least(Argument(A, b))
        if (least <= ROUNDING * abs(b)).any():
            cause = "the constraints let it fall to -inf"
            remedy = "keep its argument away from the edge of its domain"
            raise ModelError(f"{text_of(expression)} has no least value, since {cause}: {remedy}")
        scales = np.where(b > 0, b, least)
        self._offset += math.fsum(weights * np.log(scales))
        self._add_costs(weights, Argument(A, b - scales), lambda k, w: Log(w, scales[k]))

    def _least(self, argument: Argument) -> Vector:
        """A lower limit of each entry, which is the best one wherever the bounds give none above 0."""
        (A, b), region = argument, self._region
        least = activity_range(A, region.lower, region.upper)[0] + b
        for k in np.flatnonzero(least <= ROUNDING * abs(b)):
            least[k] = self._lp.minimize(A[[k]].toarray()[0])[0] + b[k]
        least[least == math.inf] = 1.0  # Any number will do if the region is empty.
        return least

    def add_chain(self, weights: Vector, argument: Argument, chain: Chain) -> None:
        self._add_costs(weights, argument, chain.cost)

    def add_maxima(
        self, weights: Vector, argument: Argument, rows: Indices, groups: Indices, sign: int
    ) -> None:
        """A minimum is the negative of a maximum, and the sense settles the sign of the sum."""
        is_used = weights[groups] != 0
        (A, b), groups = argument.rows(rows[is_used]), groups[is_used]
        factors = sign * abs(weights[groups])
        scaled = Argument(sparse.diags_array(factors, format="csr") @ A, factors * b)
        self._maxima.append((self._groups + groups, scaled))
        self._groups += len(weights)

    def add_forms(self, weights: Vector, argument: Argument, form: Any, groups: Indices) -> None:
        for group in np.flatnonzero(weights):
            rows = argument.rows(np.flatnonzero(groups == group))
            self._others.append((float(weights[group]), form(*rows)))

    def add_function(self, weights: Vector, argument: Argument, expression: cp.Expression) -> None:
        self._others.append((1.0, Composite(Function(WeightedSum(expression, weights)), *argument)))


def _stacked(pairs: list[tuple[Any, Argument]]) -> Argument:
    A = sparse.vstack([argument.A for _, argument in pairs], format="csr")
    return Argument(A, np.concatenate([argument.b for _, argument in pairs]))
