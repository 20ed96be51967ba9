"""P′(S) and the extended ω-subdivision point of Kuno (2018)."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.lp.polytope import pack_basis, unpack_basis
from anytime_sbb.methods.simplicial.brancher import Relaxed
from anytime_sbb.methods.simplicial.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.simplex import Simplex, Split
from anytime_sbb.methods.simplicial.tangent_relaxation import solve_with_slope
from anytime_sbb.search.nodes import Node

_REMEMBERED = 32


class Inverse(NamedTuple):
    """W of equation (8), which maps a point to its barycentric coordinates in a simplex.

    In the coordinates of the first simplex it is the identity, but for the block of `slots`.
    """

    slots: Indices
    block: Matrix

    @classmethod
    def identity(cls) -> "Inverse":
        return cls(np.zeros(0, np.int64), np.zeros((0, 0)))

    def after(self, split: Split, slot: int) -> "Inverse":
        """The O(n²) update (8) for the child with the split's point in `slot`."""
        places = {known: place for place, known in enumerate(self.slots.tolist())}
        rows = [places.setdefault(member, len(places)) for member in split.slots.tolist()]
        block = np.eye(len(places))
        block[: len(self.slots), : len(self.slots)] = self.block
        pivot_row = block[places[slot]] / split.weights[rows.index(places[slot])]
        block[rows] -= split.weights[:, None] * pivot_row
        block[places[slot]] = pivot_row
        return Inverse(np.array(list(places)), block)

    def envelope(self, values: Vector) -> Vector:
        """System (6): the affine function with these values at the vertices, at the first corners."""
        heights = values.copy()
        heights[self.slots] = (values[self.slots] - values[-1]) @ self.block + values[-1]
        return heights

    def coordinates(self, point: Vector) -> Vector:
        """μ of system (9)."""
        weights = point.copy()
        weights[self.slots] = self.block @ point[self.slots]
        return weights


def extended_weights(coordinates: Vector) -> Vector:
    """λ′ of equation (10). The subdivision point (11) has these weights, and lies in the simplex."""
    positive = np.maximum(coordinates, 0)
    return positive / positive.sum()


class ExtendedRelaxation:
    """Minimize the convex envelope on S over the whole polytope, so that only the cost changes.

    When a single weight is positive, Proposition 3.1 says that f(ω′) is at most the bound, so the
    node closes as soon as ω′ has been offered as an incumbent.

    The envelope of a sliver is wild outside it, and following it breeds thinner slivers. So a child
    whose bound is worse than its parent's is bounded, and subdivided, by Π(S) instead.
    """

    def __init__(self, outer: FirstSimplex) -> None:
        self._outer = outer
        self._guard = EnvelopeRelaxation(outer, warm_from_parent=False)
        self._inverses: dict[Node, Inverse] = {}

    def _inverse_of(self, node: Node) -> Inverse:
        """Updated from the nearest ancestor that is remembered, which is mostly the parent."""
        lineage = []
        while node not in self._inverses and node.parent is not None:
            lineage.append(node)
            node = node.parent
        inverse = self._inverses.pop(node, None) or Inverse.identity()
        self._inverses[node] = inverse
        for descendant in reversed(lineage):
            inverse = _child_inverse(inverse, node, descendant.slot)
            self._inverses[node := descendant] = inverse
            if len(self._inverses) > _REMEMBERED:
                del self._inverses[next(iter(self._inverses))]
        return inverse

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        outer, polytope = self._outer, self._outer.start.polytope
        inverse = Inverse.identity()
        if parent is not None:
            inverse = _child_inverse(self._inverse_of(parent), parent, slot)
            if parent.basis:
                polytope.load_basis(unpack_basis(parent.basis, polytope.n + polytope.m))
        heights = inverse.envelope(simplex.values)
        slope = (heights[:-1] - heights[-1]) / outer.lengths
        if not np.isfinite(slope).all():
            return self._guard.solve(simplex, parent, slot)
        relaxed = solve_with_slope(outer, simplex, slope)
        basis = pack_basis(polytope.basis())
        if relaxed.x is None or (parent is not None and relaxed.bound < parent.bound):
            return self._guard.solve(simplex, parent, slot)._replace(basis=basis)
        weights = extended_weights(inverse.coordinates(outer.weights(relaxed.x)))
        return relaxed._replace(weights=weights, basis=basis)


def _child_inverse(inverse: Inverse, parent: Node, slot: int) -> Inverse:
    assert parent.plan is not None
    return inverse.after(Split.from_plan(parent.plan), slot)
