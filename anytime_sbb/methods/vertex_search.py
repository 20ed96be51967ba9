"""`heuristics.iterated_search` as a method."""

from functools import cached_property

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Search
from heuristics.iterated_search import IteratedSearch

_WORK_PER_STEP = 2e-4


class VertexSearch(Search):
    saved = ("_enclosure", "_needs_bound")

    def __init__(
        self, enclosure: Enclosure, *, with_bound: bool = False, apart: bool = False
    ) -> None:
        """A search `apart` leaves the run's polytope where it stands."""
        self._needs_bound = with_bound
        self._enclosure = enclosure
        self._run = enclosure.run
        self._apart = apart

    @cached_property
    def _search(self) -> IteratedSearch:
        run, polytope = self._run, self._run.polytope
        if self._apart:
            polytope = run.new_polytope()
            polytope.load_basis(run.polytope.basis())
        return IteratedSearch(RunLandscape(run, polytope), run.rng)

    def start(self) -> None:
        self._enclosure.search_first()
        if self._needs_bound:
            self._enclosure.bound_by_envelope()
            self._needs_bound = False

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]

    def step(self) -> None:
        assert self._run.x is not None
        self._run.meter.work += _WORK_PER_STEP
        self._search.step(self._run.x, self._run.value)
