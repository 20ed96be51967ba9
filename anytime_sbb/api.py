"""The functions that solve a problem in one call."""

from collections.abc import Callable
from concurrent.futures import Executor
from time import perf_counter
from typing import Any

from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.result import Result
from anytime_sbb.solver import Solver


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    max_iter: int | None = None,
    gap: float = 1e-5,
    abs_gap: float = 1e-9,
    target: float | None = None,
    x0: Any = None,
    rng: Any = 0,
    callback: Callable[[Result], object] | None = None,
    disp: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    memory_limit: float | None = None,
    check_concavity: bool = True,
    pool_size: int = 1,
    **method_options: Any,
) -> Result:
    """Return the best feasible point found, with a proved bound, however the run ends.

    time_limit, max_iter: the budget, in seconds of wall time and in iterations.
    gap, abs_gap: stop as optimal once |fun − bound| ≤ max(gap·|fun|, abs_gap).
    target: stop at a point this good, or at a proof that there is none.
    x0: a point to start from. If it is infeasible it is only a hint.
    rng: a seed or a NumPy Generator.
    callback: gets a `Result` at each new incumbent and at least every second. It may raise
        `StopIteration`.
    disp: show progress on standard error.
    workers, executor: share the search among processes, or through any `Executor`.
    memory_limit: bytes for the open nodes; by default half of the machine's memory.
    check_concavity: False skips the checks, and then no bound is claimed.
    pool_size: how many distinct points `result.pool` may list.
    method_options: the chosen method's own options.
    """
    options = dict(locals())
    options |= options.pop("method_options")
    return Solver(**options)._run_once()


def minimize(
    objective: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    **options: Any,
) -> Result:
    """Minimize a concave objective: `Problem` and `solve` in one call, with the keywords of both."""
    return _state_and_solve("min", (objective, A_ub, b_ub, A_eq, b_eq, bounds), **options)


def maximize(
    objective: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    **options: Any,
) -> Result:
    """Maximize a convex objective: `Problem` and `solve` in one call, with the keywords of both."""
    return _state_and_solve("max", (objective, A_ub, b_ub, A_eq, b_eq, bounds), **options)


def _state_and_solve(sense: str, arguments: tuple, /, **options: Any) -> Result:
    began = perf_counter()
    own = {name: options.pop(name, None) for name in ("constraints", "names", "integrality")}
    problem = Problem(*arguments, sense=sense, **own)
    return Solver(problem, **options)._run_once(spent=perf_counter() - began)


def simplicial_bb(problem: Problem, K: int | None = 32, **solve_options: Any) -> Result:
    """Kuno and Shiguro's branch and bound for K iterations. K=None runs to the proof."""
    return solve(problem, "simplicial_bb", **_with_iterations(K, solve_options))


def simplicial_ms(problem: Problem, K: int | None = 32, **solve_options: Any) -> Result:
    """Kuno and Shiguro's multistart from K random points of the first simplex."""
    return solve(problem, "simplicial_ms", **_with_iterations(K, solve_options))


def _with_iterations(K: int | None, options: dict[str, Any]) -> dict[str, Any]:
    return options if "max_iter" in options and K == 32 else {"K": K, **options}
