"""Keeps Python's garbage collector away from a deadline, since a full pass cannot be cut short."""

import gc

_LEAST_SECONDS, _SECONDS_PER_ITEM = 0.3, 2e-5


class CollectionPause:
    """Covers the set-up, whose objects all stay, and the last `margin` seconds."""

    def __init__(self) -> None:
        self.margin = _LEAST_SECONDS
        self._is_mine = False

    def begin(self) -> None:
        self._is_mine |= gc.isenabled()
        gc.disable()

    def end(self) -> None:
        if self._is_mine:
            gc.enable()
        self._is_mine = False

    def end_if_time_allows(self, seconds_left: float, items: int) -> None:
        """A pass takes the longer, the more variables and pieces of tiers there are."""
        self.margin = _LEAST_SECONDS + _SECONDS_PER_ITEM * items
        if seconds_left > self.margin:
            self.end()
