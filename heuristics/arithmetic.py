"""Floating-point arithmetic beside infinite limits, here and in the solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

ON_INVALID: Any = "ignore"
"""What NumPy does when an operation makes a NaN. The tests and the audit let it raise."""


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Overflow and division by zero are meant: they give the infinite limits. A NaN never is."""
    with np.errstate(all="ignore", invalid=ON_INVALID):
        yield


def quotient(above: Any, below: Any, where: Any, otherwise: float = 0.0) -> Any:
    """above / below, computed only `where` that has a meaning."""
    return np.divide(above, below, out=np.full(where.shape, otherwise), where=where)


def product(factors: Any, limits: Any) -> Any:
    """factors·limits, in which zero times an infinite limit is zero."""
    return factors * np.where(factors == 0, 0.0, limits)


def slope_between(left: Any, right: Any, at_left: Any, at_right: Any) -> Any:
    """Of chords that only steer. It is zero where the ends coincide, or a value is not finite."""
    has_slope = (left != right) & np.isfinite(at_left) & np.isfinite(at_right)
    return quotient(at_right - np.where(has_slope, at_left, 0), right - left, has_slope)
