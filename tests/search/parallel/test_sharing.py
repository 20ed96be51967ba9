import json
import os
import signal
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import stored_cases
from catalogue import each_exact_variant, hard_problem, long, seeds
from oracle import assert_promise, random_case
from structured import STORED_RUNS, assert_allowed, assert_discrete_promise

import anytime_sbb as sbb
from anytime_sbb.cli import main


class Unreliable(Executor):
    """Runs each task on the spot, but loses every third and never answers every seventh."""

    _max_workers = 2

    def __init__(self):
        self.submitted = 0

    def submit(self, function, *arguments):
        self.submitted += 1
        future = Future()
        if self.submitted % 3 == 0:
            future.set_exception(OSError("the worker died"))
        elif self.submitted % 7:
            future.set_result(function(*arguments))
        return future


@each_exact_variant
@seeds(2, 18)
def test_lost_and_late_subtrees_never_make_the_bound_false(seeds, options, monkeypatch):
    monkeypatch.setattr("anytime_sbb.search.parallel.sharing._SHORTEST_ROUND", 0.0005)
    executor, proved = Unreliable(), 0
    for seed in seeds:
        problem, optimum, size = random_case(seed, most_variables=5)
        solver = sbb.Solver(problem, executor=executor, **options)
        for iterations in (3, 8, 600):
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum, size)
        proved += result.success
    assert proved >= 5 * len(seeds) // 6 and (executor.submitted > 0 or len(seeds) < 5)


@pytest.mark.parametrize(
    ("name", "method"), [*STORED_RUNS[::2], *(long(*run) for run in STORED_RUNS[1::2])]
)
def test_forms_choices_and_their_pools_are_shared_with_a_true_bound(name, method, monkeypatch):
    monkeypatch.setattr("anytime_sbb.search.parallel.sharing._SHORTEST_ROUND", 0.0005)
    problem, optimum = getattr(stored_cases, name)(), stored_cases.OPTIMA[name]
    solver = sbb.Solver(problem, method, executor=Unreliable(), pool_size=2)
    for iterations in (3, 8, 30):
        assert_discrete_promise(problem, result := solver.run(max_iter=iterations), optimum)
        for entry in result.pool:
            assert_allowed(problem, entry.x, entry.fun)
    assert len(result.pool) == 2 and "alone" not in result.message


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "method"), [run for run in STORED_RUNS if run[1] != "omega"])
def test_worker_processes_prove_forms_and_choices(name, method):
    problem, optimum = getattr(stored_cases, name)(), stored_cases.OPTIMA[name]
    result = sbb.solve(problem, method, workers=2, pool_size=3, max_iter=50_000)
    assert_discrete_promise(problem, result, optimum)
    assert result.success and len(result.pool) == 3 and "alone" not in result.message


def test_starts_are_shared_out_and_counted_once():
    with ThreadPoolExecutor(2) as executor:
        result = sbb.simplicial_ms(hard_problem(), K=150, executor=executor)
    assert result.nit == 150 and result.nlp >= 150
    assert result.fun == pytest.approx(hard_problem().objective(result.x))


@pytest.mark.parametrize(("nonlinear", "memory"), [(8, 3000), long(16, 20_000)])
def test_a_checkpoint_holds_the_nodes_that_are_out_with_workers(tmp_path, nonlinear, memory):
    class Silent(Executor):
        def submit(self, *_):
            return Future()

    problem = sbb.generators.kuno_shiguro_2007(40, 120, nonlinear, 2)
    solver = sbb.Solver(problem, "textbook_bb", executor=Silent(), memory_limit=memory)
    assert solver.run(max_iter=20_000).stop_reason == "memory_limit" and solver._sharing._orders
    solver.save(tmp_path / "saved")
    result = sbb.Solver.load(tmp_path / "saved", problem, memory_limit=10**9).run(max_iter=20_000)
    assert result.success and result.fun == pytest.approx(sbb.solve(problem).fun, rel=2e-5)


def test_an_executor_that_is_shut_down_leaves_a_note():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    solver = sbb.Solver(hard_problem(), "simplicial_ms", K=10**4, executor=executor)
    results = (solver.run(max_iter=40) for _ in range(200))  # A thread first counts its workers.
    assert any("went on alone" in result.message for result in results)


def test_an_error_in_a_worker_reaches_the_caller_and_an_unsendable_objective_is_named():
    def only_here(x, caller=threading.get_ident()):  # noqa: B008
        if threading.get_ident() != caller:
            raise KeyError("elsewhere")
        return -x @ x

    lock, cube = threading.Lock(), [(0, 1)] * 5
    with ThreadPoolExecutor(1) as executor:
        options = {"bounds": cube, "method": "simplicial_ms", "executor": executor, "K": 10**5}
        with pytest.raises(KeyError, match="elsewhere"):
            sbb.minimize(only_here, **options)
        with pytest.raises(sbb.ModelError, match="cannot be sent"):
            sbb.minimize(lambda x: lock and -x @ x, **options)


def test_worker_processes_take_a_lambda(tmp_path):
    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        return np.sqrt(x + 0.1).sum() - x @ np.arange(8) / 9

    problem = sbb.Problem(lambda x: objective(x), [[1] * 8], [3.5], bounds=(0, 1))
    solver = sbb.Solver(problem, "simplicial_ms", workers=2)
    for _ in range(2000):
        result = solver.run(max_iter=50)
        if len(os.listdir(tmp_path)) > 1:
            break
    assert len(os.listdir(tmp_path)) > 1
    optimum = sbb.solve(problem, "omega", max_iter=2000)
    assert optimum.success and result.fun == pytest.approx(optimum.fun)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(sbb.warm_up)
        yield client


@pytest.mark.sweep
def test_the_command_takes_a_scheduler_address(cluster, capsys):
    model = str(Path(__file__).parents[3] / "examples" / "plants.lp")
    address = cluster.scheduler.address
    assert main(["solve", model, "--json", "--method", "textbook_bb", "--scheduler", address]) == 0
    assert json.loads(capsys.readouterr().out)["fun"] == pytest.approx(2395)


@pytest.mark.sweep
def test_a_proof_on_dask_matches_the_serial_one_and_survives_a_killed_worker(cluster):
    problem = sbb.generators.kuno_shiguro_2007(40, 120, 16, 2)
    optimum = sbb.solve(problem, gap=1e-9).fun
    for kill in (False, True):
        executor = cluster.get_executor()
        solver = sbb.Solver(problem, "textbook_bb", executor=executor)
        assert not solver.run(max_iter=100).success
        victims = list(cluster.run(os.getpid).values())[: int(kill)]

        def kill_in_mid_run(last_iteration, victims=victims, solver=solver):
            if victims and solver._sharing._orders:
                os.kill(victims.pop(), signal.SIGKILL)

        solver._driver.between_steps.append(kill_in_mid_run)
        result = solver.run(max_iter=50_000)
        assert result.success and not victims
        assert_promise(problem, result, optimum)
        assert all(record.bound <= optimum + 1e-9 for record in result.history)
