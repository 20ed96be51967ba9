"""Searches that follow one another."""

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search.run import Run, Search


class WithFallback(Search):
    """An exact search, which gives way to a heuristic if it turns out that it can prove no bound."""

    def __init__(self, run: Run, exact: Search, heuristic: Search) -> None:
        self._run = run
        self._heuristic = heuristic
        self.current = exact

    def start(self) -> None:
        try:
            self.current.start()
        except NoBound as reason:
            self._give_way(reason)

    def step(self) -> None:
        try:
            self.current.step()
        except NoBound as reason:
            self._give_way(reason)

    def _give_way(self, reason: NoBound) -> None:
        self._run.note(str(reason))
        self.current = self._heuristic
        self.current.start()

    def close(self) -> None:
        self.current.close()

    @property
    def exhausted(self) -> bool:
        return self.current.exhausted

    @property
    def nbytes(self) -> int:
        return self.current.nbytes

    @property
    def proves(self) -> bool:
        return self.current.proves
