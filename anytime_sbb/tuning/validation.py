"""Whether a gain is real: fresh paired runs on problems that no trial saw."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.tuning.problem_set import Case, as_problems, identity
from anytime_sbb.tuning.runner import Runner, solve_with
from anytime_sbb.tuning.scores import SCORES

_LEVEL = 0.05

# Winning on all of n problems has p = 2⁻ⁿ, however large the wins are.
_LEAST_PROBLEMS = math.ceil(-math.log2(_LEVEL))


@dataclass(frozen=True)
class Validation:
    """The defaults against the best trial, on problems that no trial saw. Lower scores are better.

    default_scores, best_scores: for each problem, the mean of its runs.
    default_score, best_score: their means.
    p_value: how often luck alone gives so large a gain, by a one-sided paired permutation test.
    confirmed: whether the gain is real, which is claimed at `p_value` ≤ 0.05.
    """

    default_score: float
    best_score: float
    p_value: float
    confirmed: bool
    default_scores: tuple[float, ...]
    best_scores: tuple[float, ...]


def unseen_problems(validation: Any, seen: Sequence[str]) -> list[Problem]:
    """The distinct problems of `validation`, none of which may have an identity in `seen`."""
    distinct: dict[str, Problem] = {}
    problems = as_problems(validation, "validation")
    for number, problem in enumerate(problems, 1):
        if (key := identity(problem)) in seen:
            raise ModelError(
                f"validation problem {number} is also problem {seen.index(key) + 1} of the trials; "
                "validation needs problems that no trial sees"
            )
        distinct.setdefault(key, problem)
    if len(distinct) < len(problems):
        counts = f"{len(distinct)} of the {len(problems)}"
        warnings.warn(f"only {counts} validation problems differ; copies count once", stacklevel=3)
    if len(distinct) < _LEAST_PROBLEMS:
        needed = f"a gain can be confirmed only with {_LEAST_PROBLEMS} or more validation problems"
        warnings.warn(f"{needed}, not with {len(distinct)}", stacklevel=3)
    return list(distinct.values())


def paired_scores(
    runner: Runner,
    cases: Sequence[Case],
    settings: Sequence[dict[str, Any]],
    score: str,
    time_limit: float,
    seed: int,
) -> list[tuple[float, ...]]:
    """For each of the settings, its score on each problem."""
    drawn = list(zip(cases, np.random.default_rng(seed).spawn(len(cases)), strict=True))
    return list(zip(*runner.map(_back_to_back, drawn, settings, score, time_limit), strict=True))


def _back_to_back(
    drawn: tuple[Case, np.random.Generator],
    settings: Sequence[dict[str, Any]],
    score: str,
    time_limit: float,
) -> list[float]:
    """A B with one new seed and B A with another, on one worker, so that a drift in speed cancels.

    A coin decides which is A. That keeps the test exact, whatever else favours a place in the order.
    """
    (problem, reference), rng = drawn
    order = rng.permutation(len(settings))
    scores: list[list[float]] = [[] for _ in settings]
    for turn in (order, order[::-1]):
        common = {"time_limit": time_limit, "rng": int(rng.integers(1, 2**63))}
        for index in turn:
            result = solve_with(problem, settings[index] | common)
            scores[index].append(SCORES[score](result, reference, time_limit))
    return [fmean(own) for own in scores]


def judge(default: Sequence[float], best: Sequence[float]) -> Validation:
    """Each problem is one observation, since its runs are not independent."""
    from scipy.stats import permutation_test

    gains = np.subtract(default, best)
    if len(gains) == 1:  # SciPy wants two.
        p_value = 0.5 if gains[0] > 0 else 1.0
    else:
        signs_flipped = {"permutation_type": "samples", "alternative": "greater", "rng": 0}
        p_value = float(permutation_test((gains,), np.mean, **signs_flipped).pvalue)
    means = fmean(default), fmean(best)
    return Validation(*means, p_value, p_value <= _LEVEL, tuple(default), tuple(best))


def verdict(validation: Validation | None, *, defaults_won: bool) -> str:
    """Whether the gain is real, in plain words."""
    if defaults_won:
        return "There is no gain: no trial beat the defaults."
    if validation is None:
        return "The gain is unconfirmed: the best trial may be luck, and no validation was run."
    count = len(validation.best_scores)
    found = (
        f"on {count} unseen problem{'s' * (count > 1)} the best trial scores "
        f"{validation.best_score:.4g} and the defaults {validation.default_score:.4g} "
        f"(p = {validation.p_value:.2g})"
    )
    if validation.confirmed:
        return f"The gain is real: {found}."
    if count < _LEAST_PROBLEMS:
        return f"The gain is unconfirmed: {found}, but a test needs {_LEAST_PROBLEMS} problems."
    if validation.best_score >= validation.default_score:
        return f"There is no gain: {found}. Keep the defaults."
    return f"The gain is unconfirmed: {found}, which may be luck. Keep the defaults."
