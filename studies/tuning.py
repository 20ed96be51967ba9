"""Tunes K, N and k, and compares tuned with default on instances that the tuning did not see."""

from statistics import stdev
from typing import Any

from matplotlib.figure import Figure
from optuna.trial import TrialState

import anytime_sbb as sbb
from anytime_sbb.generators import kuno_2018, kuno_shiguro_2007
from anytime_sbb.tuning.scores import Reference, primal_dual_integral
from studies.common import header, mean, row, run_parts, save_figure

TIME_LIMIT = 0.2
TRIALS = 20
TRAINING = range(8)
FIRST_UNSEEN = 100


def _instance(seed: int) -> sbb.Problem:
    """At θ = 5 any setting proves the optimum in milliseconds. At θ = 3 the settings matter."""
    return kuno_2018(40, 80, 40, theta=3.0, rng=seed)


def _on_unseen(settings: list[dict[str, Any]], seeds: int) -> tuple[list[list[float]], list[int]]:
    """For each setting, its scores and how many proofs it found."""
    scores: list[list[float]] = [[] for _ in settings]
    proofs = [0] * len(settings)
    for problem in map(_instance, range(FIRST_UNSEEN, FIRST_UNSEEN + seeds)):
        reference = Reference.of(sbb.solve(problem, time_limit=TIME_LIMIT), problem.sense)
        for index, keywords in enumerate(settings):
            result = sbb.solve(problem, time_limit=TIME_LIMIT, **keywords)
            scores[index].append(primal_dual_integral(result, reference, TIME_LIMIT))
            proofs[index] += result.success
    return scores, proofs


def _tune_and_compare(method: str, option: str, fixed: dict[str, Any], seeds: int) -> None:
    problems = [_instance(seed) for seed in TRAINING]
    tuned = sbb.tuning.tune(
        problems, n_trials=TRIALS, time_limit=TIME_LIMIT, methods={method: fixed}
    )
    (default, best), proofs = _on_unseen([{"method": method}, tuned.best_params], seeds)
    name = f"{method}.{option}"
    header(name, "training score", "unseen score", f"proved, of {seeds}")
    row(
        f"default {tuned.study.trials[0].params[name]}",
        tuned.default_score,
        mean(default),
        proofs[0],
    )
    row(f"tuned {tuned.best_params[option]}", tuned.best_score, mean(best), proofs[1])
    changes = [after - before for before, after in zip(default, best, strict=True)]
    pruned = len(tuned.study.get_trials(states=[TrialState.PRUNED]))
    print(f"\nChange on unseen: {mean(changes):+.4f} ± {stdev(changes) / seeds**0.5:.4f}", end="; ")
    print(f"{pruned} of {TRIALS} trials pruned")

    figure = Figure(figsize=(9.2, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _plot_trials(left, tuned, name)
    _plot_unseen(right, default, best, f"{option} = {tuned.best_params[option]}")
    save_figure(figure, f"tuning-{method.replace('_', '-')}.png")


def _plot_trials(axes: Any, tuned: Any, name: str) -> None:
    """A pruned trial saw only some problems, so each trial is set against the defaults on those."""
    first, *others = tuned.study.trials
    for state, marker in ((TrialState.COMPLETE, "o"), (TrialState.PRUNED, "x")):
        trials = [trial for trial in others if trial.state == state]
        changes = [
            mean(score - first.intermediate_values[j] for j, score in t.intermediate_values.items())
            for t in trials
        ]
        axes.plot([t.params[name] for t in trials], changes, marker, label=state.name.lower())
    axes.plot(first.params[name], 0, "k*", markersize=11, label="default")
    axes.axhline(0, color="grey", linewidth=0.6)
    if first.distributions[name].log:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=name, ylabel="score minus the default's", title="Trials (lower is better)")
    axes.legend(fontsize=8)


def _plot_unseen(axes: Any, default: list[float], best: list[float], label: str) -> None:
    axes.loglog(default, best, "o")
    ends = [min(default + best), max(default + best)]
    axes.plot(ends, ends, color="grey", linewidth=0.6)
    axes.set(xlabel="score of the default", ylabel=f"score with {label}")
    axes.set_title("Unseen instances (below the line is a gain)")


def opening(seeds: int) -> None:
    """K, for the one exact method that has no local search to find incumbents."""
    _tune_and_compare("textbook_bb", "K", {}, seeds)


def period(seeds: int) -> None:
    _tune_and_compare("extended_omega", "N", {"K": 0}, seeds)


def sections(seeds: int) -> None:
    _tune_and_compare("omega_ksection", "k", {"K": 0}, seeds)


def budget(seeds: int) -> None:
    """K as the whole budget: the least K for a mean error of 0.25%, against the paper's 32."""
    training, unseen = (
        [kuno_shiguro_2007(40, 120, 40, omega=1.0, rng=seed) for seed in each]
        for each in (TRAINING, range(FIRST_UNSEEN, FIRST_UNSEEN + seeds))
    )
    figure = Figure(figsize=(5.6, 3.4), layout="constrained")
    axes = figure.subplots()
    header("method", "K", "training error, %", "unseen error, %")
    for index, method in enumerate(("simplicial_bb", "simplicial_ms")):
        fronts = [
            sbb.tuning.budget_front(problems, method, time_limit=TIME_LIMIT)
            for problems in (training, unseen)
        ]
        for label, K in (("default", 32), ("least for 0.25%", fronts[0].least_K(0.0025))):
            errors = [min(p.error for p in f.points if (K or 256) >= p.K) for f in fronts]
            row(method, f"{label}: {K or 'over 256'}", *(100 * error for error in errors))
        for front, kind, style in zip(fronts, ("training", "unseen"), ("-", "--"), strict=True):
            curve = [1000 * p.time for p in front.points], [100 * p.error for p in front.points]
            axes.step(*curve, f"C{index}{style}", where="post", label=f"{method}, {kind}")
    axes.set(xlabel="mean time, ms", ylabel="mean error, %")
    axes.legend(fontsize=8)
    save_figure(figure, "tuning-front.png")


if __name__ == "__main__":
    run_parts(__doc__, opening, period, sections, budget, seeds=24)
