"""`heuristics.iterated_search` as a search."""

from functools import cached_property
from typing import ClassVar

from anytime_sbb.methods.start import Start
from anytime_sbb.search import records
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Search
from heuristics.iterated_search import IteratedSearch

_WORK_PER_STEP = 2e-4


class VertexSearch(Search):
    """A search `apart` has a polytope of its own, and so leaves the run's where it stands."""

    record = records.ON_START
    saved: ClassVar[tuple[str, ...]] = ("_start",)

    def __init__(self, start: Start, *, apart: bool = False) -> None:
        self._start, self._run, self._apart = start, start.run, apart

    @cached_property
    def _search(self) -> IteratedSearch:
        run, polytope = self._run, self._run.polytope
        if self._apart:
            polytope = run.new_polytope()
            polytope.load_basis(run.polytope.basis())
        return IteratedSearch(RunLandscape(run, polytope), run.rng)

    def start(self) -> None:
        self._start.search_first()

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]

    def step(self) -> None:
        assert self._run.x is not None
        self._run.meter.work += _WORK_PER_STEP
        self._search.step(self._run.x, self._run.value)
