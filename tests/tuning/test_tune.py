import logging
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import optuna
import pytest
from optuna.trial import TrialState
from tuning_problems import black_box, knapsack

import anytime_sbb as sbb
from anytime_sbb.generators import kuno_shiguro_2007
from anytime_sbb.tuning import budget_front, trials, tune
from anytime_sbb.tuning.runner import Runner


@pytest.fixture
def best_N_is_8(monkeypatch):
    """Solves whose time to the proof depends on N alone."""

    def pretend(problem, keywords):
        seconds = 0.1 + abs(keywords["N"] - 8) / 300
        return sbb.Result(success=True, time=seconds)

    monkeypatch.setattr(trials, "solve_with", pretend)
    return {"methods": {"extended_omega": {"K": 0}}, "score": "proof"}


def test_the_defaults_come_first_and_the_best_pass_to_solve():
    tuned = tune(knapsack(), n_trials=12, time_limit=0.02)
    shares = {"auto.heuristic_share": 1, "auto.bound_share": 1}
    assert tuned.study.trials[0].params == {"method": "auto"} | shares
    assert tuned.default_params == {"method": "auto"} and tuned.validation is None
    assert tuned.n_trials == 12 and tuned.best_score == tuned.study.best_value
    assert tuned.best_score <= tuned.default_score == tuned.study.trials[0].value
    assert sbb.solve(knapsack(), max_iter=1000, **tuned.best_params).fun == pytest.approx(-7.25)


def test_each_method_gets_its_own_options_and_refusing_ones_are_left_out():
    options = {"omega_ksection": {"K", "k"}, "extended_omega": {"K", "N"}, "simplicial_ms": set()}
    problem = black_box(lambda x: -(x @ x))
    with pytest.warns(UserWarning, match="rectangular is left out"):
        tuned = tune(problem, n_trials=10, time_limit=0.01, methods=["rectangular", *options])
    first = {"method": "omega_ksection", "omega_ksection.K": 0, "omega_ksection.k": 2}
    assert tuned.study.trials[0].params == first
    drawn = {
        (t.params["method"], *sorted(name.split(".")[1] for name in t.params if "." in name))
        for t in tuned.study.trials
    }
    assert drawn == {(method, *sorted(names)) for method, names in options.items()}


def test_ranges_narrow_the_space():
    ranges = {"N": (3, 5), "K": [2, 4], "tighten": False}
    tuned = tune(knapsack(), n_trials=6, time_limit=0.01, methods={"extended_omega": ranges})
    drawn = [[t.params[f"extended_omega.{name}"] for name in ranges] for t in tuned.study.trials]
    assert drawn[0] == [5, 2, False]
    assert all(N in (3, 4, 5) and K in (2, 4) and not tighten for N, K, tighten in drawn)


def test_the_best_setting_is_found_and_poor_ones_are_pruned(best_N_is_8):
    tuned = tune([knapsack(room) for room in (1, 1.5, 2, 2.5)], n_trials=25, **best_N_is_8)
    assert abs(tuned.best_params["N"] - 8) <= 1
    pruned = tuned.study.get_trials(states=[TrialState.PRUNED])
    assert pruned and all(len(trial.intermediate_values) == 3 for trial in pruned)


def test_a_pruned_trial_has_the_mean_of_its_scores_under_any_pruner():
    class AfterTwo(optuna.pruners.BasePruner):
        def prune(self, study, trial):
            return trial.last_step == 1

    problems = [knapsack(room) for room in (1, 1.5, 2)]
    default, *others = tune(problems, n_trials=4, time_limit=0.02, pruner=AfterTwo()).study.trials
    assert default.state == TrialState.COMPLETE and len(others) == 3
    for trial in others:
        assert trial.state == TrialState.PRUNED and list(trial.intermediate_values) == [0, 1]
        assert trial.value == pytest.approx(sum(trial.intermediate_values.values()) / 2)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("kind", ["grid", "brute force"])
def test_a_sampler_that_has_tried_everything_ends_the_study(best_N_is_8, kind):
    ranges = {"K": [0], "N": [50, 8, 3]}
    grid = {"method": ["extended_omega"]} | {f"extended_omega.{k}": v for k, v in ranges.items()}
    samplers = optuna.samplers
    sampler = samplers.GridSampler(grid) if kind == "grid" else samplers.BruteForceSampler(seed=0)
    tuned = tune(knapsack(), methods={"extended_omega": ranges}, score="proof", sampler=sampler)
    assert tuned.study.sampler is sampler and tuned.n_trials <= 4 and not tuned.interrupted
    assert tuned.best_params["N"] == 8


@pytest.mark.parametrize(
    "budget, count",
    [
        ({"timeout": 0}, 0),
        ({"timeout": 5}, 3),
        ({"timeout": 5, "n_trials": 2}, 2),
        ({"timeout": 110}, 55),
        ({}, 50),
    ],
)
def test_no_trial_begins_after_the_timeout(best_N_is_8, monkeypatch, budget, count):
    """Each solve takes a second of a pretended clock, and each trial has two."""
    solves, solve_with = [], trials.solve_with
    monkeypatch.setattr(trials, "solve_with", lambda *a: solves.append(a) or solve_with(*a))
    monkeypatch.setattr(trials, "perf_counter", lambda: len(solves))
    sampler = optuna.samplers.RandomSampler(0)
    tuned = tune([knapsack(), knapsack(2)], sampler=sampler, **budget, **best_N_is_8)
    assert tuned.n_trials == count and len(solves) == 2 * count and not tuned.interrupted


def test_the_seed_decides_the_trials(best_N_is_8):
    def drawn(rng):
        return [t.params for t in tune(knapsack(), n_trials=5, rng=rng, **best_N_is_8).study.trials]

    assert drawn(1) == drawn(1) != drawn(2)


@pytest.mark.parametrize("problem", [knapsack(), kuno_shiguro_2007(20, 60, 20, 1.0)])
def test_ctrl_c_leaves_the_cut_trial_unscored_and_returns_the_best_so_far(monkeypatch, problem):
    solves, solve_with = [], trials.solve_with

    def press_in_the_third(problem, keywords):
        solves.append(keywords)
        press = {"callback": lambda result: signal.raise_signal(signal.SIGINT)}
        return solve_with(problem, keywords | (press if len(solves) == 3 else {}))

    monkeypatch.setattr(trials, "solve_with", press_in_the_third)
    tuned = tune(problem, n_trials=9, time_limit=0.1, methods="omega")
    assert [t.state.name for t in tuned.study.trials] == ["COMPLETE", "COMPLETE", "FAIL"]
    assert tuned.interrupted and tuned.best_score == tuned.study.best_value


def test_ctrl_c_before_any_trial_returns_the_defaults():
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) > 4:
            raise KeyboardInterrupt
        return -(x @ x)

    tuned = tune(black_box(function))
    assert tuned.interrupted and (tuned.best_params, tuned.best_score) == ({"method": "auto"}, None)


def test_optuna_is_silent_and_keeps_its_verbosity(caplog, monkeypatch, recwarn):
    monkeypatch.setattr(logging.getLogger("optuna"), "propagate", True)
    before = optuna.logging.get_verbosity()
    tune(knapsack(), n_trials=12, time_limit=0.01)
    assert not caplog.records and not recwarn.list
    assert optuna.logging.get_verbosity() == before


@pytest.mark.filterwarnings("ignore")
def test_the_study_opens_in_optunas_plots(best_N_is_8):
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot
    from optuna.visualization.matplotlib import plot_optimization_history

    axes = plot_optimization_history(tune(knapsack(), n_trials=4, **best_N_is_8).study)
    assert len(axes.collections[0].get_offsets()) == 4
    pyplot.close(axes.figure)


def test_a_lambda_runs_in_a_worker_process():
    with closing(Runner(2, None)) as runner:
        (process,) = runner.map(lambda _: os.getpid(), [None])
    assert process != os.getpid()


@pytest.mark.sweep
def test_lambdas_are_tuned_in_worker_processes():
    """The workers read the real clock, but each solve ends at its proof."""
    problem = black_box(lambda x: -(x @ x))
    tuned = tune(problem, n_trials=4, time_limit=60, methods="omega", score="value", workers=2)
    assert [trial.value for trial in tuned.study.trials] == pytest.approx([0.5] * 4)


def test_an_executor_gets_every_solve():
    class Counting(ThreadPoolExecutor):
        count = 0

        def submit(self, *arguments):
            self.count += 1
            return super().submit(*arguments)

    with Counting(2) as executor:
        tuned = tune([knapsack(), knapsack(2)], n_trials=3, time_limit=0.02, executor=executor)
    assert tuned.n_trials == 3 and executor.count == 2 + 3 * 2


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"problems": []}, "empty"),
        ({"problems": "model.lp"}, "use read"),
        ({"problems": knapsack(room=-1)}, "problem 1 of 1 has no optimum"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": None}, "finite number"),
        ({"timeout": -1}, "timeout must be"),
        ({"timeout": float("nan")}, "timeout must be"),
        ({"sampler": optuna.samplers.RandomSampler}, "an Optuna sampler"),
        ({"pruner": "median"}, "an Optuna pruner"),
        ({"n_trials": 0}, "at least 1"),
        ({"score": "speed"}, "'integral', 'value', 'proof'"),
        ({"methods": ["omeg"]}, "unknown method"),
        ({"methods": "piecewise"}, "needs a Separable"),
        ({"methods": {"omega": {"N": (1, 5)}}}, "no option 'N'"),
        ({"methods": {"omega": {"K": (5, 1)}}}, "low, high"),
        ({"methods": {"omega_ksection": {"k": (1, 5)}}}, "at least 2"),
        ({"methods": {"simplicial_bb": {"K": (1, 5)}}}, "budget_front"),
        ({"storage": "nothing://"}, "cannot be opened"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(sbb.ModelError, match=message):
        tune(**{"problems": knapsack()} | keywords)


@pytest.mark.parametrize("method", ["simplicial_bb", "simplicial_ms"])
def test_the_front_gives_the_least_K_that_solve_needs(method):
    problems = [kuno_shiguro_2007(20, 60, 20, 1.0, rng=seed) for seed in range(3)]
    front = budget_front(problems, method, max_K=40, time_limit=0.02)

    def total(K):
        return sum(sbb.solve(problem, method, K=K).fun for problem in problems)

    K = front.least_K(front.points[-1].error)
    assert total(K) == pytest.approx(total(40)) and total(K - 1) > total(K) + 1e-6
    assert front.least_K(1.0, on_each=True) == 1 and front.least_K(-1.0) is None
    assert len(front.study.best_trials) == len(front.points)
