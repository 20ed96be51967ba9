"""The vertices of a polytope in rational arithmetic."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

Limit = Fraction | float
"""A float is ±inf."""

Point = tuple[Fraction, ...]


def vertices(
    rows: Sequence[Sequence[Fraction]], lower: Sequence[Limit], upper: Sequence[Limit]
) -> set[Point]:
    """All vertices of lower ≤ (x, rows @ x) ≤ upper, by trying every basis and every side."""
    m = len(rows)
    n = len(lower) - m
    # Each row as row·x − activity = 0, so that every limit is on a column.
    system = [[*row, *(Fraction(-(i == k)) for k in range(m))] for i, row in enumerate(rows)]
    sides = [
        {side for side in pair if math.isfinite(side)} for pair in zip(lower, upper, strict=True)
    ]
    found = set()
    for basic in itertools.combinations(range(n + m), m):
        resting = [k for k in range(n + m) if k not in basic]
        if not all(sides[k] for k in resting) or (solved := _solved_for(system, basic)) is None:
            continue
        for levels in itertools.product(*(sides[k] for k in resting)):
            point = dict(zip(resting, levels, strict=True))
            moved = [(k, level) for k, level in point.items() if level]
            for k, row in zip(basic, solved, strict=True):
                point[k] = -sum(row[j] * level for j, level in moved if row[j])
                if not lower[k] <= point[k] <= upper[k]:
                    break
            else:
                found.add(tuple(Fraction(point[j]) for j in range(n)))
    return found


def _solved_for(system: list[list[Fraction]], basic: Sequence[int]) -> list[list[Fraction]] | None:
    """Gauss and Jordan's elimination, with row i solved for column basic[i]. None if singular."""
    rows = list(system)
    for i, column in reversed(list(enumerate(basic))):
        chosen = next((k for k in range(i + 1) if rows[k][column]), None)
        if chosen is None:
            return None
        pivot = [entry and entry / rows[chosen][column] for entry in rows[chosen]]
        rows[chosen], rows[i] = rows[i], pivot
        for k, row in enumerate(rows):
            if k != i and (factor := row[column]):
                rows[k] = [a - factor * b if b else a for a, b in zip(row, pivot, strict=True)]
    return rows
