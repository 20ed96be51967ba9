"""Library costs in flat arrays, and the kernels that evaluate them."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.kernels import inner, kernel
from anytime_sbb.model.costs import CONSTANT, HINGE, JUMP, LINEAR, LOG, POWER, Atom


class CostTable(NamedTuple):
    """Cost j is the sum of the atoms starts[j] to starts[j + 1]."""

    starts: Indices
    kinds: Indices
    a: Vector
    b: Vector


def build_table(costs: list[list[Atom]]) -> CostTable:
    starts = np.cumsum([0, *map(len, costs)], dtype=np.int64)
    atoms = [atom for cost in costs for atom in cost]
    kinds, a, b = ([atom[field] for atom in atoms] for field in range(3))
    return CostTable(starts, np.array(kinds, np.int64), np.array(a, float), np.array(b, float))


def owners_of(table: CostTable) -> Indices:
    """The cost that each atom belongs to."""
    return np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))


def within(atom: Atom, lower: float, upper: float) -> Atom:
    """The atom on [lower, upper]. One that is affine there becomes a constant or a·(x − b)."""
    kind, a, b = atom
    if kind == HINGE and not lower < b < upper:
        return (LINEAR, a, b) if b <= lower else (CONSTANT, 0.0, 0.0)
    return (CONSTANT, a, 0.0) if kind == JUMP and lower > 0 else atom


def flaw(atom: Atom, lower: float) -> tuple[bool, str] | None:
    """Why a nonlinear atom cannot be minimized from `lower` up: (is it convex, the reason)."""
    kind, a, b = atom
    if kind == POWER and b < 0 and lower <= 0:
        return False, "a negative power needs a positive lower bound"
    if kind == LOG and lower <= -b:
        return False, f"this logarithm needs a lower bound above {-b:g}"
    if lower < 0 and (kind == JUMP or (kind == POWER and b % 2 != 0)):
        return False, "it needs a lower bound of at least 0"
    bend = a * b * (b - 1) if kind == POWER else a if kind == HINGE else -a
    if bend > 0:
        where = {JUMP: "at 0", HINGE: f"at {b:g}"}.get(kind, "throughout")
        return True, f"it bends the wrong way {where}"
    return None


def far_slope(atoms: list[Atom], direction: float) -> float:
    """The limit of cost(t·direction) / t, for a direction of ±1."""
    slope = 0.0
    for kind, a, b in atoms:
        if kind == POWER and b > 1:
            return math.copysign(math.inf, a)
        if kind == HINGE and direction > 0:
            slope += a
    return slope


@inner
def cost_at(table: CostTable, j: int, x: float) -> float:
    total = 0.0
    for atom in range(table.starts[j], table.starts[j + 1]):
        kind, a, b = table.kinds[atom], table.a[atom], table.b[atom]
        if kind == POWER:
            total += a * (math.sqrt(x) if b == 0.5 else x * x if b == 2 else x**b)
        elif kind == JUMP:
            total += a if x != 0 else 0.0
        elif kind == HINGE:
            total += a * max(0.0, x - b)
        elif kind == LOG:
            total += a * math.log1p(x / b)
        elif kind == LINEAR:
            total += a * x
        elif kind == CONSTANT:
            total += a
    return total


@kernel
def evaluate(table: CostTable, which: Indices, x: Vector, out: Vector) -> None:
    """out[k] = cost which[k] at x[k]."""
    for k in range(len(which)):
        out[k] = cost_at(table, which[k], x[k])


@kernel
def differentiate(table: CostTable, x: Vector, steps: Vector, out: Vector) -> None:
    """The right derivative of each cost; where it is infinite, the slope of a short chord."""
    for j in range(len(x)):
        slope = 0.0
        for atom in range(table.starts[j], table.starts[j + 1]):
            kind, a, b = table.kinds[atom], table.a[atom], table.b[atom]
            if kind == POWER and 0 < b < 1 and x[j] == 0:
                slope += a * steps[j] ** (b - 1)
            elif kind == POWER:
                slope += a * b * x[j] ** (b - 1)
            elif kind == JUMP and x[j] == 0:
                slope += a / steps[j]
            elif kind == HINGE and x[j] >= b:
                slope += a
            elif kind == LOG:
                slope += a / (b + x[j])
        out[j] = slope
