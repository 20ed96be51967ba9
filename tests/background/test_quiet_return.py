"""Nothing of a call goes on after it, wherever in the user's program it is made."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Executor, Future
from pathlib import Path

import psutil
import pytest
from catalogue import hard_problem
from graphs import transportation

import anytime_sbb as sbb
from anytime_sbb.background import helpers
from anytime_sbb.background.errands import Errand, apart, rest
from anytime_sbb.background.helpers import Helper
from anytime_sbb.network import flow_problem
from anytime_sbb.search import driver

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def all_helpers_rest():
    processes = [one._process for one in helpers._living if one._process is not None]
    return all(process.status() in ("stopped", "sleeping") for process in processes)


def in_a_fork(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join(60)
    child.kill()  # In case it hangs.
    return child.exitcode


@pytest.fixture
def clock_of_busy_helpers(monkeypatch):
    """A reading takes a second while a helper process has a job, and no time otherwise."""
    seconds = 0

    def read():
        nonlocal seconds
        seconds += any(one._is_borrowed and one._process and one.load for one in helpers._living)
        return seconds

    monkeypatch.setattr(driver, "perf_counter", read)


@pytest.mark.usefixtures("clock_of_busy_helpers")
@pytest.mark.parametrize("options", [{"method": "piecewise"}, {"workers": 2}])
def test_a_stopped_solver_leaves_its_processes_at_rest_and_goes_on_later(options):
    solver = sbb.Solver(flow_problem(transportation(12, 30)), **options)
    first = solver.run(time_limit=40, max_iter=100_000)
    assert first.stop_reason == "time_limit"
    busy = [one for one in helpers._living if one.load]
    assert busy and all(one._is_paused for one in busy)
    eventually(all_helpers_rest)
    assert solver.run(time_limit=20, max_iter=100_000).bound >= first.bound
    solver._close()
    assert not any(one._is_borrowed for one in busy if not one.is_lost)


def test_an_errand_rests_while_nobody_waits_and_ends_once_it_is_abandoned():
    parts, is_resting = [], threading.Event()

    def lengthy():
        for _ in range(10**7):
            rest(before=is_resting.set)
            parts.append(threading.current_thread())

    def give_up():
        raise TimeoutError

    errand = Errand(lengthy)
    with pytest.raises(TimeoutError):
        errand.wait(give_up)
    assert is_resting.wait(20)
    done = len(parts)
    errand.abandon()
    eventually(lambda: errand.is_lost)
    assert len(parts) == done


def test_a_long_call_within_an_errand_is_made_in_another_process():
    assert Errand(lambda: apart(os.getpid, long=True)).wait(lambda: None) != os.getpid()
    assert apart(os.getpid, long=True) == os.getpid()


def test_a_helper_passes_on_errors_and_its_own_end():
    helper = Helper.borrow("a test")
    assert isinstance(helper.submit(int, "x").exception(60), ValueError)
    assert helper.submit(print, "this must not garble the messages").result(60) is None
    assert isinstance(helper.submit(os._exit, 1).exception(60), BrokenExecutor)
    assert helper.is_lost


def test_boxes_take_over_where_no_process_can_be_started(monkeypatch):
    helpers._kill_all()
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    result = sbb.solve(flow_problem(transportation(3, 4)), "piecewise")
    assert result.success and "MILP solver could not run" in result.message


@needs_fork
def test_a_milp_that_was_stopped_goes_on_in_a_forked_child_and_in_the_parent():
    solver = sbb.Solver(flow_problem(transportation(4, 8)), "piecewise")
    assert not solver.run(max_iter=1).success
    assert in_a_fork(lambda: sys.exit(not solver.run(max_iter=1000).success)) == 0
    assert solver.run(max_iter=1000).success


@needs_fork
def test_a_child_process_that_used_workers_ends_with_them(tmp_path):
    def solve():
        sbb.solve(hard_problem(), "simplicial_ms", workers=2, max_iter=20)
        eventually(lambda: helpers._living[0]._process)
        (tmp_path / "pid").write_text(str(helpers._living[0]._process.pid))

    assert in_a_fork(solve) == 0
    pid = int((tmp_path / "pid").read_text())
    eventually(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


def test_a_solve_in_a_thread_that_outlives_the_main_one():
    script = """
import threading
import anytime_sbb as sbb
fees = sbb.Separable([sbb.costs.FixedCharge(3), sbb.costs.FixedCharge(2, 1)])

def late():
    threading.main_thread().join()
    print(sbb.minimize(fees, [[-1, -1]], [-4], bounds=(0, 3), method="piecewise").fun)

threading.Thread(target=late).start()
"""
    root = Path(sbb.__file__).parent.parent
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, timeout=90)
    assert (done.stdout.strip(), done.stderr) == (b"6.0", b"")


def test_an_executor_that_blocks_does_not_hold_up_the_search():
    released, has_given_up = threading.Event(), threading.Event()

    class Stuck(Executor):
        def submit(self, *_):
            if not released.wait(60):
                has_given_up.set()
            return Future()

    assert sbb.simplicial_ms(hard_problem(), K=30, executor=Stuck()).nit == 30
    released.set()
    assert not has_given_up.is_set()
