"""Bounds for the variables that stand for entries of Ax + b, which keep their costs defined."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from anytime_sbb.arrays import Sparse, Vector
from anytime_sbb.background.errands import in_batches
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.lift import Lift
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.model.standard.propagation import activity_range
from anytime_sbb.model.statement.library_costs import Cost, atoms_of
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.atoms import edge_of_domain
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN, ROUNDING
from heuristics.compiled.cost_table import POWER


def enclosing_bounds(problem: Problem) -> tuple[Vector, Vector]:
    """The bounds, widened to zero for semi-continuous variables."""
    may_be_zero = problem.integrality >= 2
    lower = np.where(may_be_zero, np.minimum(problem.lower, 0), problem.lower)
    return lower, np.where(may_be_zero, np.maximum(problem.upper, 0), problem.upper)


def lifted_bounds(problem: Problem, lift: Lift) -> tuple[Vector, Vector]:
    """Of the problem's own variables and then the added ones, by interval arithmetic."""
    A, b = lift.added
    least, most = activity_range(A, *enclosing_bounds(problem))
    lower, upper = _shifted(least, b, -1.0), _shifted(most, b, 1.0)
    for k, sign in _signs_by_rows(problem, A, b):
        if lower[k] < 0 < upper[k]:
            (lower if sign > 0 else upper)[k] = 0.0
    return np.append(problem.lower, lower), np.append(problem.upper, upper)


def tighten_to_domains(lifted: Problem, lift: Lift, meter: Meter) -> None:
    """Where a bound lies outside a cost's domain, state one within it if an LP shows it to hold."""
    lower, upper = enclosing_bounds(lifted)
    limits = np.append(lower, lifted.row_lower), np.append(upper, lifted.row_upper)
    lp, lower, upper = LinearProgram(lifted.matrix, *limits, meter), lifted.lower, lifted.upper
    for j in sorted(lift.within_images):
        if not isinstance(cost := lift.costs[j], Cost) or lifted.integrality[j] >= 2:
            continue
        edge = max(map(edge_of_domain, atoms_of(cost)), default=-math.inf)
        has_pole = any(kind == POWER and b < 0 for kind, _, b in atoms_of(cost))
        if lower[j] > edge or edge == -math.inf or (lower[j] == edge == 0 and not has_pole):
            continue
        least, noise = lp.minimize(np.arange(lifted.n) == j)[0], MARGIN * (1 + abs(edge))
        if least == math.inf:  # The region is empty, and stays so at any bounds within the domain.
            lower[j] = upper[j] = edge + 1
        elif least >= edge - noise:
            lower[j] = edge if least <= edge + noise else (edge + least) / 2
            upper[j] = max(upper[j], lower[j])


def _shifted(ends: Vector, shift: Vector, outward: float) -> Vector:
    """The ends of a range after a shift. One that is zero but for rounding is zero."""
    rounding = ROUNDING * abs(shift)
    return np.where(abs(ends + shift) <= rounding, 0.0, ends + shift + outward * rounding)


def _signs_by_rows(problem: Problem, A: Sparse, b: Vector) -> Iterator[tuple[int, float]]:
    """The entries of Ax + b that a row keeps on one side of zero, being a multiple of them.

    That is how a user states the domain of a plain function, and only a bound holds it exactly.
    """
    if not len(b):
        return
    rows, entries = problem.matrix, defaultdict(list)
    for k in in_batches(np.flatnonzero(np.diff(A.indptr)).tolist()):
        entries[_direction(A, k)].append(k)
    has_length = np.isin(np.diff(rows.indptr), [size for size, *_ in entries])
    for i in in_batches(np.flatnonzero(has_length).tolist()):
        for k in entries.get(_direction(rows, i), []):
            own, row = (M.data[M.indptr[r] : M.indptr[r + 1]] for M, r in [(A, k), (rows, i)])
            factor = own[0] / row[0]
            if (abs(own - factor * row) <= LAST_DIGITS * abs(own)).all():
                for limit, side in [(problem.row_lower[i], 1.0), (problem.row_upper[i], -1.0)]:
                    if abs(factor * limit + b[k]) <= LAST_DIGITS * abs(b[k]):
                        yield k, side * factor


@np.errstate(all="ignore")
def _direction(matrix: Sparse, row: int) -> tuple[int, bytes, bytes]:
    """What the multiples of a row have in common."""
    part = slice(*matrix.indptr[row : row + 2])
    columns, data = matrix.indices[part].astype(np.int64), matrix.data[part]
    return len(data), columns.tobytes(), (data / data[0]).astype(np.float32).tobytes()
