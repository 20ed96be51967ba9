import math

import pytest
from scipy.optimize import OptimizeResult
from tuning_problems import knapsack

import anytime_sbb as sbb
from anytime_sbb.tuning.scores import SCORES, Reference

REFERENCE = Reference(100.0, 100.0, 1.0)


def run(*records, proved=False, factor=1.0):
    """A result from records of (time, fun, bound)."""
    history = [OptimizeResult(time=t, fun=factor * f, bound=factor * b) for t, f, b in records]
    last = history[-1] if history else OptimizeResult(time=1.0, fun=None, bound=-math.inf)
    return sbb.Result(last, history=history, success=proved)


@pytest.mark.parametrize(
    "result, integral, value, proof",
    [
        (run(), 1, 1, 1),
        (run((0.25, 100, 100), proved=True), 0.25, 0.5, 0.125),
        (run((0, 101, 99)), 0.5, 0.75, 0.75),
        (run((0, 101, -math.inf), (0.5, 100, 99)), 0.5, 0.5, 0.625),
        (run((0, 99, -math.inf)), 0.25, 0.25, 0.625),
        (run((1.5, 100, 100), proved=True), 1, 0.5, 0.5),
    ],
)
def test_the_scores_of_known_runs(result, integral, value, proof):
    scores = {name: score(result, REFERENCE, 1.0) for name, score in SCORES.items()}
    assert scores == pytest.approx({"integral": integral, "value": value, "proof": proof})


@pytest.mark.parametrize("score", SCORES.values())
@pytest.mark.parametrize("optimum", [0.0, 7.0])
@pytest.mark.parametrize("factor, sense", [(1e6, "min"), (1e-4, "min"), (-1.0, "max")])
def test_scale_and_sense_do_not_change_a_score(score, optimum, factor, sense):
    def scored(factor, sense):
        best = run((0, optimum + 5, -math.inf), (0.1, optimum, optimum), factor=factor)
        trial = run((0.2, optimum + 1, -9), (0.6, optimum + 0.1, optimum - 0.1), factor=factor)
        return score(trial, Reference.of(best, sense), 1.0)

    assert 0 < scored(1.0, "min") < 1
    assert scored(factor, sense) == pytest.approx(scored(1.0, "min"))


@pytest.mark.parametrize("problem", [knapsack(offset=7.25), knapsack(scale=0), knapsack(scale=1e6)])
def test_an_optimal_run_has_the_reference_value_at_any_scale(problem):
    tuned = sbb.tuning.tune(problem, n_trials=1, score="value")
    assert tuned.best_score == pytest.approx(0.5)
