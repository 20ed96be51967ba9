"""The best distinct points that a run has met."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.tolerances import PRIMAL, SNAP, STEEP_STEP

_UNDER_A_WHOLE = 0.25


class Entry(NamedTuple):
    value: float
    x: Vector
    key: Vector


class Pool:
    """Two points are the same if the user sees them differ only by the LPs' tolerances.

    Without discrete choices, all but the incumbent are vertices: any other point is only a blend.
    """

    def __init__(self, size: int, model: Model) -> None:
        self.size, self._model = size, model
        self.entries: list[Entry] = []
        self.changes = 0

    @property
    def threshold(self) -> float:
        """The value that a point has to beat. A pool of one needs only the incumbent."""
        if self.size == 1:
            return -math.inf
        return math.inf if len(self.entries) < self.size else self.entries[-1].value

    def add(self, x: Vector, value: float, *, is_best: bool) -> None:
        """The incumbent stays first, even if another point undercuts it by rounding."""
        if self.size == 1 or not (is_best or value < self.threshold):
            return
        x = x.copy()
        key = self._model.chain.deduplication_key(x)
        size = abs(key)
        tolerance = np.minimum(STEEP_STEP * size, np.maximum(_UNDER_A_WHOLE, SNAP * size))
        tolerance += PRIMAL * min(1.0, size.max())
        others = [each for each in self.entries if (abs(each.key - key) > tolerance).any()]
        if is_best:
            if others and others[0] is self.entries[0] and not self._is_alternative(others[0].x):
                del others[0]
            self.entries = [Entry(value, x, key), *others]
        elif len(others) == len(self.entries) > 0 and self._is_alternative(x):
            entry = Entry(max(value, others[0].value), x, key)
            bisect.insort(self.entries, entry, key=lambda each: each.value)
        else:
            return
        del self.entries[self.size :]
        self.changes += 1

    def _is_alternative(self, x: Vector) -> bool:
        return self._model.choices is not None or self._model.feasibility.is_vertex(x)

    def points(self) -> np.ndarray | None:
        return np.array([entry.x for entry in self.entries]) if self.entries else None
