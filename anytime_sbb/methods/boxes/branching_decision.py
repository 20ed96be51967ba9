"""Chooses the coordinate of a box to branch on, and the branching point."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.boxes.coordinates import Box, Coordinates
from anytime_sbb.tolerances import ABOVE_ZERO

# If no chord explains this share of a node's gap, rounding does, and branching cannot help.
_LEAST_ERROR = 1e-9

# Violations of discrete choices are weighted by at least this share of the gap.
_LEAST_VIOLATION_SHARE = 0.1


class BranchingDecision(NamedTuple):
    """The two children have z[coordinate] ≤ left_end and z[coordinate] ≥ right_start."""

    coordinate: int
    left_end: float
    right_start: float


def branch_on_largest_error(
    coordinates: Coordinates, box: Box, z: Vector, errors: Vector, gap: float
) -> BranchingDecision | None:
    """Branch on the coordinate with the highest score at the relaxation's solution z.

    The score is its chord's error, plus its violation of a discrete choice times the part of the
    gap that the chords' errors do not explain.
    """
    if coordinates.choices is None:
        k = int(errors.argmax())
        return _on_curve(coordinates, box, k, z[k]) if errors[k] > _LEAST_ERROR * gap else None
    (part, at), z = coordinates.choices, np.clip(z, *box)
    errors = np.where(np.isfinite(errors) & (box.lower < box.upper), np.maximum(errors, 0), 0)
    if math.isinf(gap):  # A first point is then worth more than a bound.
        gap = 10 * errors.sum() or 1.0
    scores = np.where(errors > _LEAST_ERROR * gap, errors, 0)
    scores[at] += max(gap - errors.sum(), _LEAST_VIOLATION_SHARE * gap) * part.violations(z[at])
    k = int(scores.argmax())
    if not scores[k] > 0:
        return None
    separation = _between_choices(coordinates, box, k, z)
    if separation and not _has_open_fixed_charge(coordinates, box, k):
        return separation
    return _on_curve(coordinates, box, k, z[k]) or separation


def branch_on_open_choice(coordinates: Coordinates, box: Box) -> BranchingDecision | None:
    """Branch on the widest undecided discrete variable, where no solution gives scores."""
    if coordinates.choices is None:
        return None
    part, at = coordinates.choices
    if not (is_open := part.undecided(box.lower[at], box.upper[at])).any():
        return None
    k = int(at[np.where(is_open, (box.upper - box.lower)[at] / part.choices.units, -1).argmax()])
    return _between_choices(
        coordinates, box, k, np.where(np.isinf(box.lower), np.minimum(box.upper, 0), box.lower)
    )


def _between_choices(
    coordinates: Coordinates, box: Box, k: int, z: Vector
) -> BranchingDecision | None:
    assert coordinates.choices is not None
    part, at = coordinates.choices
    for member in np.flatnonzero(at == k).tolist():
        if ends := part.separate(member, box.lower.item(k), box.upper.item(k), z[at]):
            return BranchingDecision(k, *ends)
    return None


def _has_open_fixed_charge(coordinates: Coordinates, box: Box, k: int) -> bool:
    if coordinates.costs is None or not box.lower[k] == 0 < box.upper[k] - ABOVE_ZERO:
        return False
    part, at = coordinates.costs
    return bool(part.jumps[at == k].any())


def _on_curve(coordinates: Coordinates, box: Box, k: int, at: float) -> BranchingDecision | None:
    low, high = box.lower[k], box.upper[k]
    if not low < at < high:
        at = (low + high) / 2
    if math.isinf(at):
        end = high if at < 0 else low
        at = end + math.copysign(coordinates.region.units[coordinates.which[k]] + abs(end), at)
    if not low < at < high:
        return None
    if coordinates.is_single:
        return BranchingDecision(k, *coordinates.parts[0][0].branch_point(k, low, high, at))
    part, places = next(pair for pair in coordinates.parts if k in pair[1])
    return BranchingDecision(k, *part.branch_point(int((places == k).argmax()), low, high, at))
