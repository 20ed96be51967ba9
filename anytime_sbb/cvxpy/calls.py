"""The two ways to solve a cvxpy problem, and what they leave in it."""

import math
from collections.abc import Mapping
from functools import partial
from time import perf_counter
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from anytime_sbb.cvxpy.converted import converted, sense_of
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.model.errors import ModelError
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.timed_call import TimedCall

NAME = "anytime_sbb"

_STATUS = {
    StopReason.OPTIMAL: cp.OPTIMAL,
    StopReason.INFEASIBLE: cp.INFEASIBLE,
    StopReason.UNBOUNDED: cp.UNBOUNDED,
    StopReason.NUMERICAL: cp.OPTIMAL_INACCURATE,
}


def solve(
    problem: cp.Problem, *, verbose: bool = False, warm_start: bool = False, **solve_options: Any
) -> Result:
    """Solve `Maximize(convex)` or `Minimize(concave)` under constraints that reduce to linear ones.

    Sets the variables' values, and the problem's `value`, `status` and `solver_stats`.

    verbose: show progress, as `disp` does.
    warm_start: start from the values that the variables have.
    solve_options: those of `anytime_sbb.solve`. `x0` may map variables or their names to values.

    In the `Result`, `named` has each variable's value in its shape. `x` lists them in the order of
    `problem.variables()`, each column by column.
    """
    began = perf_counter()
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"expected a cvxpy Problem, not {type(problem).__name__}")
    if "solver" in solve_options:
        raise ModelError(f"solver cannot be given, since {NAME} takes the place of cvxpy's solvers")
    if verbose:
        solve_options["disp"] = True
    layout = Layout(problem.variables())
    if isinstance(x0 := solve_options.get("x0"), Mapping):
        solve_options["x0"] = layout.flattened(x0)
    elif warm_start and x0 is None:
        solve_options["x0"] = layout.current_values()
    with TimedCall(began, **solve_options) as call:
        stated = call.state(partial(converted, problem, layout))
        setup_time = perf_counter() - began
        result = call.unstarted(sense_of(problem)) if stated is None else call.solve(stated)
    _store(result, problem, layout)
    problem._solver_stats = SolverStats(
        NAME, result.time - setup_time, setup_time, result.nit, result
    )
    return result


def solve_as_method(
    problem: cp.Problem, *positional: Any, sbb_method: str = "auto", **options: Any
) -> float | None:
    """cvxpy keeps the keyword `method` for itself, so ours is `sbb_method` here."""
    if positional:
        raise ModelError(f"method={NAME!r} takes only keywords, not {positional[0]!r}")
    solve(problem, method=sbb_method, **options)
    return problem.value


def _store(result: Result, problem: cp.Problem, layout: Layout) -> None:
    """`Problem.unpack` knows no stop without a point, and may take a root of -1e-17."""
    problem._clear_solution()
    status, value = _STATUS.get(result.stop_reason, cp.USER_LIMIT), result.fun
    if status in (cp.INFEASIBLE, cp.UNBOUNDED):
        is_minimized = sense_of(problem) == "min"
        value = math.inf if is_minimized == (status == cp.INFEASIBLE) else -math.inf
    elif result.x is not None:
        layout.assign(result.x)
    elif status == cp.OPTIMAL_INACCURATE:
        status = cp.SOLVER_ERROR
    values = {v.id: v._value for v in layout.variables if v._value is not None}
    problem._status, problem._value = status, value
    problem._solution = Solution(status, value, values, {}, {})
