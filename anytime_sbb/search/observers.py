"""Tells the user's callback and the progress display how a run stands."""

from collections.abc import Callable

from anytime_sbb.search.progress import Progress
from anytime_sbb.search.result import Result
from anytime_sbb.search.settings import Settings

_CALLBACK_SECONDS = 0.5
_DISPLAY_SECONDS = 0.1


class Observers:
    """Lives for one call of `run`. Times are readings of one clock."""

    def __init__(self, settings: Settings, snapshot: Callable[[], Result]) -> None:
        self._callback = settings.callback
        self._display = Progress() if settings.disp else None
        self._snapshot = snapshot

    def start(self, now: float, deadline: float) -> None:
        self._deadline = deadline
        self._callback_due = now + _CALLBACK_SECONDS
        self._display_due = now + _DISPLAY_SECONDS

    def notify(self, now: float, *, new_incumbent: bool = False) -> bool:
        """Call whoever is due. Returns whether the callback asks to stop."""
        if self._display is not None and now >= self._display_due:
            self._display_due = now + _DISPLAY_SECONDS
            self._display.update(self._snapshot(), self._deadline - now)
        if self._callback is not None and (new_incumbent or now >= self._callback_due):
            self._callback_due = now + _CALLBACK_SECONDS
            try:
                self._callback(self._snapshot())
            except StopIteration:
                return True
        return False

    def close(self, result: Result) -> None:
        if self._display is not None:
            self._display.close(result)
