"""Searches that follow one another."""

from collections.abc import Callable
from typing import Literal

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search import records
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.state import State


class Delegating(Search):
    """Passes everything on to the search that is current."""

    current: Search

    def step(self) -> None:
        self.current.step()

    def close(self) -> None:
        self.current.close()

    def shareable(self) -> list[tuple[Search, float]]:
        return self.current.shareable()

    @property
    def weakness(self) -> str:
        return self.current.weakness

    @property
    def exhausted(self) -> bool:
        return self.current.exhausted

    @property
    def nbytes(self) -> int:
        return self.current.nbytes

    @property
    def proves(self) -> bool:
        return self.current.proves


class Stages(Delegating):
    """One search and then another: after so many iterations, once the first is exhausted, or once
    it turns out that the first can prove no bound.
    """

    def __init__(
        self, run: Run, first: Search, second: Search, until: int | Literal["exhausted", "no bound"]
    ) -> None:
        self._run, self.current, self._second, self._until = run, first, second, until
        self._left = until if isinstance(until, int) else None

    def _move_on(self) -> None:
        if self.current is not self._second:
            self.current.close()
            self.current = self._second

    def _attempt(self, call: Callable[[], None]) -> None:
        try:
            call()
        except NoBound as reason:
            if self._until != "no bound":
                raise
            self._run.note_obstacle(str(reason))
            self._move_on()
            self.current.start()

    def start(self) -> None:
        if self._left is not None and self._left <= 0:
            self._move_on()
        self._attempt(self.current.start)
        if self._until != "no bound" and self.current.exhausted:
            self._move_on()
            self.current.start()

    def step(self) -> None:
        self._attempt(self.current.step)
        if self._left is not None:
            self._left -= 1

    def state(self) -> State:
        own, is_second = self.current.state(), self.current is self._second
        return records.STAGES.pack(*((None, own) if is_second else (own, None)), self._left)

    def restore(self, state: State) -> None:
        first, second, self._left = records.STAGES.unpack(state)
        if second is not None:
            self._move_on()
        self.current.restore(first if second is None else second)
