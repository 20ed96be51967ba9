"""Branching on simplices, with any relaxation and any subdivision rule."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.shrinking import shrink
from anytime_sbb.methods.simplicial.simplex import Simplex, Split
from anytime_sbb.model.terms.gateway import not_concave, show
from anytime_sbb.model.terms.sampling import dips
from anytime_sbb.search import records
from anytime_sbb.search.nodes import Node
from anytime_sbb.search.tree import Brancher


class Relaxed(NamedTuple):
    """What a relaxation found on one simplex."""

    bound: float
    x: Vector | None = None
    """Its solution ω."""
    is_vertex: bool = False
    """Whether x is the vertex that the working polytope now stands on."""
    weights: Vector | None = None
    """The barycentric coordinates, in this simplex, of the point to subdivide around."""
    basis: bytes = b""


class Relaxation(Protocol):
    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed: ...


Rule = Callable[[Simplex, Vector | None, int], Split | None]
"""Chooses the split of a simplex from the relaxation's weights and the depth."""


class SimplicialBrancher(Brancher):
    record, saved = records.ON_START, ("outer",)

    def __init__(
        self,
        outer: FirstSimplex,
        relaxation: Relaxation,
        rule: Rule,
        *,
        local_search: bool = True,
        tighten: bool = False,
    ) -> None:
        self._tighten = tighten
        self.outer = outer
        self._run = outer.run
        self._relaxation = relaxation
        self._rule = rule
        self._local_search = local_search

    def root(self) -> Node:
        if self._local_search or self._tighten:
            self.outer.start.search_first()
        self.outer.require()
        if self._tighten:
            shrink(self.outer, local_search=self._local_search)
        return self._evaluate(Simplex.first(self.outer.values), None, 0)

    def children(self, node: Node, first: int) -> Iterator[Node]:
        assert node.plan is not None
        simplex = Simplex.of(node, self.outer.values)
        split = Split.from_plan(node.plan)
        point = simplex.point(split)
        node.plan[0] = value = self.outer.underestimate(point)
        if self._run.model.term.black_box:
            self._check_concavity(simplex, split, point, value)
        for slot in split.slots[first:].tolist():
            yield self._evaluate(simplex.replace(slot, point, value), node, slot)

    def _evaluate(self, simplex: Simplex, parent: Node | None, slot: int) -> Node:
        run = self._run
        relaxed = self._relaxation.solve(simplex, parent, slot)
        if relaxed.x is not None:
            self._try_point(relaxed.x, relaxed.bound, is_vertex=relaxed.is_vertex)
        node = Node(parent, slot, -math.inf if math.isnan(relaxed.bound) else relaxed.bound)
        if node.bound < run.cutoff and (split := self._rule(simplex, relaxed.weights, node.depth)):
            node.plan, node.basis = split.as_plan(), relaxed.basis
        return node

    def _try_point(self, x: Vector, bound: float, *, is_vertex: bool) -> None:
        if self._local_search and is_vertex:
            self.outer.start.multistart.search_from(x)
            return
        self._run.offer(x)
        if self._local_search and bound < self._run.cutoff:
            self.outer.start.multistart.search_near(x)

    def _check_concavity(self, simplex: Simplex, split: Split, point: Vector, value: float) -> None:
        chord = float(simplex.values[split.slots].dot(split.weights))
        magnitude = float(abs(self.outer.values).max()) + abs(value)
        if dips(value, chord, magnitude, self._run.model.term.typical_size):
            sign = self._run.model.sign
            here = f"it is {sign * value:.9g} at {show(self.outer.point(point))}"
            evidence = f"{here}, where its values at points around give {sign * chord:.9g}"
            raise not_concave(sign, "the objective", evidence)
