"""What a run hands back."""

import enum
import math

from scipy.optimize import OptimizeResult

from anytime_sbb.meter import Meter


class StopReason(enum.StrEnum):
    """Why a run ended. The members compare equal to their lower-case names."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    MEMORY_LIMIT = "memory_limit"
    TARGET = "target"
    TARGET_UNREACHABLE = "target_unreachable"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NUMERICAL = "numerical"


class Stop(Exception):
    """Unwinds a search to the run's main loop."""

    def __init__(self, reason: StopReason, detail: str = "") -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail


STATUS_AND_MESSAGE = {
    None: (1, "The search is running."),
    StopReason.OPTIMAL: (0, "The point is optimal within the tolerances."),
    StopReason.TIME_LIMIT: (1, "The time limit was reached."),
    StopReason.ITERATION_LIMIT: (1, "The iteration limit was reached."),
    StopReason.MEMORY_LIMIT: (1, "The memory limit was reached."),
    StopReason.TARGET: (1, "A point at least as good as the target was found."),
    StopReason.TARGET_UNREACHABLE: (1, "The bound proves that no point reaches the target."),
    StopReason.CALLBACK: (1, "The callback stopped the search."),
    StopReason.INTERRUPTED: (1, "The search was interrupted."),
    StopReason.INFEASIBLE: (2, "No point satisfies the constraints."),
    StopReason.UNBOUNDED: (3, "The objective improves without limit along a feasible ray."),
    StopReason.NUMERICAL: (4, "The search cannot close the gap any further."),
}


class Result(OptimizeResult):
    """The state of a run, in the user's sign. A `scipy.optimize.OptimizeResult`.

    x, fun: the best feasible point and its value, or None.
    named: x as a dictionary, if the problem has names.
    pool: up to `pool_size` distinct feasible points, best first, each with `x` and `fun`.
    bound, gap: the proved limit on the optimum (infinite if none), and |fun − bound| / |fun|.
        The gap is a fraction, and is printed in percent.
    stop_reason: a `StopReason`; None in a callback.
    status, success, message: as in `scipy.optimize.milp`.
    method, nit, nlp, npivots, nfev, time: what ran, and the totals of its work.
    history: records of `time`, `nit`, `fun` and `bound`, taken as either improved.
    """

    def __repr__(self) -> str:
        names = ["stop_reason", "fun", "bound", "gap", "x", "method", "nit", "time", "message"]
        texts = {name: _brief(self[name]) for name in names if name in self}
        if self.get("gap") is not None:
            texts["gap"] = gap_in_percent(self["gap"])
        return "\n".join(f"{name:>11}: {text}" for name, text in texts.items())

    __str__ = __repr__

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(repr(self))  # type: ignore[attr-defined]


def blank_result(sign: float, method: str, stop: Stop | None, meter: Meter, time: float) -> Result:
    """That of a run with neither a point nor a bound."""
    reason = None if stop is None else stop.reason
    status, message = STATUS_AND_MESSAGE[reason]
    return Result(
        x=None,
        fun=None,
        named=None,
        pool=[],
        bound=-sign * math.inf,
        gap=math.inf,
        stop_reason=reason,
        status=status,
        success=status == 0,
        message=f"{message} {stop.detail}" if stop and stop.detail else message,
        method=method,
        nit=0,
        nlp=meter.lps,
        npivots=meter.pivots,
        nfev=meter.evaluations,
        time=time,
        history=[],
    )


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if hasattr(value, "tolist"):
        entries = [f"{entry:.{6 if entry % 1 else 15}g}" for entry in value.tolist()]
        if len(entries) > 8:
            entries = [*entries[:4], "...", *entries[-2:]]
        return f"[{', '.join(entries)}]"
    return str(value)


def gap_in_percent(gap: float) -> str:
    """The gap as people read it. Programs get the fraction."""
    if not math.isfinite(gap):
        return "inf"
    if 0 < gap < 1e-6:
        return "<0.0001%"
    return f"{100 * gap:.0f}%" if 1 <= gap < 1e7 else f"{100 * gap:.3g}%"


def relative_gap(value: float, bound: float, abs_gap: float = 0.0) -> float:
    """|value − bound| / |value|. At a value of zero it is 0 within `abs_gap`, and else infinite."""
    if not math.isfinite(value - bound):
        return math.inf
    if value == 0:
        return 0.0 if abs(bound) <= abs_gap else math.inf
    return abs(value - bound) / abs(value)
