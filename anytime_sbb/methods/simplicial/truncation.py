"""Cuts off the far part of a region that is unbounded in nonlinear variables, keeping an optimum."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.backends import open_polytope, with_rows
from anytime_sbb.lp.polytope import Polytope, Region
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import INFINITY

_DEPTHS = 4.0 ** np.arange(16)


class Orthant(NamedTuple):
    """The points origin + steps·t with t ≥ 0, in the nonlinear variables."""

    origin: Vector
    steps: Vector

    def depth(self, model: Model, among: Vector | float = 1.0) -> tuple[Vector, float]:
        """(row, level) such that row·x − level is Σ among·t."""
        row = np.zeros(model.n)
        row[model.variables] = among / self.steps
        return row, float(row[model.variables] @ self.origin)


def truncate(run: Run, orthant: Orthant) -> Polytope:
    """A polytope that is bounded in the nonlinear variables, or `NoBound` naming one to bound.

    A concave function never falls faster than it does at infinity. So beyond a face Σt = depth it
    is at least its minimum on the face plus those far slopes, and an LP shows when that cannot
    beat the incumbent.
    """
    model, term = run.model, run.model.term
    origin, signs = orthant.origin, np.sign(orthant.steps)
    is_open, _ = _open_variables(run, run.polytope, orthant)
    rises = term.axis_underestimates(origin, INFINITY * signs * is_open) - term.underestimate(
        origin
    )
    if not np.isfinite(rises).all():
        raise NoBound.asks_for_bound(model.nonlinear_name(int(np.isfinite(rises).argmin())))
    far_slopes = signs * rises / INFINITY

    region = _without_surplus(run.region, model, is_open & (signs > 0), far_slopes)
    polytope = open_polytope(region, run.meter)
    is_open, closed_depth = _open_variables(run, polytope, orthant)
    if not is_open.any():
        return polytope

    far_slopes *= is_open
    row, level = orthant.depth(model, 1.0 * is_open)
    region = with_rows(region, row[None], np.array([-np.inf]), np.array([np.inf]))
    polytope = open_polytope(region, run.meter)
    for depth in _DEPTHS:
        polytope.set_bounds(np.append(region.lower[:-1], level + depth), region.upper)
        solution = run.inspect(polytope.minimize(model.cost(far_slopes)))
        if solution.bound == -math.inf:
            break
        run.offer(solution.x)
        face = _face_minimum(run, orthant, is_open, far_slopes, depth, closed_depth)
        if solution.bound + face + model.offset >= run.value:
            polytope.set_bounds(region.lower, np.append(region.upper[:-1], level + depth))
            return polytope
    raise NoBound.asks_for_bound(model.nonlinear_name(int(is_open.argmax())))


def _open_variables(run: Run, polytope: Polytope, orthant: Orthant) -> tuple[np.ndarray, float]:
    """Which nonlinear variables are unbounded, and the greatest Σt over the others."""
    is_open = np.zeros(len(orthant.steps), dtype=bool)
    while True:
        row, level = orthant.depth(run.model, 1.0 * ~is_open)
        solution = run.inspect(polytope.minimize(-row))
        if solution.bound > -math.inf:
            return is_open, -solution.bound - level
        moving = False if solution.ray is None else solution.ray[run.model.variables] != 0
        if not (moving & ~is_open).any():
            raise NoBound("the LP for the first simplex failed")
        is_open |= moving


def _without_surplus(region: Region, model: Model, among: np.ndarray, far_slopes: Vector) -> Region:
    """Cap each variable whose cost never falls at the most that any of its rows can ask of it."""
    n, entries = model.n, region.matrix.tocoo()
    rows, columns, a = entries.row, entries.col, entries.data
    least = np.bincount(rows, a * np.where(a > 0, region.lower[columns], region.upper[columns]))
    most = np.bincount(rows, a * np.where(a > 0, region.upper[columns], region.lower[columns]))
    side = np.where(a > 0, region.lower[n + rows], region.upper[n + rows])
    reached = np.where(a > 0, least[rows], most[rows])
    shortfall = np.subtract(side, reached, out=np.zeros(len(a)), where=np.isfinite(side)) / a
    needed = np.zeros(n)
    np.maximum.at(needed, columns, np.nan_to_num(shortfall, nan=np.inf, posinf=np.inf))
    capped = model.variables[among & (far_slopes + model.linear[model.variables] >= 0)]
    upper = region.upper.copy()
    capped = capped[np.isfinite(region.lower[capped])]
    upper[capped] = region.lower[capped] + needed[capped]
    return region._replace(upper=upper)


def _face_minimum(
    run: Run,
    orthant: Orthant,
    is_open: np.ndarray,
    far_slopes: Vector,
    depth: float,
    closed_depth: float,
) -> float:
    """The least term − far_slopes·y where the open variables have Σt = depth, over its corners."""
    model, (origin, steps) = run.model, orthant
    out = depth * steps * is_open
    underestimates = model.term.axis_underestimates(origin, out)
    if not is_open.all():
        for j in np.flatnonzero(is_open):
            run.meter.tick()
            base = origin + out * (np.arange(len(out)) == j)
            underestimates[j] = model.term.axis_underestimates(
                base, closed_depth * steps * ~is_open
            ).min()
    lowest = (underestimates - far_slopes * out)[is_open].min() - far_slopes @ origin
    return lowest if math.isfinite(lowest) else -math.inf
