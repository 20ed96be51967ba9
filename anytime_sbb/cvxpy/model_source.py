"""Points and names between a cvxpy model and the problem that it was converted to."""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.background.errands import apart
from anytime_sbb.cvxpy.variable_layout import Layout, index_text
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import Source
from anytime_sbb.model.statement.problem import Problem

_QUICK_ENTRIES = 5000


class ModelSource(Source):
    """Row i comes from origins[owners[i]]. Each of the `defined` variables begins at its column."""

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        owners: Indices,
        origins: list[Any],
        defined: list[tuple[int, cp.Variable]],
    ) -> None:
        self._layout, self._owners, self._origins, self._defined = layout, owners, origins, defined
        self._matrix, self._integrality = problem.matrix, problem.integrality
        self._lower, self._upper = problem.lower, problem.upper
        self._row_lower, self._row_upper = problem.row_lower, problem.row_upper

    @property
    def _first_added(self) -> int:
        return self._layout.selection.shape[1]

    def to_user(self, x: Vector) -> Vector:
        return self._layout.selection @ x[: self._first_added]

    def named(self, user_point: Vector) -> dict[str, Any]:
        return self._layout.named(user_point)

    def variable_name(self, variable: int) -> str:
        if variable < self._first_added:
            return self._layout.name_of(variable)
        for start, own in self._defined:
            if start <= variable < start + own.size:
                return own.name() + index_text(variable - start, own.shape)
        owners = self._owners[self._matrix[:, [variable]].nonzero()[0]]
        if (owner := owners.max(initial=-1)) < 0:
            return "a subexpression of the problem"
        return f"a subexpression of {self._origins[owner]}"

    def row_name(self, row: int) -> str:
        owner = self._owners[row]
        return "a constraint" if owner < 0 else str(self._origins[owner])

    def from_user(self, x: Vector, meter: Meter) -> Vector:
        """The added variables get the values with which the rows are missed the least."""
        first = self._first_added
        x = np.clip(x[self._layout.entry_of_column], self._lower[:first], self._upper[:first])
        if first == len(self._lower):
            return x
        rows = np.flatnonzero(np.diff(self._matrix[:, first:].indptr))
        matrix, slack, added = (
            self._matrix[rows],
            sparse.eye_array(len(rows)),
            len(self._lower) - first,
        )
        used, spare = matrix[:, :first] @ x, (0, 2 * len(rows))
        elastic = sparse.hstack([matrix[:, first:], slack, -slack], format="csr")
        lower, upper = self._lower[first:], self._upper[first:]
        solve = partial(
            milp,
            np.pad(np.zeros(added), spare, constant_values=1),
            constraints=LinearConstraint(
                elastic, self._row_lower[rows] - used, self._row_upper[rows] - used
            ),
            bounds=Bounds(np.pad(lower, spare), np.pad(upper, spare, constant_values=np.inf)),
            integrality=np.pad(self._integrality[first:], spare),
        )
        call = partial(apart, solve, long=elastic.nnz > _QUICK_ENTRIES)
        lp = meter.finish("completion", call, long=True)
        meter.lps += 1
        return np.append(x, np.clip(0 if lp.x is None else lp.x[:added], lower, upper))
