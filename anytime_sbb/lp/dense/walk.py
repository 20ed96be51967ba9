"""Kernels for local search, which moves from a feasible vertex along single edges."""

import math

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.lp.dense.pivots import recompute_reduced_costs, snapped
from anytime_sbb.lp.dense.primal import follow, primal, ratio_test
from anytime_sbb.lp.dense.solving import export
from anytime_sbb.lp.dense.tableau import ALLOWANCE, ATTEMPTS, STALL, Tableau
from anytime_sbb.lp.polytope import MOVED, OPTIMAL, PAUSED
from anytime_sbb.tolerances import PRIMAL
from heuristics.compiled.arcs import AT_UPPER
from heuristics.compiled.kernels import inner, kernel


@kernel
def descend(
    t: Tableau,
    cost: Vector,
    variables: Indices,
    starts: Indices,
    columns: Indices,
    entries: Vector,
    moves: Indices,
    allowance: int,
    values: Vector,
) -> int:
    """Follow up to moves[0] edges down the gradient cost + Qy, which is renewed at each vertex.

    y is x[variables], and Q is symmetric, in compressed rows. Without variables this is the primal
    simplex method cut short.
    """
    t.counts[ALLOWANCE], t.counts[ATTEMPTS] = allowance, 0
    code = MOVED
    while code == MOVED and moves[0] > 0:
        for k in range(len(t.cost)):
            t.cost[k] = cost[k] * t.units[k] if k < len(cost) else 0.0
        for i, k in enumerate(variables):
            y = t.value[k] * t.units[k]
            if y != 0:
                for entry in range(starts[i], starts[i + 1]):
                    j = variables[columns[entry]]
                    t.cost[j] += entries[entry] * y * t.units[j]
        recompute_reduced_costs(t)
        code = primal(t, True)
        moves[0] -= code == MOVED
    export(t, values)
    if code == PAUSED and t.counts[STALL] > 10 * len(t.value):
        t.counts[STALL] = 0
        return OPTIMAL
    return code


@inner
def _outward(t: Tableau, q: int) -> float:
    return -1.0 if t.side[t.nonbasic[q]] == AT_UPPER else 1.0


@kernel
def adjacent_vertices(t: Tableau, first: int, here: Vector, edges: Indices, points: Matrix) -> int:
    """Fill `points` with the ends of the bounded edges among columns first, first + 1, ...

    As many columns are tried as `points` has rows. Returns how many were found.
    """
    n = len(t.nonbasic)
    count = 0
    for q in range(first, min(first + len(points), n)):
        direction = _outward(t, q)
        step = ratio_test(t, q, direction)[1]
        if not PRIMAL < step < math.inf:
            continue
        point = points[count]
        for j in range(n):
            point[j] = here[j]
        for i in range(-1, len(t.basic)):
            k, rate = (t.nonbasic[q], 1.0) if i < 0 else (t.basic[i], t.column[i])
            if k < n and rate != 0:
                moved = t.value[k] + direction * step * rate
                point[k] = snapped(t, k, moved)
        edges[count] = q
        count += 1
    return count


@kernel
def follow_edge(t: Tableau, q: int, values: Vector) -> None:
    direction = _outward(t, q)
    r, step = ratio_test(t, q, direction)
    if math.isfinite(step):
        follow(t, q, direction, r, step, False)
    export(t, values)
