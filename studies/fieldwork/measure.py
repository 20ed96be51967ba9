"""Timed calls. Run as a module, it answers a request on each line of its input."""

import gc
import json
import math
import os
import statistics
import sys
from dataclasses import asdict
from typing import Any

import anytime_sbb as sbb
from studies.common import timed
from studies.fieldwork import families
from studies.fieldwork.cases import Case, Network
from studies.fieldwork.checks import fault_of
from studies.fieldwork.records import Cell
from studies.fieldwork.sets import cases_of

# A quick proof is repeated for a median, within these seconds and calls.
_REPEAT_SECONDS, _REPEAT_CALLS = 0.15, 15


def _sign(stated: Any) -> float:
    return -1.0 if getattr(stated, "sense", "min") == "max" else 1.0


def _solve(stated: Any, limit: float) -> Any:
    if isinstance(stated, Network):
        return sbb.network.min_concave_cost_flow(stated.G, **stated.keywords, time_limit=limit)
    return sbb.solve(stated, time_limit=limit)


def ours(case: Case, limit: float) -> tuple[float, list[Cell]]:
    """The objective's sign, and the outcome. Each call gets a statement that no call has seen."""
    sign, times = 0.0, []
    try:
        stated = case.state(case.load())
        sign = _sign(stated)
        gc.collect()
        result, seconds = timed(_solve, stated, limit)
    except sbb.ModelError as error:
        return sign, [Cell(limit, refused=str(error))]
    value, bound = math.nan if result.x is None else result.fun, result.bound
    if result.stop_reason == "infeasible":
        bound = sign * math.inf
    elif result.stop_reason == "unbounded":
        value = -sign * math.inf
    proved = bool(result.success or result.stop_reason in ("infeasible", "unbounded"))
    times.append(seconds)
    while proved and (
        len(times) < case.calls or (len(times) < _REPEAT_CALLS and sum(times) < _REPEAT_SECONDS)
    ):
        times.append(timed(_solve, case.state(case.load()), limit)[1])
    seconds, fault = statistics.median(times), fault_of(stated, result)
    return sign, [Cell(limit, float(value), float(bound), seconds, proved, fault=fault)]


def peer(case: Case, limits: list[float]) -> tuple[float, list[Cell]]:
    """One run to the longest limit, whose trace is read at the others."""
    trace, cells = case.peer.run(case.load(), limits[-1]), []
    if case.calls > 1:
        proofs = [case.peer.run(case.load(), limits[-1]).proof for _ in range(_REPEAT_CALLS)]
        trace = trace._replace(proof=statistics.median(proofs))
    for limit in limits:
        is_last = trace.proof <= limit or limit == limits[-1]
        seconds = min(trace.proof, trace.records[-1][0]) if is_last else limit
        value, bound = trace.at(math.inf if is_last else limit)
        cells.append(Cell(limit, value, bound, seconds, is_last and trace.proof < math.inf))
        if is_last:
            break
    try:
        return _sign(case.state(case.load())), cells
    except sbb.ModelError:
        return 0.0, cells


def warm_up() -> None:
    """The kernels, and what only a first call imports or starts."""
    sbb.warm_up()
    for stated in families.tiny(0), families.planar(30, 3, 0), families.purchases(8, 5, 0):
        _solve(stated, 0.3)


def _answer(request: dict[str, Any]) -> Any:
    if "set" not in request:
        if request["warm"]:
            warm_up()
        return sbb.__file__
    case = cases_of(request["set"])[request["instance"]]
    limits = request["limits"]
    sign, cells = peer(case, limits) if request["peer"] else ours(case, *limits)
    return sign, [asdict(cell) for cell in cells]


def _serve() -> None:
    # Solvers print, from C too, so the answers get the real output to themselves.
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)
        for line in sys.stdin:
            try:
                answer = {"answer": _answer(json.loads(line))}
            except Exception as error:
                answer = {"error": f"{type(error).__name__}: {error}"}
            print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
