"""The convex envelope on the simplex itself: Q(Δ) of Kuno and Shiguro, Π(S) of Kuno (2018)."""

from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.backends import open_polytope, with_rows
from anytime_sbb.lp.polytope import Polytope, Region, Status, pack_basis, unpack_basis
from anytime_sbb.methods.simplicial.brancher import Relaxed
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.simplex import Simplex
from anytime_sbb.methods.simplicial.vertex_region import VertexRegion
from anytime_sbb.rounding import sum_below
from anytime_sbb.search.nodes import Node
from anytime_sbb.tolerances import LAST_DIGITS


class EnvelopeRelaxation:
    """Minimize Σ λ_j·f(v_j) over the feasible points Σ λ_j·v_j, with λ ≥ 0 and Σλ = 1.

    A child differs from its parent in one column, and its LP starts from the parent's basis.
    """

    def __init__(self, outer: FirstSimplex, *, warm_from_parent: bool = True) -> None:
        self._warm_from_parent = warm_from_parent
        self._outer = outer
        self._run = outer.run

    @cached_property
    def _vertices(self) -> VertexRegion:
        return VertexRegion(self._outer)

    @cached_property
    def _region(self) -> Region:
        region = self._vertices.region
        total = np.zeros((1, region.matrix.shape[1]))
        total[0, : len(self._outer.values)] = 1
        # This limit on λ never binds, but lets the bound charge every rounding error to a finite range.
        upper = region.upper.copy()
        upper[: len(self._outer.values)] = 2
        return with_rows(region._replace(upper=upper), total, np.ones(1), np.ones(1))

    @cached_property
    def _polytope(self) -> Polytope:
        return open_polytope(self._region, self._run.meter)

    @cached_property
    def _linear_costs(self) -> tuple[Vector, Vector, float]:
        """cᵀx as a function of the first simplex's λ, of the other columns, and a constant."""
        model, outer = self._run.model, self._outer
        on_y = model.linear[model.variables]
        constant = sum_below(on_y * outer.origin, model.offset)
        return np.append(on_y * outer.lengths, 0), model.linear[self._vertices.linear], constant

    def _prepare_extra_columns(self, parent: Node | None) -> Vector:
        """The costs of the columns that a subclass adds."""
        return np.zeros(0)

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        polytope, size = self._polytope, len(simplex.values)
        on_corners, on_linear, constant = self._linear_costs
        values = simplex.values + simplex.heights(on_corners)
        values -= LAST_DIGITS * (abs(simplex.values) + simplex.heights(abs(on_corners)))
        # Σλ = 1, so a common part of the values is a constant. In the LP it would only cost digits.
        least = float(values.min())
        cost = np.concatenate((values - least, on_linear, self._prepare_extra_columns(parent)))
        polytope.mix_columns(simplex.slots, simplex.moved)
        if self._warm_from_parent and parent is not None and parent.basis:
            polytope.load_basis(unpack_basis(parent.basis, polytope.n + polytope.m))
        solution = polytope.minimize(cost)
        if solution.status == Status.UNBOUNDED and parent is None:
            self._outer.bound_by_envelope()  # Its LP finds the ray in the model's own terms.
        if solution.status != Status.OPTIMAL:
            return Relaxed(solution.bound)
        weights = solution.x[:size] / solution.x[:size].sum()
        x = self._vertices.point(simplex.combine(weights), solution.x[size : size + len(on_linear)])
        basis = pack_basis(polytope.basis())
        return Relaxed(sum_below(solution.bound, least, constant), x, weights=weights, basis=basis)
