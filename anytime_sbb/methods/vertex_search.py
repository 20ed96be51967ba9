"""`heuristics.iterated_search` as a search."""

from typing import ClassVar

from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.methods.start import Start
from anytime_sbb.search import records
from anytime_sbb.search.landscape import RunLandscape
from heuristics.iterated_search import IteratedSearch

_WORK_PER_STEP = 2e-4


class VertexSearch(HeuristicSearch[IteratedSearch]):
    """A search `apart` has a polytope of its own, and so leaves the run's where it stands."""

    record = records.ON_START
    saved: ClassVar[tuple[str, ...]] = ("_start",)

    def __init__(self, start: Start, *, apart: bool = False) -> None:
        super().__init__(self._new_search, self._kick)
        self._start, self._run, self._apart = start, start.run, apart

    def _new_search(self) -> IteratedSearch:
        run, polytope = self._run, self._run.polytope
        if self._apart:
            polytope = run.new_polytope()
            polytope.load_basis(run.polytope.basis())
        return IteratedSearch(RunLandscape(run, polytope), run.rng)

    def start(self) -> None:
        self._start.search_first()

    def _kick(self, search: IteratedSearch) -> None:
        assert self._run.x is not None
        self._run.meter.work += _WORK_PER_STEP
        search.step(self._run.x, self._run.value)
