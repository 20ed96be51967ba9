"""Time against value, for the two methods whose whole budget is K."""

from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

from optuna import Study
from optuna.distributions import IntDistribution
from optuna.trial import create_trial

from anytime_sbb.model.statement.checks import as_choice, as_count, as_number
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.result import Result
from anytime_sbb.solver import Solver
from anytime_sbb.tuning.problem_set import as_problems, as_seconds, find_references
from anytime_sbb.tuning.runner import Runner, solve_with, uninterrupted
from anytime_sbb.tuning.scores import Reference
from anytime_sbb.tuning.storage import new_study

# The same vertex, reached by other pivots, differs in the last digits of its value.
_ERROR_DIGITS = 9


class Point(NamedTuple):
    """What K iterations give: mean seconds, and the mean and the largest relative error."""

    K: int
    time: float
    error: float
    worst_error: float


@dataclass(frozen=True)
class Front:
    """The outcome of `budget_front`.

    points: K = 1 and each K that lowers the error, as tuples (K, time, error, worst_error).
    study: the same as an `optuna.Study` of two objectives, for `plot_pareto_front`.
    """

    points: list[Point]
    study: Study = field(repr=False)

    def least_K(self, error: float = 0.0, *, on_each: bool = False) -> int | None:
        """The least K with at most this relative error, on average or `on_each` problem.

        None if no K up to `max_K` reaches it.
        """
        error = as_number(error, "error")
        reached = (p.K for p in self.points if (p.worst_error if on_each else p.error) <= error)
        return next(reached, None)


def budget_front(
    problems: Any,
    method: str = "simplicial_bb",
    *,
    max_K: int = 256,
    time_limit: float = 1.0,
    workers: int = 1,
    executor: Executor | None = None,
) -> Front:
    """Measure time against value for "simplicial_bb" or "simplicial_ms", over K from 1 to `max_K`.

    Errors are relative to the best value known: that of `max_K` iterations, or of `auto` in
    `time_limit` seconds. A run passes through every smaller K, so no K has to be sampled.
    """
    problems, time_limit = as_problems(problems), as_seconds(time_limit)
    as_choice(method, "method", ("simplicial_bb", "simplicial_ms"))
    max_K = as_count(max_K, "max_K", least=1)
    with closing(Runner(workers, executor)) as runner:
        references = find_references(runner, problems, time_limit)
        longest = runner.map(solve_with, problems, {"method": method, "K": max_K})
        references = [_improved(*pair) for pair in zip(references, longest, strict=True)]
        budgets = sorted({1}.union(*(_improving_budgets(result, max_K) for result in longest)))
        curves = runner.map(_times_and_values, problems, method, budgets)
    points: list[Point] = []
    for K, outcomes in zip(budgets, zip(*curves, strict=True), strict=True):
        point = _point(K, outcomes, references)
        if not points or point.error < points[-1].error:
            points.append(point)
    return Front(points, _as_study(points, max_K))


def _improved(reference: Reference, result: Result) -> Reference:
    return reference._replace(value=result.fun) if reference.error(result.fun) < 0 else reference


def _improving_budgets(result: Result, max_K: int) -> set[int]:
    """A record's `nit` counts the iterations before the one that found its value."""
    first_found = {record.fun: record.nit for record in reversed(result.history)}
    return {min(nit + 1, max_K) for nit in first_found.values()}


def _times_and_values(
    problem: Problem, method: str, budgets: list[int]
) -> list[tuple[float, float | None]]:
    solver, outcomes = Solver(problem, method), []
    for spent, K in zip([0, *budgets], budgets, strict=False):
        result = uninterrupted(solver.run(max_iter=K - spent))
        outcomes.append((result.time, result.fun))
    return outcomes


def _point(K: int, outcomes: tuple[Any, ...], references: list[Reference]) -> Point:
    times, values = zip(*outcomes, strict=True)
    exact = map(Reference.error, references, values)
    errors = [max(0.0, round(error, _ERROR_DIGITS)) for error in exact]
    return Point(K, fmean(times), fmean(errors), max(errors))


def _as_study(points: list[Point], max_K: int) -> Study:
    study = new_study(directions=2)
    distributions: dict[str, Any] = {"K": IntDistribution(1, max_K, log=True)}
    for point in points:
        values, params = [point.time, point.error], {"K": point.K}
        study.add_trial(create_trial(params=params, distributions=distributions, values=values))
    return study
