"""Writes what a run has found into a `Result`, in the user's variables and sign."""

import math

from scipy.optimize import OptimizeResult

from anytime_sbb.search.result import Result, relative_gap
from anytime_sbb.search.run import Run, Search

_WIDE_GAP = 0.05


def add_findings(result: Result, run: Run, search: Search | None) -> None:
    sign, chain = run.model.sign, run.model.chain
    result["bound"] = sign * run.bound + 0.0
    if run.x is not None:
        for value, x in [(run.value, run.x), *(entry[:2] for entry in run.pool.entries[1:])]:
            result.pool.append(OptimizeResult(x=chain.to_user(x) + 0.0, fun=sign * value + 0.0))
        best = result.pool[0]
        result.update(x=best.x.copy(), fun=best.fun, named=chain.source.named(best.x))
        result["gap"] = relative_gap(run.value, run.bound, run.settings.abs_gap)
    result["message"] = " ".join(
        [result.message, *run.notes, *_on_the_bound(run, search, result.gap)]
    )


def _on_the_bound(run: Run, search: Search | None, gap: float) -> list[str]:
    """Why there is none, why it is stuck, or why it is weak."""
    if run.bound == -math.inf:
        return [f"No bound is claimed, since {cause}." for cause in run.obstacles]
    if run.is_proved or run.bound == math.inf:
        return []
    if search is None or search.exhausted or not search.proves:
        return [f"The bound cannot be improved, since {cause}." for cause in run.obstacles]
    cause = search.weakness if _WIDE_GAP < gap < math.inf else ""
    return [f"The gap is wide, since {cause}."] if cause else []
