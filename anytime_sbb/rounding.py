"""Charges rounding to a bound where it arises."""

import math
from typing import Any

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.tolerances import LAST_DIGITS, SNAP, WIDE

# Python sums fewer numbers than this faster than NumPy does.
_SHORT = 40


def sum_below(*terms: Any) -> float:
    """The sum of numbers and arrays, less what rounding may have added to them. Never NaN."""
    total = size = 0.0
    for term in terms:
        if type(term) is not np.ndarray:
            total, size = total + float(term), size + abs(float(term))
        elif len(term) < _SHORT:
            listed = term.tolist()
            total, size = total + sum(listed), size + sum(map(abs, listed))
        else:
            total, size = total + float(term.sum()), size + float(abs(term).sum())
    if math.isfinite(total):
        return total - LAST_DIGITS * size
    return total if total > 0 else -math.inf


def is_wide(limits: Any, units: Any) -> Any:
    """Which limits are infinite, or so far out that they may only stand for "no limit"."""
    return abs(limits) > WIDE * units


def grain_of(numbers: np.ndarray) -> float:
    """Their greatest common divisor if all are whole, and else zero."""
    if abs(numbers).max(initial=0) > 2**52 or (numbers % 1).any():
        return 0.0
    return float(np.gcd.reduce(numbers.astype(np.int64)))


def without_dust(y: Vector, lower: Vector, upper: Vector, units: Vector) -> Vector | None:
    """y with zeros where only rounding is left, which may lie outside a domain. None if nowhere."""
    is_dust = (y != 0) & (abs(y) <= SNAP * units) & (lower < 0) & (upper > 0)
    return np.where(is_dust, 0.0, y) if is_dust.any() else None
