"""Library costs in flat arrays, and the kernels that evaluate them."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.compiled.kernels import inner, kernel
from heuristics.compiled.layouts import Indices, Vector

CONSTANT, LINEAR, POWER, LOG, JUMP, HINGE, STEP = range(7)

Atom = tuple[int, float, float]
"""(kind, a, b) stands for a, a·x, a·x^b, a·log(1 + x/b), a·[x ≠ 0], a·max(0, x − b) or a·[x > b]."""


class CostTable(NamedTuple):
    """Cost j is the sum of the atoms starts[j] to starts[j + 1]."""

    starts: Indices
    kinds: Indices
    a: Vector
    b: Vector


def owners_of(table: CostTable) -> Indices:
    """The cost that each atom belongs to."""
    return np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))


def concave_owners(table: CostTable) -> Indices:
    """The costs that are not linear."""
    return np.unique(owners_of(table)[table.kinds > LINEAR])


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
        elif kind == STEP:
            total += a if x > b else 0.0
        elif kind == LOG:
            total += a * math.log1p(x / b)
        elif kind == LINEAR:
            total += a * x
        elif kind == CONSTANT:
            total += a
    return total


def costs_at(table: CostTable, which: Indices, x: Vector) -> Vector:
    costs = np.empty(len(x))
    evaluate(table, which, x, costs)
    return costs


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
