"""What the coefficients of a cost's atoms say about its shape."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector, spans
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
from heuristics.compiled.kernels import inner, kernel

SOUND, CONVEX, _NEGATIVE_POWER, _LOGARITHM, _BELOW_ZERO = range(5)


class Split(NamedTuple):
    """Costs as their nonlinear atoms, and a slope and a constant each."""

    curved: CostTable
    slopes: Vector
    constants: Vector


@kernel
def split_atoms(
    table: CostTable, lower: Vector, upper: Vector, sign: float, allowed: int, out: Split
) -> int:
    """Each cost times `sign`, on its own range. Returns the first atom with a flaw above the
    `allowed` one, or else -1.
    """
    curved, kept = out.curved, 0
    for j in range(len(lower)):
        for atom in range(table.starts[j], table.starts[j + 1]):
            kind, a, b = table.kinds[atom], sign * table.a[atom], table.b[atom]
            if kind == LINEAR or (kind == HINGE and b <= lower[j]):
                out.slopes[j] += a
                out.constants[j] -= a * b
            elif kind == CONSTANT or (kind == JUMP and lower[j] > 0):
                out.constants[j] += a
            elif not (kind == HINGE and b >= upper[j]):
                if lower[j] < upper[j] and flaw_of(kind, a, b, lower[j]) > allowed:
                    return atom
                curved.kinds[kept], curved.a[kept], curved.b[kept] = kind, a, b
                kept += 1
        curved.starts[j + 1] = kept
    return -1


@inner
def flaw_of(kind: int, a: float, b: float, lower: float) -> int:
    """Why a nonlinear atom cannot be minimized from `lower` up, or SOUND."""
    if kind == POWER and b < 0 and lower <= 0:
        return _NEGATIVE_POWER
    if kind == LOG and lower <= -b:
        return _LOGARITHM
    if lower < 0 and (kind == JUMP or (kind == POWER and b % 2 != 0)):
        return _BELOW_ZERO
    is_convex = kind == HINGE or (kind == POWER and not 0 < b < 1)
    return CONVEX if (a > 0 if is_convex else a < 0) else SOUND


def in_words(flaw: int, kind: int, b: float) -> str:
    where = {JUMP: "at 0", HINGE: f"at {b:g}"}.get(kind, "throughout")
    return {
        CONVEX: f"it bends the wrong way {where}",
        _NEGATIVE_POWER: "a negative power needs a positive lower bound",
        _LOGARITHM: f"this logarithm needs a lower bound above {-b:g}",
        _BELOW_ZERO: "it needs a lower bound of at least 0",
    }[flaw]


def some_costs(table: CostTable, which: Indices) -> CostTable:
    first, end = table.starts[which], table.starts[which + 1]
    atoms, starts = spans(first, end), np.append(0, np.cumsum(end - first))
    return CostTable(starts, table.kinds[atoms], table.a[atoms], table.b[atoms])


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
