"""Takes an objective apart into plain ones, with a new variable for each entry of an image."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Sparse, Vector, absolute, compressed, in_order, scaled
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.model.statement.composites import Composite, KnownForm, Norm, SumOfMaxima, image
from anytime_sbb.model.statement.library_costs import (
    Arithmetic,
    Cost,
    PiecewiseLinear,
    atoms_of,
    times,
)
from anytime_sbb.model.statement.objectives import Function, Objective, Quadratic, Separable, Sum
from anytime_sbb.model.statement.tiers import Tiers
from heuristics.arithmetic import quotient

_ABSOLUTE_VALUE = Cost(list(atoms_of(PiecewiseLinear([-1, 0, 1], [1, 0, 1]))), "abs")
# Multiplied out, a quadratic carries the rounding of its constant. Up to this that is harmless.
_LARGEST_CONSTANT = 1e6
_MOST_LSQR_STEPS = 100


class Argument(NamedTuple):
    """A x + b."""

    A: Sparse
    b: Vector

    def then(self, M: Sparse, v: Vector) -> "Argument":
        return Argument(in_order(M @ self.A), M @ self.b + v)

    def rows(self, which: Indices) -> "Argument":
        return Argument(self.A[which], self.b[which])

    @property
    def columns(self) -> Indices:
        """The variables that it depends on."""
        return np.unique(self.A.indices).astype(np.int64)


class Lift:
    """The objective is the sum of the fields. Variable n + k stands for entry k of `added`."""

    def __init__(self, objective: Objective, n: int) -> None:
        self.added = Argument(sparse.csr_array((0, n)), np.zeros(0))
        self.linear, self.offset = np.zeros(n), 0.0
        self.costs: dict[int, Any] = {}
        self.others: list[tuple[float, Objective]] = []
        self.within_images: set[int] = set()
        """The variables that have a cost as entries of an image, and so no stated range for it."""
        self.has_centres = False
        self._n, self._squares = n, [sparse.coo_array((n, n))]
        self._itself = Argument(sparse.eye_array(n, format="csr"), np.zeros(n))
        self._add(objective, 1.0, self._itself)

    @property
    def size(self) -> int:
        return self._n + len(self.added.b)

    @cached_property
    def tiers(self) -> dict[int, Tiers]:
        return {j: cost for j, cost in self.costs.items() if isinstance(cost, Tiers)}

    def hessian(self) -> Sparse:
        entries = [
            np.concatenate(f)
            for f in zip(*((Q.data, *Q.coords) for Q in self._squares), strict=True)
        ]
        return sparse.csr_array((entries[0], tuple(entries[1:])), (self.size, self.size))

    def _add(self, objective: Objective, factor: float, argument: Argument) -> None:
        if objective.c is not None:
            self.linear += factor * (objective.c @ argument.A)
            self.offset += factor * float(objective.c @ argument.b)
        self._add_nonlinear(objective, factor, argument)

    def _add_nonlinear(self, objective: Objective, factor: float, argument: Argument) -> None:
        if isinstance(objective, Sum):
            self.offset += factor * objective.offset
            for own, part in objective.parts:
                self._add_nonlinear(part, factor * own, argument)
        elif isinstance(objective, Composite):
            self._add(objective.outer, factor, argument.then(objective.M, objective.v))
        elif isinstance(objective, KnownForm):
            self._add_form(objective, factor, argument.then(objective.M, objective.v))
        elif isinstance(objective, Quadratic):
            self._add_quadratic(objective, factor, argument)
        elif isinstance(objective, Separable):
            self._add_costs(objective.costs, factor, argument)
        else:
            assert isinstance(objective, Function)
            self._add_function(objective, factor, argument)

    def _add_form(self, form: KnownForm, factor: float, argument: Argument) -> None:
        A, b = argument
        if isinstance(form, Norm) and form.ord == 1:
            self._add_costs(dict.fromkeys(range(len(b)), _ABSOLUTE_VALUE), factor, argument)
        elif isinstance(form, Norm) and form.ord == math.inf:
            both = SumOfMaxima(sparse.vstack([A, -A]), np.append(b, -b), [0] * 2 * len(b))
            self.others.append((factor, both))
        else:
            moved = object.__new__(type(form))
            vars(moved).update(vars(form), M=A, v=b)
            self.others.append((factor, moved))

    def _add_quadratic(self, quadratic: Quadratic, factor: float, argument: Argument) -> None:
        used = np.flatnonzero(np.diff(quadratic.Q.indptr))
        Q, argument = factor * quadratic.Q[used][:, used], argument.rows(used)
        (A, b), surplus = argument, len(used) - len(argument.columns)
        self.offset += factor * quadratic.offset
        constant = _size_at(Q, b)
        if surplus > 0 and constant > _LARGEST_CONSTANT and self._add_centred(Q, argument):
            return
        if surplus > 0 or (surplus == 0 and constant <= _LARGEST_CONSTANT):
            self.linear += (Q @ b) @ A
            self.offset += float(b @ (Q @ b)) / 2
        else:
            places = self._variables_for(argument)
            A = compressed(
                np.ones(len(used)), places, np.arange(len(used) + 1), (len(used), self.size)
            )
        self._squares.append(sparse.coo_array(A.T @ Q @ A))

    def _add_centred(self, Q: Sparse, argument: Argument) -> bool:
        """State ½ zᵀQz in the distances from the x of least z, if its terms cancel there."""
        (A, b), columns = argument, argument.columns
        centre = _least_squares(A, -b)
        residual = A @ centre + b
        if _size_at(Q, b) <= _LARGEST_CONSTANT * max(_size_at(Q, residual), 1.0):
            return False
        distances = self._itself.rows(columns)._replace(b=-centre[columns])
        own = A[:, columns]
        slope = (Q @ residual) @ own
        self.linear[columns] += slope
        self.offset += float(residual @ (Q @ residual) / 2 - slope @ centre[columns])
        self._add_quadratic(Quadratic(own.T @ Q @ own), 1.0, distances)
        self.has_centres = True
        return True

    def _add_costs(self, costs: Mapping[int, Any], factor: float, argument: Argument) -> None:
        places = self._variables_for(argument.rows(np.array(list(costs), np.int64))).tolist()
        if argument is not self._itself:
            self.within_images.update(places)
        for j, cost in in_batches(zip(places, costs.values(), strict=True)):
            if factor != 1 or (j in self.costs and not isinstance(cost, Arithmetic)):
                cost = times(cost, factor)
            self.costs[j] = cost + self.costs[j] if j in self.costs else cost

    def _add_function(self, function: Function, factor: float, argument: Argument) -> None:
        if function.variables is not None:
            argument = argument.rows(function.variables)
        fun, jac, columns = function.fun, function.jac, argument.columns
        is_choice = len(columns) == len(argument.b) and bool(_is_variable(argument).all())
        if is_choice or len(argument.b) < len(columns):
            columns = self._variables_for(argument, are_distinct=is_choice)
        else:
            M, v = argument.A[:, columns], argument.b
            fun, jac = partial(_of_image, fun, M, v), jac and partial(_pulled_back, jac, M, v)
        if factor != 1:
            fun, jac = partial(_scaled, fun, factor), jac and partial(_scaled, jac, factor)
        self.others.append((1.0, Function(fun, jac, variables=columns)))

    def _variables_for(self, argument: Argument, *, are_distinct: bool = True) -> Indices:
        """An entry that is one of the variables already needs no new one, if it may be shared."""
        is_old = _is_variable(argument) & are_distinct
        places, new = np.zeros(len(is_old), np.int64), argument.rows(np.flatnonzero(~is_old))
        places[is_old] = argument.A.indices[argument.A.indptr[:-1][is_old]]
        places[~is_old] = self.size + np.arange(len(new.b))
        rows = sparse.vstack([self.added.A, new.A], format="csr")
        self.added = Argument(rows, np.append(self.added.b, new.b))
        return places


def _size_at(Q: Sparse, z: Vector) -> float:
    return float(abs(z) @ (absolute(Q) @ abs(z)))


def _least_squares(A: Sparse, b: Vector) -> Vector:
    """Any answer is valid, and a better one only keeps more digits."""
    from scipy.sparse.linalg import lsqr

    lengths = np.sqrt(np.bincount(A.indices, A.data**2, A.shape[1]))
    scales = quotient(1.0, lengths, lengths > 0)
    unit, x = scaled(A, np.ones(len(b)), scales), np.zeros(len(lengths))
    for _ in range(2):
        rest()
        x += scales * lsqr(unit, b - A @ x, atol=1e-12, btol=1e-12, iter_lim=_MOST_LSQR_STEPS)[0]
    return x


def _is_variable(argument: Argument) -> np.ndarray:
    A, b = argument
    return (np.diff(A.indptr) == 1) & (A @ np.ones(A.shape[1]) == 1) & (b == 0)


def _of_image(fun: Callable[[Vector], Any], M: Sparse, v: Vector, y: Vector) -> Any:
    return fun(image(M, v, y))


def _pulled_back(jac: Callable[[Vector], Any], M: Sparse, v: Vector, y: Vector) -> Any:
    gradient = np.ravel(jac(image(M, v, y)))
    return gradient @ M if len(gradient) == len(v) else np.zeros(0)  # Which the term refuses.


def _scaled(fun: Callable[[Vector], Any], factor: float, y: Vector) -> Any:
    result = np.asarray(given := fun(y))
    return factor * result if result.dtype.kind in "biufc" else given
