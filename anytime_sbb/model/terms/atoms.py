"""What the coefficients of a cost's atoms say about its shape."""

import math

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from heuristics.compiled.cost_table import (
    CONSTANT,
    HINGE,
    JUMP,
    LINEAR,
    LOG,
    POWER,
    Atom,
    CostTable,
    owners_of,
)

SOUND, CONVEX, _NEGATIVE_POWER, _LOGARITHM, _BELOW_ZERO = range(5)


def within(table: CostTable, lower: Vector, upper: Vector) -> CostTable:
    """Each atom on its own [lower, upper]. One that is affine there becomes a or a·(x − b)."""
    starts, kinds, a, b = table
    is_passed, is_ahead = (kinds == HINGE) & (b <= lower), (kinds == HINGE) & (b >= upper)
    is_ahead &= ~is_passed
    kinds = np.where(is_ahead | ((kinds == JUMP) & (lower > 0)), CONSTANT, kinds)
    return CostTable(starts, np.where(is_passed, LINEAR, kinds), np.where(is_ahead, 0.0, a), b)


def flaws(table: CostTable, lower: Vector) -> Indices:
    """Why each atom cannot be minimized from its own `lower` up, or SOUND."""
    _, kinds, a, b = table
    is_power = kinds == POWER
    bends = np.where(is_power, np.sign(b) * np.sign(b - 1), np.where(kinds == HINGE, 1, -1))
    found = np.where((np.sign(a) * bends > 0) & (kinds != CONSTANT) & (kinds != LINEAR), CONVEX, 0)
    if (is_negative := lower < 0).any():
        found[is_negative & ((kinds == JUMP) | (is_power & (b % 2 != 0)))] = _BELOW_ZERO
    found[(kinds == LOG) & (lower <= -b)] = _LOGARITHM
    found[is_power & (b < 0) & (lower <= 0)] = _NEGATIVE_POWER
    return found


def in_words(flaw: int, kind: int, b: float) -> str:
    where = {JUMP: "at 0", HINGE: f"at {b:g}"}.get(kind, "throughout")
    return {
        CONVEX: f"it bends the wrong way {where}",
        _NEGATIVE_POWER: "a negative power needs a positive lower bound",
        _LOGARITHM: f"this logarithm needs a lower bound above {-b:g}",
        _BELOW_ZERO: "it needs a lower bound of at least 0",
    }[flaw]


def sums_of(table: CostTable, kind: int, amounts: Vector) -> Vector:
    """For each cost, the sum of the amounts of its atoms of this kind."""
    counted = np.where(table.kinds == kind, amounts, 0.0)
    return np.bincount(owners_of(table), counted, len(table.starts) - 1).astype(float, copy=False)


def far_slopes(table: CostTable, direction: float) -> Vector:
    """The limit of each cost(t·direction) / t without its linear atoms, for a direction of ±1."""
    slopes = sums_of(table, HINGE, table.a) if direction > 0 else np.zeros(len(table.starts) - 1)
    if len(steep := np.flatnonzero((table.kinds == POWER) & (table.b > 1))):
        owners, first = np.unique(owners_of(table)[steep], return_index=True)
        slopes[owners] = np.copysign(np.inf, table.a[steep[first]])
    return slopes


def edge_of_domain(atom: Atom) -> float:
    """The amount below which the atom is not defined."""
    kind, _, b = atom
    if kind == LOG:
        return -b
    return 0.0 if kind == JUMP or (kind == POWER and (b < 0 or b % 2 != 0)) else -math.inf
