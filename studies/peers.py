"""Other solvers on our problems, each reporting its value and bound over time."""

import contextlib
import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

import anytime_sbb as sbb


class Trace(NamedTuple):
    """(seconds, value, bound) in the problem's own sense, and the time of the proof if any."""

    records: list[tuple[float, float, float]]
    proof: float = math.inf

    def at(self, seconds: float) -> tuple[float, float]:
        """The value and bound at that time, or NaN."""
        earlier = [record[1:] for record in self.records if record[0] <= seconds]
        return earlier[-1] if earlier else (math.nan, math.nan)


class Milp(NamedTuple):
    """Minimize cost·x."""

    cost: np.ndarray
    is_integer: np.ndarray
    bounds: optimize.Bounds
    rows: optimize.LinearConstraint


def ours(problem: sbb.Problem, time_limit: float, **options: Any) -> Trace:
    began = time.perf_counter()
    result = sbb.solve(problem, time_limit=time_limit, **options)
    seconds = time.perf_counter() - began
    records = [(record.time, record.fun, record.bound) for record in result.history]
    return Trace(records, seconds if result.success else math.inf)


def highs(model: Milp | Path, time_limit: float) -> Trace:
    """The clock leaves out the loading of the model, to HiGHS's advantage."""
    import highspy

    solver, records = highspy.Highs(), []
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-5}
    for name, value in (options | {"time_limit": float(time_limit)}).items():
        solver.setOptionValue(name, value)
    loaded = solver.readModel(str(model)) if isinstance(model, Path) else _load(solver, model)
    if loaded == highspy.HighsStatus.kError:
        raise ValueError("HiGHS cannot load the model")

    def record(event: Any) -> None:
        state = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if not records or state != records[-1][1:]:
            records.append((time.perf_counter() - began, *state))

    solver.cbMipImprovingSolution.subscribe(record)
    solver.cbMipInterrupt.subscribe(record)
    began = time.perf_counter()
    solver.run()
    seconds, info = time.perf_counter() - began, solver.getInfo()
    proved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    value = info.objective_function_value if has_point else math.nan
    is_lp = info.mip_node_count < 0
    bound = (value if proved else math.nan) if is_lp else info.mip_dual_bound
    return Trace([*records, (seconds, value, bound)], seconds if proved else math.inf)


def _load(solver: Any, model: Milp) -> Any:
    import highspy

    lp, A = highspy.HighsLp(), sparse.csc_array(model.rows.A)
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.row_lower_, lp.row_upper_ = model.cost, model.rows.lb, model.rows.ub
    lp.col_lower_, lp.col_upper_ = model.bounds.lb, model.bounds.ub
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    lp.integrality_ = [highspy.HighsVarType(int(kind)) for kind in model.is_integer]
    return solver.passModel(lp)


def scip_model(problem: sbb.Problem) -> tuple[Any, list[Any]]:
    """The constraints of the problem, without an objective."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    finite = [[v if math.isfinite(v) else None for v in s] for s in (problem.lower, problem.upper)]
    kinds = ["I" if kind else "C" for kind in problem.integrality]
    x = [model.addVar("", kind, *ends) for kind, *ends in zip(kinds, *finite, strict=True)]
    A = problem.matrix
    for i, (lower, upper) in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
        entries = range(A.indptr[i], A.indptr[i + 1])
        total = pyscipopt.quicksum(A.data[k] * x[A.indices[k]] for k in entries)
        model.addCons(
            pyscipopt.ExprCons(total, *(v if math.isfinite(v) else None for v in (lower, upper)))
        )
    return model, x


def run_scip(model: Any, time_limit: float, sign: float = 1.0) -> Trace:
    """Minimize. The clock leaves out the building of the model in Python, to SCIP's advantage."""
    import pyscipopt

    records = []

    def record(*_: Any) -> None:
        best = model.getSolObjVal(model.getBestSol()) if model.getNSols() else math.nan
        bound = model.getDualbound()
        bound = bound * math.inf if model.isInfinity(abs(bound)) else bound
        records.append((time.perf_counter() - began, sign * best, sign * bound))

    events = pyscipopt.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(record, [events.BESTSOLFOUND, events.DUALBOUNDIMPROVED])
    model.setParams({"limits/time": time_limit, "limits/gap": 1e-5, "limits/absgap": 1e-9})
    began = time.perf_counter()
    model.optimize()
    record()
    proved = model.getStatus() in ("optimal", "gaplimit", "infeasible")
    return Trace(records, records[-1][0] if proved else math.inf)


def scip(problem: sbb.Problem, time_limit: float) -> Trace:
    import pyscipopt

    objective = problem.objective
    sign, c = 1.0 if problem.sense == "min" else -1.0, objective.c
    model, x = scip_model(problem)
    total = pyscipopt.quicksum(sign * c[j] * x[j] for j in ([] if c is None else c.nonzero()[0]))
    for term in _curved_terms(objective, x):
        total += (above := model.addVar(lb=None))
        model.addCons(sign * term <= above)
    model.setObjective(total + sign * getattr(objective, "offset", 0))
    # On the large models of plants, the library behind SCIP's local searches corrupts the heap.
    model.setParam("nlp/disable", problem.n > 10_000)
    return run_scip(model, time_limit, sign)


def _curved_terms(objective: Any, x: list[Any]) -> list[Any]:
    """Of a quadratic, or of separable powers."""
    import pyscipopt

    # Not public, so imported late: the yardstick loads this module beside other commits too.
    from anytime_sbb.model.statement.library_costs import atoms_of

    if isinstance(objective, sbb.Separable):
        return [a * x[j] ** b for j, cost in objective.costs.items() for _, a, b in atoms_of(cost)]
    Q = sparse.coo_array(objective.Q)
    terms = zip(Q.data, Q.row, Q.col, strict=True)
    return [pyscipopt.quicksum(q / 2 * x[i] * x[j] for q, i, j in terms)]


class _OutOfTime(Exception):
    pass


class _Watched:
    """A quadratic problem as SciPy's minimizers want it, noting each better feasible point."""

    def __init__(self, problem: sbb.Problem, time_limit: float) -> None:
        self.problem = problem
        self.sign = 1.0 if problem.sense == "min" else -1.0
        self.A = problem.matrix.toarray()
        self.constraint = optimize.LinearConstraint(self.A, problem.row_lower, problem.row_upper)
        # Both need a box to sample from. Theirs is the tight one, and is not charged to the clock.
        limits = {
            "bounds": optimize.Bounds(problem.lower, problem.upper),
            "constraints": self.constraint,
        }
        self.upper = np.array([-optimize.milp(-axis, **limits).fun for axis in np.eye(problem.n)])
        self.records: list[tuple[float, float, float]] = []
        self._best = math.inf
        self._time_limit = time_limit
        self._began = time.perf_counter()

    def check_clock(self, *_: Any, **__: Any) -> float:
        seconds = time.perf_counter() - self._began
        if seconds > self._time_limit:
            raise _OutOfTime
        return seconds

    def value(self, x: np.ndarray) -> float:
        problem, seconds = self.problem, self.check_clock()
        value, rows = self.sign * problem.objective(x), self.A @ x
        excess = np.maximum(problem.row_lower - rows, rows - problem.row_upper).max()
        if value < self._best and max(excess, (problem.lower - x).max()) <= 1e-6:
            self._best = value
            self.records.append((seconds, self.sign * value, math.nan))
        return value

    def gradient(self, x: np.ndarray) -> np.ndarray:
        objective: Any = self.problem.objective
        return self.sign * (objective.Q @ x + objective.c)


def slsqp_restarts(problem: sbb.Problem, time_limit: float) -> Trace:
    watched, rng = _Watched(problem, time_limit), np.random.default_rng(0)
    try:
        while True:
            optimize.minimize(
                watched.value,
                rng.uniform(problem.lower, watched.upper),
                jac=watched.gradient,
                method="SLSQP",
                bounds=optimize.Bounds(problem.lower, problem.upper),
                constraints=watched.constraint,
            )
    except _OutOfTime:
        return Trace(watched.records)


def differential_evolution(problem: sbb.Problem, time_limit: float) -> Trace:
    watched = _Watched(problem, time_limit)

    def stop(intermediate_result: Any) -> None:
        watched.check_clock()

    with contextlib.suppress(_OutOfTime):
        optimize.differential_evolution(
            watched.value,
            optimize.Bounds(problem.lower, watched.upper),
            constraints=watched.constraint,
            callback=stop,
            x0=problem.lower,  # Feasible in the families; by chance it would find no such point.
            maxiter=10**9,
            tol=0,
            seed=0,
        )
    return Trace(watched.records)
