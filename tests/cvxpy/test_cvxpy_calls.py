"""Statuses, options, and what is refused."""

import math
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import anytime_sbb as sbb
import anytime_sbb.cvxpy
from anytime_sbb import timed_call
from anytime_sbb.cvxpy import calls
from anytime_sbb.cvxpy.converted import converted
from anytime_sbb.cvxpy.variable_layout import Layout
from anytime_sbb.meter import Meter
from anytime_sbb.search import driver


def in_a_diamond(norm=2):
    x = cp.Variable(3, name="x")
    objective = cp.Maximize(cp.norm(x - np.array([0.3, -0.2, 0.1]), norm))
    return x, cp.Problem(objective, [x[0] + x[1] <= 9, cp.norm1(x) <= 2])


def test_as_a_method_of_the_problem(capsys):
    x, problem = in_a_diamond()
    value = problem.solve(method="anytime_sbb", sbb_method="omega", max_iter=20_000, verbose=True)
    stats = problem.solver_stats
    assert value == problem.value == stats.extra_stats.fun == pytest.approx(math.sqrt(5.34))
    assert (problem.status, stats.solver_name) == ("optimal", "anytime_sbb")
    assert stats.extra_stats.method == "omega" and problem.solution.opt_val == value
    assert x.value == pytest.approx([-2, 0, 0]) and capsys.readouterr().err


@pytest.mark.parametrize("sense, sign", [(cp.Maximize, 1), (cp.Minimize, -1)])
def test_infeasible_and_unbounded(sense, sign):
    x = cp.Variable(2)
    for constraints, status, value in [
        ([x >= 1, cp.sum(x) <= 1], "infeasible", -math.inf),
        ([x >= 1, x[0] <= 0.5], "infeasible", -math.inf),
        ([cp.abs(x) <= 1, 0 * x[0] >= 1], "infeasible", -math.inf),
        ([x >= 1], "unbounded", math.inf),
    ]:
        x.value = [1, 1]
        problem = cp.Problem(sense(sign * cp.sum_squares(x)), constraints)
        assert problem.solve(method="anytime_sbb") == sign * value
        assert problem.status == status and x.value is None


def test_a_stop_with_a_point():
    x, problem = in_a_diamond()
    result = sbb.cvxpy.solve(problem, target=0.1)
    assert problem.status == "user_limit" and result.stop_reason == "target"
    assert (
        problem.value == pytest.approx(problem.objective.value) and abs(x.value).sum() <= 2 + 1e-9
    )


def test_the_conversion_counts_toward_the_limit(monkeypatch):
    delays = []
    for module in (calls, timed_call, driver):
        monkeypatch.setattr(module, "perf_counter", lambda: sum(delays))
    monkeypatch.setattr(calls, "converted", lambda *given: delays.append(0.2) or converted(*given))
    x = cp.Variable(3, nonneg=True, value=np.ones(3))
    problem = cp.Problem(cp.Maximize(cp.norm(x, 3)), [cp.sum(x) == 1])
    assert problem.solve(method="anytime_sbb", time_limit=0.1) is None
    assert problem.status == "user_limit" and x.value is None
    assert problem.solver_stats.extra_stats.time >= problem.solver_stats.setup_time >= 0.2


def test_callbacks_and_the_pool_show_only_the_users_variables():
    (x, problem), seen = in_a_diamond(norm=3), []
    x.value = [7, 7, 7]
    result = sbb.cvxpy.solve(
        problem,
        pool_size=3,
        max_iter=20_000,
        callback=lambda now: seen.append((now, x.value.copy())),
    )
    assert seen and all(value.tolist() == [7, 7, 7] for _, value in seen)
    assert all(now.named["x"].shape == now.x.shape == (3,) for now, _ in seen if now.x is not None)
    assert len(result.pool) > 1
    for entry in result.pool:
        x.value = entry.x
        assert entry.fun == pytest.approx(problem.objective.value)


@pytest.mark.parametrize("way", ["vector", "variable", "name", "warm_start"])
def test_a_start_is_the_first_point(way):
    (x, problem), start = in_a_diamond(), [-0.5, 1.2, 0.25]
    x.value = start
    given = {"vector": start, "variable": {x: start}, "name": {"x": start}}
    options = {"x0": given[way]} if way in given else {"warm_start": True}
    assert sbb.cvxpy.solve(problem, target=1, **options).x == pytest.approx(start)


def test_messages_name_the_users_constraints_and_variables():
    _, problem = in_a_diamond()
    assert (
        "x0 violates the constraint norm1(x) <= 2" in sbb.cvxpy.solve(problem, x0=[1, 1, 1]).message
    )
    X = cp.Variable((2, 3), name="X", bounds=[0, 1])
    with pytest.raises(sbb.ModelError, match=r"X\[1, 2\]"):
        sbb.cvxpy.solve(cp.Problem(cp.Maximize(cp.inv_pos(X[1, 2]))))


def test_a_converted_problem_can_be_sent_to_a_worker():
    x = cp.Variable(3, bounds=[1, 2])
    problem = cp.Problem(cp.Maximize(cp.norm(x, 3) + cp.sum(cp.exp(x))), [cp.sum(x) <= 4])
    sent = pickle.loads(pickle.dumps(converted(problem, Layout([x]), Meter())))
    assert sbb.solve(sent).fun == pytest.approx(10 ** (1 / 3) + 2 * math.e + math.e**2)


X = cp.Variable(2, name="x", bounds=[0, 1])
NORM = cp.Maximize(cp.norm(X))
REFUSED = [
    (NORM, [cp.norm(X) <= 1], r"constraint Pnorm.*\(x, 2\) <= 1.* is not piecewise linear"),
    (NORM, [cp.SOC(X[0], X)], r"constraint SOC.* is conic"),
    (NORM, [cp.diag(X) >> 0], r"is conic \(PSD\)"),
    (NORM, [cp.norm1(X) >= 1], r"norm1\(x\) does not reduce to linear"),
    (NORM, [X[0] * X[1] <= 1], r"x\[0\] . x\[1\] <= 1.* does not reduce"),
    (NORM, [cp.Parameter(name="cap") >= X], "the parameter cap has no value"),
    (NORM, [np.array([1, np.nan]) >= X], "holds NaN"),
    (NORM, [X[0] <= -np.inf], r"x\[0\] <= -inf has an infinite side"),
    (NORM, [1j * X[0] == 0], "is complex"),
    (NORM, [cp.Variable((2, 2), name="P", PSD=True)[0] == X], "variable P is PSD"),
    (NORM, [cp.Variable(2, name="z", complex=True) == X], "variable z is complex"),
    (NORM, [cp.Variable(2, name="k", integer=[(0,), (1,)]) == X], "integer of k must be"),
    (cp.Minimize(cp.norm1(X)), [], r"norm1\(x\) is convex.*problem.solve\(\)"),
    (cp.Maximize(cp.norm1(X) + cp.log(X[0])), [], r"its term log\(x\[0\]\) is concave"),
    (cp.Maximize(cp.norm1(X) + 2 * cp.exp(X[0] * X[1])), [], r"curvature for x\[0\] . x\[1\]$"),
    (cp.Minimize(cp.sqrt(cp.log(X[0]))), [], r"the domain of .* log\(x\[0\]\) is not piecewise"),
    (cp.Minimize(cp.log_det(cp.diag(X))), [], r"the domain of log_det.* is conic"),
    (cp.Minimize(cp.log(X[0])), [], r"log\(x\[0\]\) has no least value"),
    (cp.Maximize(cp.transforms.indicator([X <= 1])), [], "indicator holds a model"),
    (cp.Maximize(3), [], "no variables"),
]


@pytest.mark.parametrize("objective, constraints, message", REFUSED, ids=[r[2] for r in REFUSED])
def test_what_is_refused_is_named(objective, constraints, message):
    with pytest.raises(sbb.ModelError, match=message):
        sbb.cvxpy.solve(cp.Problem(objective, constraints))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"solver": cp.SCIPY}, "solver cannot be given"),
        ({"gp": True}, "unknown option 'gp'"),
        ({"x0": [1, 2]}, "x0 has 2 entries for 3"),
        ({"x0": {"y": 1}}, "x0 names y"),
        ({"x0": {}}, "x0 has no value for x"),
        ({"x0": {"x": 1}}, r"x0 of x has shape \(\), not \(3,\)"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sbb.ModelError, match=message):
        in_a_diamond()[1].solve(method="anytime_sbb", **options)


def test_without_cvxpy_the_error_names_the_extra():
    script = "import sys; sys.modules['cvxpy'] = None; import anytime_sbb; anytime_sbb.cvxpy"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=300
    )
    assert "ImportError" in done.stderr and "anytime-sbb[cvxpy]" in done.stderr
