"""Searches that follow one another."""

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search.run import Run, Search


class Stages(Search):
    """Passes everything on to the stage that is current."""

    current: Search

    def start(self) -> None:
        self.current.start()

    def step(self) -> None:
        self.current.step()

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


class WithOpening(Stages):
    """A number of iterations of one search, for an incumbent, and then the main one."""

    def __init__(self, opening: Search, iterations: int, main: Search) -> None:
        self.current = opening
        self._left = iterations
        self._main = main

    def step(self) -> None:
        self.current.step()
        self._left -= 1
        if self.current is not self._main and (self._left <= 0 or self.current.exhausted):
            self.current.close()
            self.current = self._main


class UntilExhausted(Stages):
    """One search, and another if the first runs out of means."""

    def __init__(self, first: Search, second: Search) -> None:
        self.current = first
        self._second = second

    def start(self) -> None:
        self.current.start()
        if self.current.exhausted and self.current is not self._second:
            self.current.close()
            self.current = self._second
            self.current.start()


class WithFallback(Stages):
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
