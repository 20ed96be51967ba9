"""`heuristics.iterated_search` as a method."""

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Search
from heuristics.iterated_search import IteratedSearch

_WORK_PER_STEP = 2e-4


class VertexSearch(Search):
    saved = ("_enclosure", "_needs_bound")

    def __init__(self, enclosure: Enclosure, *, with_bound: bool = False) -> None:
        self._needs_bound = with_bound
        self._enclosure = enclosure
        self._run = run = enclosure.run
        self._search = IteratedSearch(RunLandscape(run, run.polytope), run.rng)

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
