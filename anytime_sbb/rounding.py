"""Charges rounding to a bound where it arises."""

import math
from typing import Any

import numpy as np

from anytime_sbb.tolerances import LAST_DIGITS, WIDE


def sum_below(*terms: Any) -> float:
    """The sum of numbers and arrays, less what rounding may have added to them. Never NaN."""
    total = size = 0.0
    for term in terms:
        is_array = isinstance(term, np.ndarray)
        total += float(term.sum() if is_array else term)
        size += float(abs(term).sum() if is_array else abs(term))
    if math.isfinite(total):
        return total - LAST_DIGITS * size
    return total if total > 0 else -math.inf


def is_wide(limits: Any, units: Any) -> Any:
    """Which limits are infinite, or so far out that they may only stand for "no limit"."""
    return abs(limits) > WIDE * units
