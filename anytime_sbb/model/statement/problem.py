"""A problem as the user states it, checked and copied."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.incidence import Routing
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.point_map import Source
from anytime_sbb.model.statement.checks import as_floats, as_matrix, as_vector
from anytime_sbb.model.statement.objectives import as_objective
from anytime_sbb.model.statement.tiers import AllowedAmounts
from anytime_sbb.tolerances import INFINITY


class _Rows(NamedTuple):
    name: str
    matrix: Sparse
    lower: Vector
    upper: Vector


class Problem:
    """Minimize a concave objective, or maximize a convex one, over linear constraints.

    The arguments mean what they mean in `scipy.optimize.linprog`, so variables are nonnegative
    unless `bounds` says otherwise. `objective` is one of this package's, a sum of them, or a plain
    callable. `bounds` may be a `scipy.optimize.Bounds`, and `constraints` one or more
    `LinearConstraint`. `sense` is "min" or "max", and `names` names the variables. `integrality` is
    as in `scipy.optimize.milp`: 0 continuous, 1 integer, 2 semi-continuous, 3 semi-integer.

    The attributes hold copies: `row_lower ≤ matrix @ x ≤ row_upper` and `lower ≤ x ≤ upper`.
    """

    integrality: Indices = np.zeros(0, np.int64)

    # What front ends and reductions state beyond the arguments.
    exclusive_pairs: Indices = np.zeros((0, 2), np.int64)
    """Variables of which at most one may be above zero."""
    routing: Routing | None = None
    allowed_amounts: AllowedAmounts | None = None
    source: Source | None = None
    row_names: list[str] | None = None

    def __init__(
        self,
        objective: Any,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = (0, None),
        *,
        constraints: Any = None,
        sense: str = "min",
        names: Iterable[str] | None = None,
        integrality: Any = None,
    ) -> None:
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise ModelError(f"sense must be 'min' or 'max', not {sense!r}")
        if names is not None and (isinstance(names, str) or not isinstance(names, Iterable)):
            raise ModelError(f"names must be a sequence of strings, not {names!r}")
        self.sense = sense
        self.objective = as_objective(objective)
        self.names = None if names is None else [str(name) for name in names]

        blocks = [*_linprog_rows("ub", A_ub, b_ub), *_linprog_rows("eq", A_eq, b_eq)]
        blocks += _constraint_rows(constraints)
        lower, upper, bounds_tell_size = _as_bounds(bounds)
        self.n = self._count_variables(blocks, len(lower), bounds_tell_size)
        self.lower, self.upper = _widen(np.full(self.n, lower)), _widen(np.full(self.n, upper))

        self.integrality = _as_integrality(integrality, self.n)
        matrices = [block.matrix for block in blocks] or [sparse.csr_array((0, self.n))]
        self.matrix = matrices[0] if len(matrices) == 1 else sparse.vstack(matrices, format="csr")
        self.row_lower = _widen(np.concatenate([[], *(block.lower for block in blocks)]))
        self.row_upper = _widen(np.concatenate([[], *(block.upper for block in blocks)]))

        if self.names is not None and len(set(self.names)) < self.n:
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise ModelError(f"names holds {twice!r} twice")
        if (j := _first_crossed(self.lower, self.upper)) is not None:
            sides = f"lower {self.lower[j]:g}, upper {self.upper[j]:g}"
            raise ModelError(f"the bounds of {name_of(self, j)} are crossed: {sides}")

    def _count_variables(self, blocks: list[_Rows], bounds: int, bounds_tell_size: bool) -> int:
        sizes = self.objective._sizes() | {block.name: block.matrix.shape[1] for block in blocks}
        if self.names is not None:
            sizes["names"] = len(self.names)
        if bounds > 1 or (bounds_tell_size and not sizes and self.objective._last_index() < 1):
            sizes["bounds"] = bounds
        if len(set(sizes.values())) > 1:
            counts = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise ModelError(f"the shapes disagree on the number of variables: {counts}")
        last = self.objective._last_index()
        n = next(iter(sizes.values()), last + 1)
        if n == 0:
            remedy = "give a constraint matrix, or one pair of bounds for each variable"
            raise ModelError(f"the number of variables is zero or unknown: {remedy}")
        if last >= n:
            raise ModelError(f"the objective uses index {last}, but there are only {n} variables")
        return n

    def __repr__(self) -> str:
        kind, rows = type(self.objective).__name__, self.matrix.shape[0]
        return f"<Problem: {self.sense} {kind}, {self.n} variables, {rows} rows>"


def as_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        remedy = "use read() for a file, or minimize() for an objective and constraints"
        raise ModelError(f"expected a Problem, not {type(problem).__name__}; {remedy}")
    return problem


def source_of(problem: Problem) -> Source:
    return problem.source or Source(problem.names, problem.row_names)


def name_of(problem: Problem, variable: int) -> str:
    return source_of(problem).variable_name(variable)


def changed(problem: Problem, **data: Any) -> Problem:
    """A plain problem that differs in these attributes. They are neither checked nor copied."""
    other = object.__new__(Problem)
    vars(other).update(vars(problem), names=None, row_names=None, source=None, **data)
    other.n = len(other.lower)
    return other


def _as_integrality(integrality: Any, n: int) -> Indices:
    kinds = np.zeros(1) if integrality is None else as_vector(integrality, "integrality")
    if len(kinds) not in (1, n):
        raise ModelError(f"integrality has {len(kinds)} entries for {n} variables")
    if integrality is not None and not (is_known := np.isin(kinds, range(4))).all():
        meanings = "0 continuous, 1 integer, 2 semi-continuous or 3 semi-integer"
        j = int(is_known.argmin())
        raise ModelError(f"integrality[{j}] must be {meanings}, not {kinds[j]:g}")
    return np.full(n, kinds, np.int64)


def _linprog_rows(kind: str, A: Any, b: Any) -> list[_Rows]:
    if A is None and b is None:
        return []
    if A is None or b is None:
        raise ModelError(f"A_{kind} and b_{kind} must be given together")
    matrix = as_matrix(A, f"A_{kind}")
    side = as_vector(b, f"b_{kind}", finite=kind == "eq")
    if matrix.shape[0] != len(side):
        needs = f"b_{kind} needs {matrix.shape[0]} entries, not {len(side)}"
        raise ModelError(f"A_{kind} has shape {matrix.shape}, so {needs}")
    lower = side if kind == "eq" else np.full(len(side), -np.inf)
    if (i := _first_crossed(lower, side)) is not None:
        raise ModelError(f"b_{kind}[{i}] is {side[i]:g}, which is infinite and cannot be met")
    return [] if matrix.shape == (0, 0) else [_Rows(f"A_{kind}", matrix, lower, side)]


def _constraint_rows(constraints: Any) -> list[_Rows]:
    if constraints is None:
        return []
    blocks = []
    for k, item in enumerate(
        constraints if isinstance(constraints, list | tuple) else [constraints]
    ):
        name = f"constraints[{k}]"
        if not isinstance(item, LinearConstraint):
            raise ModelError(f"{name} must be a LinearConstraint, not {type(item).__name__}")
        lower = as_vector(item.lb, f"{name}.lb", finite=False)
        upper = as_vector(item.ub, f"{name}.ub", finite=False)
        if (i := _first_crossed(lower, upper)) is not None:
            sides = f"lb {lower[i]:g}, ub {upper[i]:g}"
            raise ModelError(f"the bounds of row {i} of {name} are crossed: {sides}")
        blocks.append(_Rows(name, as_matrix(item.A, f"{name}.A"), lower, upper))
    return blocks


def _as_bounds(bounds: Any) -> tuple[Vector, Vector, bool]:
    """The two sides, and whether they were listed variable by variable."""
    if isinstance(bounds, Bounds):
        pairs = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1)
    elif isinstance(bounds, np.ndarray):
        pairs = bounds
    else:
        listed = list(bounds) if isinstance(bounds, Iterable) else bounds
        pairs = np.array((0, None) if bounds is None or listed == [] else listed, dtype=object)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2:
        wanted = "one (lower, upper) pair, or one for each variable"
        raise ModelError(f"bounds must be {wanted}, but has shape {pairs.shape}")
    if pairs.dtype == object:
        pairs = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs)
    sides = as_floats(pairs, "bounds").reshape(-1, 2)
    if np.isnan(sides).any():
        j = int(np.isnan(sides).any(axis=1).argmax())
        raise ModelError(f"bounds[{j}] holds NaN; use None or inf for no bound")
    return sides[:, 0], sides[:, 1], pairs.ndim == 2


def _widen(limits: Vector) -> Vector:
    return np.where(abs(limits) >= INFINITY, np.copysign(np.inf, limits), limits)


def _first_crossed(lower: Vector, upper: Vector) -> int | None:
    crossed = (lower > upper) | (lower >= INFINITY) | (upper <= -INFINITY)
    return int(crossed.argmax()) if crossed.any() else None
