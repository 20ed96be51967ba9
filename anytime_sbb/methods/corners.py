"""Settles a tiny problem by looking at all its vertices, which is quicker than setting up a tree."""

import itertools
import math
from functools import cache

import numpy as np

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import LAST_DIGITS, WIDE

MOST_SYSTEMS = 500
_MOST_MEMBERS = 30

# Planes of unit normals with a smaller determinant meet at a place that rounding leaves in doubt.
_CLEAR = 1e-5


def try_corners(run: Run) -> None:
    """Offer the best vertex and its bound, unless they are many or any is in doubt."""
    model = run.model
    if model.n + model.m > _MOST_MEMBERS or model.term.black_box or not run.model.is_concave:
        return
    if (found := _corners(model)) is None:
        return
    points, errors = found
    lows = model.term.lower_bounds_within(points[:, model.variables], errors[:, model.variables])
    if lows is not None:
        linear, charges = points @ model.linear + model.offset, errors @ abs(model.linear)
        bounds = lows + linear - charges - LAST_DIGITS * (abs(lows) + abs(model.offset))
        run.raise_bound(float(bounds.min()))
        run.offer_all(points[np.argsort(bounds)[: 1 if run.pool.size == 1 else None]])


def _corners(model: Model) -> tuple[Matrix, Matrix] | None:
    """Points among which each vertex has one, and how far from it each entry may be."""
    n, units = model.n, model.units
    sides = np.concatenate((model.lower, model.upper))
    is_plane = np.isfinite(sides)
    is_plane[len(units) :] &= model.lower < model.upper
    planes = is_plane.nonzero()[0]
    if not 0 < math.comb(len(planes), n) <= MOST_SYSTEMS:
        return None
    if not (reach := abs(np.array(model.ranges) / units[:n]).max()) <= WIDE:
        return None
    normals = np.concatenate((np.eye(n), model.matrix.toarray())) * units[:n]
    lengths = np.sqrt(np.vecdot(normals, normals)) + 1e-300
    normals /= lengths[:, None]
    members = planes % len(units)
    chosen = _subsets(len(planes), n)
    systems, levels = normals[members[chosen]], (sides[planes] / lengths[members])[chosen]
    sizes = abs(np.linalg.det(systems))
    if not (is_clear := sizes > _CLEAR).all():
        if np.linalg.svd(systems[~is_clear], compute_uv=False)[:, -1].max() > LAST_DIGITS:
            return None
        systems, levels, sizes = systems[is_clear], levels[is_clear], sizes[is_clear]
    points = np.linalg.solve(systems, levels[..., None])[..., 0]
    errors = (n * LAST_DIGITS * (reach + 1) / sizes)[:, None]
    activities, room = points @ normals.T, n * errors
    is_within = (activities + room >= model.lower / lengths) & (
        activities - room <= model.upper / lengths
    )
    if not (is_feasible := is_within.all(axis=1)).any():
        return None
    points, errors = points[is_feasible] * units[:n], errors[is_feasible] * units[:n]
    return _snapped(points, errors, *model.bounds), 2 * errors


def _snapped(points: Matrix, errors: Matrix, lower: Vector, upper: Vector) -> Matrix:
    """Onto a limit or a short decimal, where the error hides the difference."""
    short = np.rint(points * 1e6) / 1e6
    short = np.where(abs(short - points) <= errors, short, points)
    return np.where(
        points - errors <= lower, lower, np.where(points + errors >= upper, upper, short)
    )


@cache
def _subsets(count: int, size: int) -> np.ndarray:
    return np.array(list(itertools.combinations(range(count), size)))
