"""The one adapter that makes a `Search` of a heuristic."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

from anytime_sbb.search.run import Search

H = TypeVar("H")


class HeuristicSearch(Search, Generic[H]):
    """The heuristic is made at its first use, and `advance` gives it one step. Workers can help."""

    def __init__(self, make: Callable[[], H], advance: Callable[[H], object]) -> None:
        self._make, self._advance = make, advance

    @cached_property
    def heuristic(self) -> H:
        return self._make()

    def step(self) -> None:
        self._advance(self.heuristic)

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]
