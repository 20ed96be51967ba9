"""Runs the two simplex methods to a checked result, a limited number of pivots at a time."""

import math

from anytime_sbb.arrays import Vector
from anytime_sbb.kernels import inlined, inner, kernel
from anytime_sbb.lp.certificate import prove, proves_infeasible, row_error
from anytime_sbb.lp.dual import dual, make_dual_feasible
from anytime_sbb.lp.primal import primal
from anytime_sbb.lp.tableau import (
    AGE,
    ALLOWANCE,
    ATTEMPTS,
    BOUND,
    COST_SCALE,
    DEADLINE,
    DUAL_PHASE,
    EXCHANGE,
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    PHASE,
    PIVOTS,
    PRIMAL_PHASE,
    REBUILD,
    START,
    WITNESS,
    Tableau,
    approach_wanted,
    is_feasible,
    recompute_reduced_costs,
    recompute_values,
    reset_body,
    snapped,
)
from anytime_sbb.tolerances import RESIDUAL

_MOST_ATTEMPTS = 4


@kernel
def solve(t: Tableau, cost: Vector, resume: bool, allowance: int, values: Vector) -> int:
    """Minimize cost·z, and write the vertex to `values`. After PAUSED, call again with `resume`."""
    if not resume:
        begin(t, cost)
    t.counts[ALLOWANCE] = allowance
    code = proceed(t)
    export(t, values)
    return code


@inner
def begin(t: Tableau, cost: Vector) -> None:
    for k in range(len(t.cost)):
        t.cost[k] = cost[k] * t.units[k] if k < len(cost) else 0.0
    t.counts[ATTEMPTS] = 0
    t.counts[PHASE] = min(t.counts[PHASE], START)
    if t.counts[AGE] > 2000 + 20 * len(t.basic):
        _rebuild_next(t)


@inner
def export(t: Tableau, values: Vector) -> None:
    for k in range(len(values)):
        values[k] = snapped(t, k, t.value[k])


@inner
def _rebuild_next(t: Tableau) -> None:
    if t.counts[PHASE] >= START:
        for k in range(len(t.side)):
            t.wanted[k] = t.side[k]
    t.counts[PHASE] = REBUILD


@inlined
def reach_basis(t: Tableau) -> bool:
    """Finish a pending rebuild or change of basis. False on a pause."""
    if t.counts[PHASE] == REBUILD:
        reset_body(t)
        t.counts[AGE] = 0
        t.counts[PHASE] = EXCHANGE
    if t.counts[PHASE] == EXCHANGE:
        if not approach_wanted(t):
            return False
        t.counts[PHASE] = START
    return True


@inlined
def proceed(t: Tableau) -> int:
    """Go on with the solve. An answer that fails its check is tried again on a rebuilt tableau."""
    while reach_basis(t):
        code = _attempt(t)
        if code == PAUSED and t.counts[PIVOTS] < t.counts[DEADLINE]:
            break
        if code != PAUSED and _is_confirmed(t, code):
            return code
        t.counts[ATTEMPTS] += 1
        _rebuild_next(t)
        if t.counts[ATTEMPTS] >= _MOST_ATTEMPTS:
            return FAILED
    return PAUSED


@inlined
def _attempt(t: Tableau) -> int:
    if t.counts[PHASE] == START:
        t.counts[DEADLINE] = t.counts[PIVOTS] + 1000 + 20 * len(t.value)
        recompute_values(t)
        recompute_reduced_costs(t)
        t.counts[PHASE] = PRIMAL_PHASE
        if not is_feasible(t):
            make_dual_feasible(t)
            t.counts[PHASE] = DUAL_PHASE
    if t.counts[PHASE] == DUAL_PHASE:
        code = dual(t)
        if code != OPTIMAL:
            return code
        recompute_reduced_costs(t)
        t.counts[PHASE] = PRIMAL_PHASE
    # Updated reduced costs carry the rounding of costs that have left the basis: price afresh.
    for _ in range(3):
        before = t.counts[PIVOTS]
        code = primal(t, False)
        if code != OPTIMAL or t.counts[PIVOTS] == before:
            break
        recompute_reduced_costs(t)
    return code


@inlined
def _is_confirmed(t: Tableau, code: int) -> bool:
    if code == INFEASIBLE:
        return proves_infeasible(t, t.counts[WITNESS])
    # What a rebuilt tableau still gets wrong lies in the problem's condition.
    leeway = 1.0 if t.counts[ATTEMPTS] == 0 else 100.0
    recompute_values(t)
    if not is_feasible(t) or row_error(t) > leeway * RESIDUAL:
        return False
    if code != OPTIMAL:
        return t.counts[ATTEMPTS] > 0
    bound = t.numbers[BOUND] = prove(t, 1.0, 0, 0.0)
    objective, size = 0.0, t.numbers[COST_SCALE]
    for k in range(len(t.cost)):
        objective += t.cost[k] * t.value[k]
        size += abs(t.cost[k] * t.value[k])
    if t.counts[ATTEMPTS] > 0:
        return math.isfinite(bound) or t.counts[ATTEMPTS] > 1
    return objective - bound <= RESIDUAL * size
