"""Objectives of an image Mx + v, as the user states them. The constructors only check and copy."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from anytime_sbb.arrays import Sparse, Vector, absolute
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_matrix, as_vector
from anytime_sbb.model.statement.objectives import Objective, as_objective
from anytime_sbb.model.terms import outers
from anytime_sbb.tolerances import LAST_DIGITS


def image(M: Sparse, v: Vector, x: Vector) -> Vector:
    """Mx + v. What is only rounding becomes zero, which pays no fixed charge and has a root."""
    z = M @ x + v
    return np.where(abs(z) <= 4 * LAST_DIGITS * (absolute(M) @ abs(x) + abs(v)), 0.0, z)


class OfImage(Objective):
    """A function of Mx + v."""

    def __init__(self, M: Any, v: Any) -> None:
        super().__init__(None)
        self.M = as_matrix(M, "M")
        if 0 in self.M.shape:
            raise ModelError(f"M must have a row and a column, but has shape {self.M.shape}")
        rows = self.M.shape[0]
        self.v = np.zeros(rows) if v is None else as_vector(v, "v")
        if len(self.v) != rows:
            raise ModelError(f"M has {rows} rows, but v has {len(self.v)} entries")

    def _sizes(self) -> dict[str, int]:
        return {"M": self.M.shape[1]}


class Composite(OfImage):
    """outer(Mx + v), where `outer` is any objective or callable.

    The search uses the form of `outer`, and divides the image of x if that has fewer dimensions.
    """

    def __init__(self, outer: Any, M: Any, v: Any = None) -> None:
        super().__init__(M, v)
        self.outer, rows = as_objective(outer, "outer"), len(self.v)
        for name, size in self.outer._sizes().items():
            if size != rows:
                raise ModelError(
                    f"M has {rows} rows, but by its {name}, outer takes {size} numbers"
                )
        if (last := self.outer._last_index()) >= rows:
            raise ModelError(f"outer uses index {last}, but M has only {rows} rows")

    def _nonlinear(self, x: Vector) -> float:
        return self.outer(image(self.M, self.v, x))


class KnownForm(OfImage):
    """One whose outer function the solver knows."""

    _outer: outers.Outer

    def _nonlinear(self, x: Vector) -> float:
        return float(self._outer.values(self.M @ x + self.v))


class LogSumExp(KnownForm):
    """log Σ exp(Mx + v). It is convex: maximize it, or minimize its negative."""

    def __init__(self, M: Any, v: Any = None) -> None:
        super().__init__(M, v)
        self._outer = outers.SoftMaximum()


class Norm(KnownForm):
    """‖Mx + v‖, for `ord` 1, 2 or infinity. It is convex: maximize it, or minimize its negative."""

    def __init__(self, M: Any, v: Any = None, ord: float = 2) -> None:
        super().__init__(M, v)
        if not np.isscalar(ord) or ord not in (1, 2, math.inf):
            remedy = "state another norm as Composite(function, M, v)"
            raise ModelError(f"ord must be 1, 2 or math.inf, not {ord!r}; {remedy}")
        self.ord, self._outer = float(ord), outers.Length()

    def _nonlinear(self, x: Vector) -> float:
        return float(np.linalg.norm(self.M @ x + self.v, self.ord))


class SumOfMaxima(KnownForm):
    """Σ over groups of the largest entry of Mx + v in the group. It is convex.

    `groups` has a label for each row of M, such as [0, 0, 1, 1].
    """

    def __init__(self, M: Any, v: Any, groups: Any) -> None:
        super().__init__(M, v)
        if (labels := np.asarray(groups, dtype=object)).shape != self.v.shape:
            wanted = f"groups must give the group of each of the {len(self.v)} rows of M"
            raise ModelError(f"{wanted}, but has shape {labels.shape}")
        numbers: dict[Any, int] = {}
        for row, label in enumerate(labels.tolist()):
            if label is None or not isinstance(label, Hashable) or label != label:
                raise ModelError(f"groups[{row}] is {label}")
            numbers.setdefault(label, len(numbers))
        self.groups = np.array([numbers[label] for label in labels.tolist()], np.int64)
        self._outer = outers.Maxima(self.groups)
