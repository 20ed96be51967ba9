"""Local search from many vertices, as `simplicial_ms` and `simplicial_bb` of Kuno and Shiguro do."""

import numpy as np

from heuristics.compiled.layouts import Vector
from heuristics.local_search import Visit, local_search
from heuristics.protocols import Landscape

_MOST_REMEMBERED = 50_000


class Multistart:
    """Runs `local_search` from each vertex that it is shown, but only once from the same one."""

    def __init__(self, land: Landscape) -> None:
        self._land = land
        self._seen: set[tuple[str, str]] = set()
        self._probe: Vector | None = None

    def search_from(self, x: Vector) -> None:
        """x is the vertex that the landscape stands on."""
        if self._probe is None:
            self._probe = np.sqrt(np.arange(2.0, len(x) + 2))
        value = self._land.value(x)
        fingerprint = f"{value:.11g}", f"{self._probe.dot(x):.11g}"
        if fingerprint not in self._seen:
            local_search(self._land, Visit(x, value))
            if len(self._seen) >= _MOST_REMEMBERED:
                self._seen.clear()
            self._seen.add(fingerprint)

    def search_near(self, point: Vector) -> None:
        """Start from the vertex that minimizes the linearization at any point."""
        self.search_from(self._land.minimize(self._land.slope(point)))
