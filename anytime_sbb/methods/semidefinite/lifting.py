"""Writes a quadratic problem in the products of its slacks."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.rounding import is_wide
from anytime_sbb.tolerances import ABSOLUTE, LAST_DIGITS, MARGIN, STEEP_STEP

MOST_SLACKS = 1200

# On a range this many times its width from zero, rounding could pass for one more equality.
_FARTHEST = 1e5


class Lifted(NamedTuple):
    """Every feasible point has slacks s = basis @ r in [0, 1], and objective·scale = sᵀ·cost·s."""

    basis: Matrix
    cost: Matrix
    scale: float
    to_x: Matrix
    total: Vector
    """Σs as a function of (1, x)."""


def count_slacks(model: Model) -> int:
    open_range = model.lower < model.upper
    sides = (open_range & ~is_wide(np.array([model.lower, model.upper]), model.units)).sum()
    return max(int(sides), model.n) + 1


def lift(
    model: Model, least: Vector, most: Vector, cuts: Matrix, reference: float
) -> Lifted | None:
    """None if the polytope is unbounded, or too badly conditioned to trust the result.

    Each row of `cuts` is one more slack, as a function of (1, x).
    """
    if not np.isfinite(most - least).all():
        return None
    n, term = model.n, model.term
    assert isinstance(term, QuadraticTerm)
    rows = np.vstack([np.eye(n), model.matrix.toarray()])
    sizes = np.maximum(abs(least), abs(most))
    is_fixed = most - least <= np.minimum(MARGIN * model.units, ABSOLUTE) + 10 * LAST_DIGITS * sizes
    if (sizes > _FARTHEST * (most - least))[~is_fixed].any():
        return None
    widths = np.where(is_fixed, model.units, most - least)
    above_least = np.column_stack([-least, rows]) / widths[:, None]
    below_most = np.column_stack([most, -rows]) / widths[:, None]
    near = STEEP_STEP * model.units
    is_low, is_high = least <= model.lower + near, most >= model.upper - near
    sides = above_least[~is_fixed & is_low], below_most[~is_fixed & is_high]
    slacks = np.vstack([np.eye(1, n + 1), *sides, cuts])
    if len(slacks) - len(cuts) > MOST_SLACKS:
        return None
    # (1, x) in coordinates in which the polytope's box is the unit cube.
    from_cube = np.diag(np.append(1, widths[:n]))
    from_cube[1:, 0] = least[:n]
    equalities = above_least[is_fixed] @ from_cube
    hull = from_cube @ linalg.null_space(equalities, rcond=MARGIN) if is_fixed.any() else from_cube
    basis, singular, turn = np.linalg.svd(slacks @ hull, full_matrices=False)
    if len(singular) < max(hull.shape[1], 2) or singular[-1] < STEEP_STEP * singular[0]:
        return None
    to_point = hull @ (turn.T / singular) @ basis.T

    objective = np.zeros((n + 1, n + 1))
    objective[np.ix_(model.variables + 1, model.variables + 1)] = term.form.Q.toarray() / 2
    objective[0, 1:] = objective[1:, 0] = model.cost(term.form.linear) / 2
    objective[0, 0] = model.offset + term.form.constant - reference
    cost = to_point.T @ objective @ to_point
    scale = 1 / (float(np.linalg.norm(cost)) or 1.0)
    return Lifted(basis, scale * (cost + cost.T) / 2, scale, to_point[1:], slacks.sum(axis=0))
