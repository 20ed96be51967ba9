"""A hash of a problem's data, by which stored work knows what it belongs to.

Files hold these hashes, so what goes into one must never change.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from anytime_sbb.arrays import Sparse
from anytime_sbb.model.statement.composites import Composite, OfImage
from anytime_sbb.model.statement.library_costs import Cost, atoms_of
from anytime_sbb.model.statement.objectives import Function, Objective, Quadratic, Separable, Sum
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.statement.tiers import Tiers, pieces_of


def fingerprint(problem: Problem, *, with_pairs: bool = True) -> str:
    """Names do not count. Of a plain function, only which variables it takes does.

    Older formats leave out the pairs of variables that exclude each other.
    """
    c = problem.objective.c
    limits = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    parts = [[problem.sense == "max"], *_matrix(problem.matrix), *limits]
    parts += [np.zeros(problem.n) if c is None else c, *_nonlinear(problem.objective)]
    parts += [problem.integrality] * bool(problem.integrality.any())
    parts += [[6], problem.exclusive_pairs] * bool(with_pairs and len(problem.exclusive_pairs))
    digest = hashlib.sha256()
    for part in parts:
        numbers = np.asarray(part, dtype=np.float64).ravel() + 0.0  # No negative zero.
        digest.update(len(numbers).to_bytes(8, "little") + numbers.astype("<f8").tobytes())
    return digest.hexdigest()


def _matrix(matrix: Sparse) -> list[Any]:
    matrix = matrix.sorted_indices()
    matrix.eliminate_zeros()
    return [matrix.shape, matrix.indptr, matrix.indices, matrix.data]


def _nonlinear(objective: Objective) -> Iterator[Any]:
    if isinstance(objective, Quadratic):
        yield from ([0, objective.offset], *_matrix(objective.Q))
    elif isinstance(objective, Separable):
        atoms = [(j, *atom) for j, cost in objective.costs.items() for atom in _atoms(cost)]
        yield from ([1], atoms)
    elif isinstance(objective, Function):
        yield from ([2], [-1] if objective.variables is None else objective.variables)
    elif isinstance(objective, Sum):
        for factor, part in objective.parts:
            yield from [[3, factor]] * (factor != 1)
            yield from _nonlinear(part)
        yield from [[4, objective.offset]] * (objective.offset != 0)
    elif isinstance(objective, OfImage):
        yield from ([5], *_matrix(objective.M), objective.v)
        if isinstance(objective, Composite):
            yield [] if objective.outer.c is None else objective.outer.c
            yield from _nonlinear(objective.outer)
        else:
            yield from ([getattr(objective, "ord", 0)], getattr(objective, "groups", []))


def _atoms(cost: Any) -> list[tuple[float, ...]]:
    if isinstance(cost, Tiers):
        return [row for *ends, own in pieces_of(cost) for row in [(-2, *ends), *_atoms(own)]]
    return [*sorted(atoms_of(cost))] if isinstance(cost, Cost) else [(-1, 0, 0)]
