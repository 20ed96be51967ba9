"""`objective`, for a study that the user runs."""

from collections.abc import Callable
from contextlib import closing
from statistics import fmean
from typing import Any

import numpy as np
from optuna import Trial, TrialPruned
from optuna.study import StudyDirection

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_choice
from anytime_sbb.tuning.problem_set import as_problems, as_seconds, find_references
from anytime_sbb.tuning.runner import Runner, solve_with
from anytime_sbb.tuning.scores import SCORES
from anytime_sbb.tuning.space import Space
from anytime_sbb.tuning.trials import order_of_problems


def objective(
    problems: Any, *, time_limit: float = 1.0, methods: Any = None, score: str = "integral"
) -> Callable[[Trial], float]:
    """A function of a trial for your own `study.optimize`. It returns a score to minimize.

    The arguments are those of `tune`. Each problem is solved once now, for its reference value.
    A trial's `user_attrs["keywords"]` holds its keywords for `solve`. It reports each problem's
    score as a step, so the study's pruner applies.
    """
    problems, time_limit = as_problems(problems), as_seconds(time_limit)
    as_choice(score, "score", tuple(SCORES))
    space = Space(methods, problems)
    with closing(Runner(1, None)) as runner:
        references = find_references(runner, problems, time_limit)

    def mean_score(trial: Trial) -> float:
        study = getattr(trial, "study", None)  # A fixed or frozen trial has none.
        if study and study.directions == [StudyDirection.MAXIMIZE]:
            raise ModelError("lower scores are better, so the study must minimize")
        keywords, scores = space.suggest(trial), []
        trial.set_user_attr("keywords", keywords)
        pruner = study.pruner if study and len(study.directions) == 1 else None
        for index in order_of_problems(len(problems), pruner, np.random.default_rng(trial.number)):
            result = solve_with(problems[index], keywords | {"time_limit": time_limit})
            scores.append(SCORES[score](result, references[index], time_limit))
            if pruner is not None:
                trial.report(scores[-1], index)
                if len(scores) < len(problems) and trial.should_prune():
                    trial.report(fmean(scores), len(problems))  # The last step becomes its value.
                    raise TrialPruned
        return fmean(scores)

    return mean_score
