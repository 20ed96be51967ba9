"""R(Δ) of Kuno and Shiguro (2007), section 3.1."""

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.polytope import Status
from anytime_sbb.methods.simplicial.brancher import Relaxed
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.simplex import Simplex
from anytime_sbb.rounding import sum_below
from anytime_sbb.search.nodes import Node
from anytime_sbb.tolerances import DUAL, LAST_DIGITS

_STEEP = 1e3


class TangentRelaxation:
    """Minimize ∇f(u)·y + δ over the whole polytope, for the centroid u of the simplex.

    δ = min(f(v) − ∇f(u)·v) over the vertices v, equation (3). That makes the bound valid for any
    slope at all, so a kink or a finite difference costs only tightness.
    """

    def __init__(self, outer: FirstSimplex) -> None:
        self._outer = outer
        self._term = outer.run.model.term

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        size = len(simplex.values)
        centroid = simplex.combine(np.full(size, 1 / size))
        slope = self._term.slope(self._outer.point(centroid))
        if (jumps := self._term.jumps()) is not None:
            slope += self._spread(jumps, simplex)
        return solve_with_slope(self._outer, simplex, slope)

    def _spread(self, jumps: Vector, simplex: Simplex) -> Vector:
        """A fixed charge as a slope across the simplex; no gradient would ever account for it."""
        outer = self._outer
        unmoved = np.ones(len(simplex.values))
        unmoved[simplex.slots] = 0
        highest = np.maximum(unmoved, simplex.moved.max(axis=0, initial=0))
        touches_zero = (unmoved.sum() > unmoved) | (simplex.moved == 0).any(axis=0)
        applies = (touches_zero & (highest > 0))[:-1] & (outer.origin == 0)
        return np.where(applies, jumps / (outer.lengths * highest[:-1]), 0)


def solve_with_slope(outer: FirstSimplex, simplex: Simplex, slope: Vector) -> Relaxed:
    """Minimize, over the polytope, the highest plane of this slope that stays below the vertices."""
    run = outer.run
    linear = np.zeros(len(simplex.values))
    linear[:-1] = slope * outer.lengths
    heights = simplex.heights(linear)
    rounding = LAST_DIGITS * (abs(simplex.values) + simplex.heights(abs(linear)))
    shift = sum_below((simplex.values - heights - rounding).min(), -slope * outer.origin)
    # The slope of a sliver can be so steep that rounding in the LP outweighs the objective.
    steepness = float(abs(linear).max())
    if steepness > _STEEP * (abs(outer.values).max() + abs(run.value)):
        shift -= DUAL * (steepness + abs(slope).dot(abs(outer.origin)))
    solution = run.inspect(outer.start.polytope.minimize(run.model.cost(slope)))
    if solution.status != Status.OPTIMAL:
        return Relaxed(-np.inf)
    return Relaxed(sum_below(solution.bound, shift, run.model.offset), solution.x, is_vertex=True)
