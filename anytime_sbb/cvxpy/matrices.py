"""Gets the matrices of constraints and of affine expressions from one pass through cvxpy."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.cvxpy.plain_copy import text_of
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.reductions.lift import Argument
from anytime_sbb.model.standard.propagation import propagate
from anytime_sbb.tolerances import INFINITY


class Region(NamedTuple):
    """`owners` has, for each row, the number of the constraint that it comes from, or -1."""

    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    owners: Indices
    lower: Vector
    upper: Vector
    integrality: Indices

    @property
    def rows(self) -> LinearConstraint:
        return LinearConstraint(self.matrix, self.row_lower, self.row_upper)

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.lower, self.upper)


class Matrices:
    """The columns are those of the layout, whose `variables` these stand for, and then cvxpy's own.

    `image` stacks the entries of the `expressions`. The `markers` may occur only in the first of
    them, a scalar, and `weights` has their coefficients in it.
    """

    def __init__(
        self,
        layout: Layout,
        variables: list[cp.Variable],
        constraints: list[cp.Constraint],
        expressions: list[cp.Expression],
        markers: list[cp.Variable],
    ) -> None:
        stacked = cp.hstack([e if e.ndim == 1 else cp.vec(e, order="F") for e in expressions])
        output = cp.Variable(stacked.size)
        data = _problem_data([output == stacked, *constraints])
        self._starts = data[cp.settings.PARAM_PROB].var_id_to_col
        matrix, row_lower, row_upper = _rows(data)
        outputs, size = self._columns(output), matrix.shape[1]
        entries = np.concatenate([self._columns(variable) for variable in variables])
        marked = [self._columns(marker) for marker in markers]
        self._own = np.setdiff1d(np.arange(size), np.concatenate([outputs, entries, *marked]))
        self._first_own = layout.selection.shape[1]
        kept = np.append(entries, self._own)
        present = np.flatnonzero(kept >= 0)
        picking = sparse.csr_array(
            (np.ones(len(present)), (kept[present], present)), (size, len(kept))
        )
        own_columns = sparse.eye_array(len(self._own))
        mapping = picking @ sparse.block_diag([layout.selection, own_columns], format="csr")

        defining = sparse.csc_array(matrix[:, outputs])
        rows, signs = defining.indices, defining.data
        definitions = sparse.diags_array(-1 / signs, format="csr") @ matrix[rows]
        self.image = Argument(_tidy(definitions @ mapping), row_upper[rows] / signs + 0.0)
        first = definitions[[0]].toarray()[0]
        self.weights = [np.where(columns >= 0, first[columns], 0.0) for columns in marked]

        others = np.setdiff1d(np.arange(len(row_upper)), rows)
        owners = _owners(data, constraints)
        for row in others[(row_lower[others] >= INFINITY) | (row_upper[others] <= -INFINITY)]:
            constraint = text_of(constraints[owners[row]]) if owners[row] >= 0 else "a constraint"
            raise ModelError(f"{constraint} has an infinite side, and cannot be met")
        region = Region(
            _tidy(matrix[others] @ mapping),
            row_lower[others],
            row_upper[others],
            owners[others],
            *self._limits(data, layout),
        )
        self.region = _with_implied_bounds(_with_bounds_for_singletons(region), self._first_own)

    def _columns(self, variable: cp.Variable) -> Indices:
        """cvxpy's columns, or -1 for a variable that it has not seen."""
        start = self._starts.get(variable.id)
        return np.full(variable.size, -1) if start is None else start + np.arange(variable.size)

    def first_column(self, variable: cp.Variable) -> int:
        """Where a variable begins that is neither the user's nor a marker."""
        return self._first_own + int(np.searchsorted(self._own, self._starts[variable.id]))

    def _limits(self, data: dict[str, Any], layout: Layout) -> tuple[Vector, Vector, Indices]:
        """The user's bounds are among the constraints, except for those of booleans."""
        first, n = self._first_own, self._first_own + len(self._own)
        lower, upper, integrality = np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n, np.int64)
        for limits, key in ((lower, cp.settings.LOWER_BOUNDS), (upper, cp.settings.UPPER_BOUNDS)):
            if data.get(key) is not None:
                limits[first:] = data[key][self._own]
        for attribute, key in (("integer", cp.settings.INT_IDX), ("boolean", cp.settings.BOOL_IDX)):
            own = first + np.flatnonzero(np.isin(self._own, data[key]))
            columns = np.append(layout.columns_marked(attribute), own)
            integrality[columns] = 1
            if attribute == "boolean":
                lower[columns], upper[columns] = 0, 1
        return lower, upper, integrality


def _problem_data(constraints: list[cp.Constraint]) -> dict[str, Any]:
    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero.
            return cp.Problem(cp.Minimize(0), constraints).get_problem_data(cp.SCIPY)[0]
    except (cp.SolverError, cp.DCPError, ValueError) as error:
        raise ModelError(f"cvxpy cannot reduce the problem to linear rows: {error}") from error


def _rows(data: dict[str, Any]) -> tuple[Sparse, Vector, Vector]:
    A, b, G, h = (data[key] for key in (cp.settings.A, cp.settings.B, cp.settings.G, cp.settings.H))
    if G is None:
        return _tidy(A), b, b
    return _tidy(sparse.vstack([A, G])), np.append(b, np.full(len(h), -np.inf)), np.append(b, h)


def _tidy(matrix: Any) -> Sparse:
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _owners(data: dict[str, Any], constraints: list[cp.Constraint]) -> Indices:
    """The inequalities that cvxpy adds for a constraint stand just before it."""
    numbers = {constraint.id: k for k, constraint in enumerate(constraints)}
    blocks, owners, owner = data[cp.settings.PARAM_PROB].constraints, [], -1
    for block in reversed(blocks):
        owner = numbers.get(block.id, -1 if isinstance(block, cp.Zero) else owner)
        owners.append(owner)
    return np.repeat(owners[::-1], [block.size for block in blocks])


def _with_bounds_for_singletons(region: Region) -> Region:
    """Also drops the rows that say nothing. Bounds that cross are left to the solver as a row."""
    matrix, row_lower, row_upper, owners, lower, upper, integrality = region
    counts = np.diff(matrix.indptr)
    singles = np.flatnonzero(counts == 1)
    columns, factors = (part[matrix.indptr[singles]] for part in (matrix.indices, matrix.data))
    ends = np.sort([row_lower[singles] / factors, row_upper[singles] / factors], axis=0) + 0.0
    np.maximum.at(lower, columns, ends[0])
    np.minimum.at(upper, columns, ends[1])
    is_void = (counts == 0) & (row_lower <= 0) & (row_upper >= 0)
    kept = np.flatnonzero((counts != 1) & ~is_void & (row_upper < np.inf))
    crossed = np.flatnonzero(lower > upper)
    return Region(
        sparse.vstack([matrix[kept], sparse.eye_array(len(lower), format="csr")[crossed]], "csr"),
        np.append(row_lower[kept], np.full(len(crossed), -np.inf)),
        np.append(row_upper[kept], upper[crossed]),
        np.append(owners[kept], np.full(len(crossed), -1)),
        lower,
        np.maximum(lower, upper),
        integrality,
    )


def _with_implied_bounds(region: Region, first_own: int) -> Region:
    """cvxpy states a running sum by free variables and equations, which hide its terms' bounds."""
    is_defined = (np.arange(len(region.lower)) >= first_own) & (region.integrality == 0)
    is_defining = (region.row_lower == region.row_upper) & (abs(region.matrix) @ is_defined > 0)
    matrix, sides = region.matrix[np.flatnonzero(is_defining)], region.row_upper[is_defining]
    limits, has_gained = np.array([region.lower, region.upper]), is_defining.any()
    while has_gained:  # A sum of sums takes several passes.
        implied = propagate(matrix, np.append(limits[0], sides), np.append(limits[1], sides))
        tighter = np.where(is_defined, np.clip(implied, *limits), limits)
        limits, has_gained = tighter, np.isinf(tighter).sum() < np.isinf(limits).sum()
    return region._replace(lower=limits[0], upper=limits[1])
