"""Searches that follow one another."""

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.state import State


class TwoStages(Search):
    """Passes everything on to the stage that is current."""

    def __init__(self, first: Search, second: Search) -> None:
        self.current = first
        self._second = second

    def _move_on(self) -> None:
        if self.current is not self._second:
            self.current.close()
            self.current = self._second

    def start(self) -> None:
        self.current.start()

    def step(self) -> None:
        self.current.step()

    def close(self) -> None:
        self.current.close()

    def shareable(self) -> list[tuple[Search, float]]:
        return self.current.shareable()

    def state(self) -> State:
        stage = "second" if self.current is self._second else "first"
        return super().state() | {stage: self.current.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        if "second" in state:
            self._move_on()
        self.current.restore(state["second" if "second" in state else "first"])

    @property
    def exhausted(self) -> bool:
        return self.current.exhausted

    @property
    def nbytes(self) -> int:
        return self.current.nbytes

    @property
    def proves(self) -> bool:
        return self.current.proves


class WithOpening(TwoStages):
    """A number of iterations of one search, for an incumbent, and then the main one."""

    saved = ("_left",)

    def __init__(self, opening: Search, iterations: int, main: Search) -> None:
        super().__init__(opening, main)
        self._left = iterations

    def start(self) -> None:
        if self._left <= 0 or self.current.exhausted:
            self._move_on()
        self.current.start()

    def step(self) -> None:
        self.current.step()
        self._left -= 1


class UntilExhausted(TwoStages):
    """One search, and another if the first runs out of means."""

    def start(self) -> None:
        self.current.start()
        if self.current.exhausted:
            self._move_on()
            self.current.start()


class WithFallback(TwoStages):
    """An exact search, which gives way to a heuristic if it turns out that it can prove no bound."""

    def __init__(self, run: Run, exact: Search, heuristic: Search) -> None:
        super().__init__(exact, heuristic)
        self._run = run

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
        self._move_on()
        self.current.start()
