"""The user's problems: checked, told apart from others, and given their references."""

import hashlib
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from anytime_sbb.api import solve
from anytime_sbb.arrays import Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_number
from anytime_sbb.model.statement.fingerprint import fingerprint
from anytime_sbb.model.statement.objectives import Quadratic
from anytime_sbb.model.statement.problem import Problem, as_problem
from anytime_sbb.search.result import Result, StopReason
from anytime_sbb.tuning.runner import Runner, uninterrupted
from anytime_sbb.tuning.scores import Reference

Case = tuple[Problem, Reference]

_PROBES = 3
_GOLDEN_RATIO = (1 + 5**0.5) / 2

# A reference run that finds no point gets a last chance of so many time limits.
_PATIENCE = 5


def as_problems(problems: Any, name: str = "problems") -> list[Problem]:
    several = isinstance(problems, Iterable) and not (
        isinstance(problems, str) or _is_graph(problems)
    )
    listed = list(problems) if several else [problems]
    if not listed:
        raise ModelError(f"{name} is empty: give at least one Problem or graph")
    return [_of_graph(each) if _is_graph(each) else as_problem(each) for each in listed]


def _is_graph(given: Any) -> bool:
    return hasattr(given, "is_multigraph")  # Asking networkx would import it.


def _of_graph(G: Any) -> Problem:
    from anytime_sbb.network import flow_problem

    return flow_problem(G)


def as_seconds(time_limit: Any) -> float:
    if as_number(time_limit, "time_limit") <= 0:
        raise ModelError(f"time_limit must be above 0, not {time_limit}")
    return float(time_limit)


def identity(problem: Problem) -> str:
    """A hash of the data, and of the objective at a few points, since a function has no data."""
    parts = [fingerprint(problem, with_pairs=False)]
    if not isinstance(problem.objective, Quadratic):
        parts += [_value_as_text(problem, point) for point in _points_within_bounds(problem)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:32]


def _points_within_bounds(problem: Problem) -> Vector:
    low = np.where(np.isfinite(problem.lower), problem.lower, np.minimum(problem.upper, 1) - 2)
    high = np.where(np.isfinite(problem.upper), problem.upper, low + 2)
    shares = np.arange(1, _PROBES * problem.n + 1) * _GOLDEN_RATIO % 1
    return np.clip(low + shares.reshape(_PROBES, -1) * (high - low), low, high)


def _value_as_text(problem: Problem, point: Vector) -> str:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return f"{problem.objective(point):.8g}"  # The last digits differ between machines.
    except Exception:  # The point may break the constraints, where the function need not work.
        return "undefined"


def find_references(
    runner: Runner, problems: Sequence[Problem], time_limit: float, kind: str = "problem"
) -> list[Reference]:
    """Each problem's reference, from a run of `auto`."""
    references = []
    for index, result in enumerate(runner.map(_reference_run, problems, time_limit)):
        if result.stop_reason in (StopReason.INFEASIBLE, StopReason.UNBOUNDED):
            which = f"{kind} {index + 1} of {len(problems)}"
            raise ModelError(f"{which} has no optimum to tune for. {result.message}")
        references.append(Reference.of(result, problems[index].sense))
    return references


def _reference_run(problem: Problem, time_limit: float) -> Result:
    for budget in (time_limit, None), (None, 1), (_PATIENCE * time_limit, None):
        result = uninterrupted(solve(problem, time_limit=budget[0], max_iter=budget[1]))
        is_cut_short = result.stop_reason in (StopReason.TIME_LIMIT, StopReason.ITERATION_LIMIT)
        if result.x is not None or not is_cut_short:
            break
    return result
