import _thread
import itertools
import pickle
import signal
import tracemalloc

import numpy as np
import pytest
from catalogue import M, each_exact_method, each_method, hard_problem, long, on_the_cube
from oracle import assert_promise

import anytime_sbb as sbb

HARD = hard_problem()

AMPLE = 2000
"""Iterations for a run that something else must end, ten times what any here needs."""


def failing_in_call(number, error):
    calls = itertools.count(1)

    def objective(x):
        if next(calls) == number:
            raise error
        return x @ M @ x

    return objective


@each_exact_method
@pytest.mark.parametrize(
    ("error", "count"),
    [
        (KeyboardInterrupt, 2),
        (RuntimeError, 1),
        long(KeyboardInterrupt, 3),
        long(KeyboardInterrupt, 12),
        long(RuntimeError, 12),
    ],
)
def test_a_run_goes_on_after_an_exception_in_any_call(options, error, count):
    plain = on_the_cube(lambda x: x @ M @ x)
    calls = sbb.solve(plain, max_iter=AMPLE, **options).nfev
    for number in np.unique(np.geomspace(1, calls, count).astype(int)):
        solver = sbb.Solver(on_the_cube(failing_in_call(number, error)), **options)
        if error is KeyboardInterrupt:
            assert solver.run(max_iter=AMPLE).stop_reason == "interrupted"
        else:
            with pytest.raises(error):
                solver.run(max_iter=AMPLE)
        assert_promise(plain, solver.run(max_iter=1), 9)
        result = solver.run(max_iter=AMPLE)
        assert result.success and result.fun == pytest.approx(9)


@each_method
def test_ctrl_c_returns_the_result_so_far(options):
    result = sbb.solve(HARD, callback=lambda _: _thread.interrupt_main(), max_iter=AMPLE, **options)
    assert result.stop_reason == "interrupted" and result.x is not None
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@each_exact_method
def test_runs_shorter_than_one_step_add_up_to_a_proof(options, monkeypatch):
    clock = itertools.count()  # Each reading takes a second.
    monkeypatch.setattr("anytime_sbb.search.driver.perf_counter", lambda: next(clock))
    problem = sbb.Problem(
        lambda x: (x[0] - 1.2) ** 2 + (x[1] - 1) ** 2, [[1, 2], [3, 1]], [6, 9], sense="max"
    )
    solver = sbb.Solver(problem, **options)
    for _ in range(500):
        result = solver.run(time_limit=12)
        assert_promise(problem, result, 5.44)
        if result.stop_reason != "time_limit":
            break
    assert result.success


@each_method
def test_a_slow_function_is_stopped_by_the_clock(options, monkeypatch):
    calls = []  # Each takes a second.
    monkeypatch.setattr("anytime_sbb.search.driver.perf_counter", lambda: len(calls))

    def slow(x):
        calls.append(x)
        return x @ M @ x

    result = sbb.Solver(on_the_cube(slow), **options).run(time_limit=10, max_iter=AMPLE)
    assert result.stop_reason == "time_limit" and result.nfev <= 11
    assert result.x is not None and result.bound >= 9


@each_method
@pytest.mark.parametrize("problem", [sbb.generators.kuno_shiguro_2007(20, 60, 35, 1.0), long(HARD)])
def test_the_same_options_give_the_same_result_in_one_run_or_two(problem, options):
    whole = sbb.solve(problem, max_iter=12, rng=3, **options)
    solver = sbb.Solver(problem, rng=3, **options)
    solver.run(max_iter=5)
    parts = solver.run(max_iter=7)
    assert whole.nit == parts.nit == 12
    assert (whole.x == parts.x).all()
    assert (whole.bound, whole.npivots) == (parts.bound, parts.npivots)


@each_method
def test_the_callback_sees_each_incumbent_and_can_stop_the_search(options):
    seen = []
    result = sbb.solve(HARD, max_iter=5, callback=lambda r: seen.append(r.fun), **options)
    assert set(seen) == {record.fun for record in result.history}

    def stop(intermediate_result):
        if intermediate_result.fun < -1:
            raise StopIteration

    result = sbb.solve(HARD, callback=stop, max_iter=AMPLE, **options)
    assert result.stop_reason == "callback" and result.fun < -1


def test_the_callback_is_called_between_incumbents_too(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("anytime_sbb.search.driver.perf_counter", lambda: next(clock) / 100)
    times = []
    sbb.simplicial_bb(HARD, K=200, callback=lambda r: times.append(r.time))
    assert len(times) > 10 and np.diff(times).max() < 1


@each_exact_method
def test_a_target_is_reached_or_proved_out_of_reach_and_the_run_can_go_on(options):
    problem = on_the_cube(sbb.Quadratic(2 * M))
    for target, reason in [(6, "target"), (9.5, "target_unreachable")]:
        solver = sbb.Solver(problem, target=target, **options)
        result = solver.run(max_iter=AMPLE)
        assert result.stop_reason == reason
        assert result.fun >= target if reason == "target" else 9 <= result.bound < target
        assert solver.run(max_iter=AMPLE).success


@each_method
def test_x0_is_the_first_incumbent_if_it_is_feasible(options):
    problem = sbb.Problem(sbb.Quadratic(-np.eye(2)), [[1, 1]], [2])
    result = sbb.solve(problem, x0=[1, 0.5], max_iter=1, **options)
    assert result.history[0].fun == -0.625
    result = sbb.solve(problem, x0=[5, 5], max_iter=1, **options)
    assert result.fun == pytest.approx(-2) and "x0" in result.message


@each_exact_method
def test_the_memory_limit_stops_cleanly(options):
    result = sbb.solve(HARD, memory_limit=10_000, max_iter=AMPLE, **options)
    assert result.stop_reason == "memory_limit" and -np.inf < result.bound < result.fun


@pytest.mark.parametrize("count", [150, long(500)])
def test_the_memory_of_a_tree_does_not_grow_with_the_dimension(count):
    solver = sbb.Solver(sbb.generators.kuno_shiguro_2007(20, 640, 600, 1.0), "simplicial_bb")
    solver.run(max_iter=200)
    tracemalloc.start()
    solver.run(max_iter=count)
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown / count < 2000  # An iteration adds one open node: 200 MB for 100,000.


def test_a_result_pickles_and_prints_briefly(capsys):
    result = sbb.simplicial_bb(HARD, K=1500)
    assert capsys.readouterr() == ("", "")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.x == result.x).all() and copy.stop_reason == "iteration_limit"
    assert len(repr(result)) < 500 and len(result.history) < 150
    assert result.gap == pytest.approx(abs(result.fun - result.bound) / abs(result.fun))


def test_progress_goes_to_standard_error(capsys):
    sbb.simplicial_bb(HARD, disp=True)
    out, err = capsys.readouterr()
    assert out == "" and all(word in err for word in ("best", "bound", "gap", "iteration_limit"))
