"""Counts the work of a run, and is where the lower layers ask whether to stop."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

from anytime_sbb.background.errands import Errand, in_batches

T = TypeVar("T")


class Meter:
    """The counters that all parts of one run share.

    `work` estimates seconds from the counts alone. Searches share a budget by it and not by the
    clock, which keeps a run repeatable.
    """

    def __init__(self) -> None:
        self.lps = 0
        self.pivots = 0
        self.evaluations = 0
        self.work = 0.0
        self.in_user_code = False
        self.tick: Callable[[], None] = never_stop
        """Raises when the run has to stop. Call it only where the work can be taken up again."""
        self.receipts: dict[tuple[int, float], float] = {}
        """What plain costs came to at accepted points, by the function's id and the amount."""
        self._errands: dict[Hashable, Errand[Any]] = {}

    def finish(self, key: Hashable, call: Callable[[], T], *, long: bool) -> T:
        """call(), as an `Errand` if it is `long`. After a stop, the same key takes it up again."""
        if not long:
            return call()
        if key not in self._errands or self._errands[key].is_lost:
            self._errands[key] = Errand(call)
        errand = self._errands.pop(key)  # Meanwhile, a call from within a tick gets its own.
        try:
            return errand.wait(self.tick)
        except BaseException:
            self._errands[key] = errand
            raise

    def ticking(self, items: Iterable[T]) -> Iterator[T]:
        return in_batches(items, self.tick)

    @property
    def has_errands(self) -> bool:
        return bool(self._errands)

    def abandon_errands(self) -> None:
        while self._errands:
            self._errands.popitem()[1].abandon()


def never_stop() -> None:
    pass
