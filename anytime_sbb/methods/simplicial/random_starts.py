"""Heuristics that take a bound from the first simplex, and never divide it."""

from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.simplex import Simplex
from anytime_sbb.methods.simplicial.tangent_relaxation import solve_with_slope
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.search import records
from anytime_sbb.search.run import Search


class RandomStarts(Search):
    """`simplicial_ms`: linearize at a random point of the first simplex, and search from there.

    The paper drops δ. We keep it, since it turns each start's LP into a bound at no cost.
    """

    record, saved = records.ON_START, ("_outer",)

    def __init__(self, outer: FirstSimplex) -> None:
        self._outer = outer

    def start(self) -> None:
        self._outer.start.search_first()
        self._outer.prepare()
        self._outer.run.note_obstacle(self._outer.obstacle or "")

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]

    def step(self) -> None:
        outer, run = self._outer, self._outer.run
        weights = run.rng.standard_exponential(len(outer.origin) + 1)
        slope = run.model.term.slope(outer.point(weights / weights.sum()))
        relaxed = solve_with_slope(outer, Simplex.first(outer.values), slope)
        x = outer.start.polytope.point() if relaxed.x is None else relaxed.x
        outer.start.multistart.search_from(x)
        run.raise_bound(relaxed.bound)


class BoundedVertexSearch(VertexSearch):
    """The method `iterated_search`, whose bound is that of the first simplex's envelope."""

    record, saved = records.VERTEX_SEARCH, ("_outer", "_needs_bound")

    def __init__(self, outer: FirstSimplex) -> None:
        super().__init__(outer.start)
        self._outer, self._needs_bound = outer, True

    def start(self) -> None:
        super().start()
        if self._needs_bound:
            self._outer.bound_by_envelope()
            self._needs_bound = False
