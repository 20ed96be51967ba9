import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import optuna
import pytest
from catalogue import long
from optuna.storages.journal import JournalFileBackend
from stored_cases import grid
from tuning_problems import HERE, black_box, knapsack, start_tuning

import anytime_sbb as sbb
from anytime_sbb.methods.registry import METHODS
from anytime_sbb.tuning import tune

KILL_IN_THIRD_TRIAL = """
import itertools, os
from anytime_sbb.tuning import trials
solves, solve_with = itertools.count(1), trials.solve_with
trials.solve_with = lambda *a: os.kill(os.getpid(), 9) if next(solves) == 3 else solve_with(*a)
"""


def states(study):
    return [trial.state.name for trial in study.trials]


@pytest.mark.parametrize("form", ["{}/study.log", long("sqlite:///{}/study.db")])
def test_a_resumed_study_runs_only_the_missing_trials(tmp_path, form):
    problems = [knapsack(), knapsack(2)]
    options = {"time_limit": 0.02, "storage": form.format(tmp_path), "methods": "extended_omega"}
    first = tune(problems, n_trials=3, **options).study
    values, record = [trial.value for trial in first.trials], first.user_attrs
    resumed = tune(problems[::-1], n_trials=5, **options).study
    assert [trial.value for trial in resumed.trials[:3]] == values and resumed.user_attrs == record
    assert len({str(trial.params) for trial in resumed.trials}) == len(resumed.trials) == 5


def test_a_kill_loses_no_finished_trial(tmp_path):
    path = tmp_path / "study.log"
    process = start_tuning(path, 9, KILL_IN_THIRD_TRIAL)
    assert process.communicate(timeout=100)[0] == "" and process.returncode == -signal.SIGKILL
    with path.open("ab") as file:
        file.write(b'{"op_code":6,"worker_')
    (tmp_path / "study.log.lock").touch()
    tune(knapsack(), n_trials=4, time_limit=0.02, storage=path)
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(path)))
    study = optuna.load_study(study_name="anytime-sbb", storage=storage)
    assert states(study) == ["COMPLETE", "COMPLETE", "FAIL", "COMPLETE", "COMPLETE"]


@pytest.mark.filterwarnings("ignore:the study already holds")
def test_threads_share_one_journal(tmp_path):
    def tuned(n_trials):
        return tune(knapsack(), n_trials=n_trials, time_limit=0.02, storage=path).study

    path = tmp_path / "study.log"
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(tuned, [6, 6], timeout=100))
    assert states(tuned(1)) in (["COMPLETE"] * 6, ["COMPLETE"] * 7)
    assert path.read_text().count('"references"') == 1


@pytest.mark.sweep
def test_processes_share_one_journal(tmp_path):
    path = tmp_path / "study.log"
    processes = [start_tuning(path, 20) for _ in range(2)]
    assert [process.communicate(timeout=100)[0] for process in processes] == ["", ""]
    with pytest.warns(UserWarning, match="already holds 2[01] trials"):
        study = tune(knapsack(), n_trials=1, time_limit=0.02, storage=path).study
    assert states(study) in (["COMPLETE"] * 20, ["COMPLETE"] * 21)
    assert path.read_text().count('"references"') == 1


@pytest.mark.parametrize(
    "change, message",
    [
        ({"problems": knapsack()}, "other problems"),
        ({"problems": black_box(lambda x: -2 * (x @ x))}, "other problems"),
        ({"score": "value"}, "the score 'integral'"),
        ({"time_limit": 0.03}, "the time limit 0.02"),
        ({"methods": "omega"}, "other methods"),
    ],
)
def test_other_terms_are_refused(tmp_path, change, message):
    problem = black_box(lambda x: -(x @ x))
    options = dict(problems=problem, n_trials=1, time_limit=0.02, storage=tmp_path / "study.log")
    tune(**options)
    with pytest.raises(sbb.ModelError, match=message):
        tune(**options | change)


def test_a_version_1_journal_resumes(tmp_path):
    path = shutil.copy(HERE / "version_1.journal", tmp_path)
    problems = [knapsack(), black_box(lambda x: -(x @ x))]
    methods = {"extended_omega": {"K": (0, 8), "N": (1, 99)}}
    tuned = tune(problems, n_trials=3, time_limit=0.02, methods=methods, storage=path)
    assert states(tuned.study) == ["COMPLETE"] * 3
    assert tuned.default_score == pytest.approx(0.2425369)


def test_a_study_of_all_methods_keeps_those_that_it_began_with(tmp_path):
    path = shutil.copy(HERE / "version_1_network.journal", tmp_path)
    resumed = tune(grid(), n_trials=4, time_limit=0.02, storage=path).study
    fresh = tune(grid(), n_trials=1, time_limit=0.02).study
    assert states(resumed) == ["COMPLETE"] * 4
    old, new = (set(study.user_attrs["anytime_sbb"]["space"]) for study in (resumed, fresh))
    assert new - old == {"commodity"}
    assert not any("auto." in name for trial in resumed.trials for name in trial.params)


def test_a_study_that_names_auto_goes_on_without_its_later_options(tmp_path):
    path = shutil.copy(HERE / "version_1_network.journal", tmp_path)
    methods = [name for name in METHODS if name != "commodity"]
    tuned = tune(grid(), n_trials=4, time_limit=0.02, methods=methods, storage=path)
    assert tuned.n_trials == 4 and tuned.default_params == {"method": "auto"}
    with_heat = dict.fromkeys(methods) | {"auto": {"heat": 2}}
    with pytest.raises(sbb.ModelError, match="other methods or ranges"):
        tune(grid(), time_limit=0.02, methods=with_heat, storage=path)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda text: "Minimize\n x", "not an Optuna journal"),
        (lambda text: text.replace("\n", "\n?", 1), "line 2 of the journal is damaged"),
        (lambda text: text.replace('"version":1', '"version":2'), "format version 2"),
        (lambda text: text.replace('"anytime_sbb"', '"other"'), "not made by tune"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(tmp_path, spoil, message):
    path, text = tmp_path / "study.log", spoil((HERE / "version_1.journal").read_text())
    path.write_text(text)
    with pytest.raises(sbb.ModelError, match=message):
        tune(knapsack(), storage=path)
    assert path.read_text() == text
