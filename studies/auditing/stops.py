"""Runs one method on one case, stops it at random points, and judges every result."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import anytime_sbb as sbb
from anytime_sbb.lp import backends
from anytime_sbb.methods import corners
from anytime_sbb.methods.boxes.box_component import Boxes
from anytime_sbb.methods.flows import levels
from anytime_sbb.methods.semidefinite.semidefinite_component import Semidefinite
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.model.statement.kinds import discrete_part
from anytime_sbb.model.statement.objectives import Prepared
from anytime_sbb.search import driver
from anytime_sbb.search.portfolio import Member
from anytime_sbb.search.run import Run
from heuristics import arithmetic
from heuristics.compiled import kernels
from studies.auditing.cases import Case

METHODS: list[dict[str, Any]] = [
    {"method": "auto"},
    {"method": "rectangular"},
    {"method": "piecewise"},
    {"method": "simplicial_bb"},
    {"method": "simplicial_ms"},
    {"method": "textbook_bb"},
    {"method": "omega"},
    {"method": "omega", "tighten": False, "local_search": False},
    {"method": "omega_ksection", "K": 2},
    {"method": "extended_omega"},
    {"method": "extended_omega", "tighten": False, "local_search": False},
    {"method": "conical"},
    {"method": "conical", "rule": "omega", "local_search": False},
    {"method": "iterated_search"},
    *[{"method": "commodity"}] * 2,
    *[{"method": "auto"}] * 3,
]

_CHANGES = {"blind": 0.4, "HiGHS": 0.05, "merged": 0.3, "no corners": 0.7, "interpreted": 0.03}
_CHANGES |= {"lifted": 0.3, "decomposed": 0.3, "sparse": 0.5}

ON_INVALID = "raise"
_ITERATIONS = (0, 3, 25)
_RELATIVE, _ABSOLUTE = 1e-7, 1e-7


class Outcome(NamedTuple):
    stops: int
    proved: bool
    fault: str | None = None


def audit(case: Case, method: dict[str, Any], rng: np.random.Generator) -> Outcome:
    """The stops come at a random reading of the clock, and after random numbers of iterations."""
    if case.kind == "large" and case.problem.n > 200 and method["method"] != "auto":
        return Outcome(0, False)
    try:
        solver = sbb.Solver(case.problem, **method, **case.options)
    except sbb.ModelError:  # The method does not take this kind of objective.
        return Outcome(0, False)
    changes = [name for name, share in _CHANGES.items() if rng.random() < share]
    if "interpreted" in changes and ("decomposed" in changes or case.kind == "large"):  # Too slow.
        changes.remove("interpreted")
    budgets = [(rng.integers(2, 40), 2), *((None, rng.integers(most + 1)) for most in _ITERATIONS)]
    earlier, stops = None, 0
    with _altered(changes):
        try:
            for readings, iterations in budgets:
                result = solver.run(readings, iterations)
                stops += 1
                if fault := broken_promise(case, result, earlier):
                    return Outcome(stops, False, f"{fault} {changes}")
                if result.stop_reason in ("optimal", "numerical", "infeasible"):
                    break
                earlier = result
        except Exception as error:
            return Outcome(stops, False, f"raised: {error!r} {changes}")
        finally:
            solver._close()
    return Outcome(stops, result.stop_reason in ("optimal", "infeasible"))


@contextmanager
def _altered(changes: list[str]) -> Iterator[None]:
    """A clock that counts its readings makes a stop repeatable.

    A good incumbent hides a false bound, so a "blind" run gets nothing from any heuristic: it keeps
    its first point. The other changes send a small problem the way of a large one: LPs on HiGHS,
    all sinks merged into one or each kept to its region, no look at all the corners, the
    semidefinite bound at once, and decomposition. An "interpreted" run has the kernels as plain
    Python. In all runs, an operation of NumPy that makes a NaN raises.
    """
    offer, obstacle, build = Run.offer, Boxes.obstacle, Semidefinite.build

    def not_on_quadratics(boxes: Boxes, structure: Structure) -> str:
        return "they would be first" if structure.is_quadratic else obstacle(boxes, structure)

    def at_once(*given: Any) -> Member:
        return dataclasses.replace(build(*given), turn=0.0)

    def only_the_first(run: Run, *given: Any) -> None:
        if run.x is None or isinstance(run.model.problem.objective, Prepared):
            offer(run, *given)

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(driver, "perf_counter", itertools.count().__next__))
        patches.enter_context(mock.patch.object(arithmetic, "ON_INVALID", ON_INVALID))
        replacements: dict[str, list[tuple[Any, str, Any]]] = {
            "blind": [(Run, "offer", only_the_first)],
            "HiGHS": [(backends, "suits_tableau", lambda *_: False)],
            "merged": [(levels, "_FIRST_PAIRS", 0), (levels, "_LEAST_COMMODITIES", 1)],
            "sparse": [(levels, "_SPARSE_COST", 0)],
            "no corners": [(corners, "MOST_SYSTEMS", 0)],
            "interpreted": [
                (kernels.Kernel, "__call__", lambda self, *given: self.py_func(*given))
            ],
            "lifted": [(Boxes, "obstacle", not_on_quadratics), (Semidefinite, "build", at_once)],
            "decomposed": [
                (Structure, "has_slow_lps", property(lambda s: s.model.routing is None))
            ],
        }
        for replacement in itertools.chain(*(replacements[name] for name in changes)):
            patches.enter_context(mock.patch.object(*replacement))
        yield


def _false_point(case: Case, x: np.ndarray, fun: float, slack: float) -> str | None:
    problem, A = case.problem, case.problem.matrix
    value, kinds = fun if problem.sense == "min" else -fun, problem.integrality
    excess = np.maximum(problem.row_lower - A @ x, A @ x - problem.row_upper)
    if (((x < problem.lower) | (x > problem.upper)) & ((kinds < 2) | (x != 0))).any():
        return "infeasible point: outside its bounds"
    if (x[kinds % 2 == 1] % 1).any():
        return "infeasible point: not whole"
    if (excess > _RELATIVE * (abs(A) @ (abs(x) + 1e-2))).any():
        return f"infeasible point: by {excess.max():.3g}"
    if math.isnan(value) or value + slack < case.least < math.inf:
        return f"too good: {value:.12g} below {case.least:.12g}"
    terms = 0.0 if problem.objective.c is None else abs(problem.objective.c) @ abs(x)
    if (
        abs(fun - problem.objective(x))
        > slack + _RELATIVE * abs(value) + 1e-14 * terms + case.rounding
    ):
        return f"wrong value: {fun:.12g} for {problem.objective(x):.12g}"
    return None


def broken_promise(case: Case, result: sbb.Result, earlier: sbb.Result | None) -> str | None:
    problem = case.problem
    sign = 1 if problem.sense == "min" else -1
    bound, slack = sign * result.bound, _ABSOLUTE + _RELATIVE * abs(case.most)
    on_time = result.stop_reason != "time_limit"
    is_discrete = discrete_part(problem) is not None
    if result.stop_reason == "infeasible" and case.least == math.inf:
        return None
    if result.stop_reason in ("infeasible", "unbounded"):
        return f"false verdict: {result.stop_reason}"
    if not bound <= case.most + slack:
        return f"false bound: {bound:.12g} above {case.most:.12g}"
    if result.x is None:
        is_due = result.stop_reason == "numerical" if is_discrete else on_time
        return f"no point: {result.message}" if is_due else None
    for entry in result.pool:
        if fault := _false_point(case, entry.x, entry.fun, slack):
            return fault
    value = sign * result.fun
    if result.success and value > case.most + slack + case.options["gap"] * abs(value):
        return f"false optimum: {value:.12g} above {case.most:.12g}"
    if bound > value:
        return "disorder: the bound passes the value"
    has_value = earlier is not None and earlier.x is not None
    if (
        earlier
        and has_value
        and (value > sign * earlier.fun or bound < sign * earlier.bound - slack)
    ):
        return "disorder: the value or the bound got worse"
    # A plain function's first bound takes calls of it, and one of an open range takes an LP.
    has_no_limit = np.isinf(problem.upper - problem.lower).any()
    is_open = has_no_limit or case.kind not in ("quadratic", "separable")
    may_be_unbounded = case.kind in ("network", "supplied", "open") and has_no_limit
    if bound == -math.inf and (on_time or not is_open) and not may_be_unbounded:
        return f"no bound: {result.message}"
    return None
