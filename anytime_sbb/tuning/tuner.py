"""`tune`, and what it returns."""

import math
import sys
import warnings
from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from optuna import Study
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler
from optuna.trial import TrialState

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_choice, as_count
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.settings import Settings, check_seconds
from anytime_sbb.tuning import storage as stored
from anytime_sbb.tuning.problem_set import Case, as_problems, as_seconds, find_references, identity
from anytime_sbb.tuning.runner import Runner
from anytime_sbb.tuning.scores import SCORES
from anytime_sbb.tuning.space import Space
from anytime_sbb.tuning.storage import new_study, open_storage, open_study
from anytime_sbb.tuning.trials import FINISHED, TrialLoop, is_default
from anytime_sbb.tuning.validation import Validation, judge, paired_scores, unseen_problems, verdict

_STUDY_NAME = "anytime-sbb"
_USUAL_TRIALS = 50


@dataclass(frozen=True)
class Tuned:
    """The outcome of `tune`.

    best_params: `method` and its options, for `solve`. The defaults if no trial is complete.
    best_score, default_score: mean scores over the problems, lower being better, or None. The best
        of many timed trials is partly luck, so their difference overstates the gain.
    n_trials: the study's complete and pruned trials.
    interrupted: whether Ctrl-C ended the tuning.
    study: the `optuna.Study`.
    default_params: the keywords of the first trial, against which a gain is measured.
    validation: `default_score`, `best_score`, `p_value` and `confirmed`, from fresh runs on the
        validation problems, and `default_scores` and `best_scores` for each of them. None without
        such problems, after Ctrl-C, or if no trial is complete.
    verdict: a sentence that says whether the gain is real.
    """

    best_params: dict[str, Any]
    best_score: float | None
    default_score: float | None
    n_trials: int
    interrupted: bool
    study: Study = field(repr=False)
    default_params: dict[str, Any] = field(default_factory=dict, repr=False)
    validation: Validation | None = field(default=None, repr=False)
    verdict: str = ""


def tune(
    problems: Any,
    *,
    n_trials: int | None = None,
    time_limit: float = 1.0,
    methods: Any = None,
    storage: Any = None,
    study_name: str | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    rng: Any = 0,
    score: str = "integral",
    disp: bool = False,
    timeout: float | None = None,
    sampler: BaseSampler | None = None,
    pruner: BasePruner | None = None,
    validation: Any = None,
) -> Tuned:
    """Search for the method and options that do best on `problems`.

    They are one or several, each a `Problem` or a graph as `flow_problem` takes it without keywords.
    The first trial is the defaults. Ctrl-C ends the search, and returns the best so far.

    n_trials: how many finished (complete or pruned) trials the study is to hold in all. A resumed
        study runs only those that are missing, and processes that share a study share the count.
        By default 50, or no limit if there is a `timeout`.
    time_limit: seconds for each solve. Use the budget that you will solve with.
    methods: the names to choose from, or a mapping from name to ranges, such as
        `{"extended_omega": {"N": (5, 100), "K": 0}}`. A tuple is an interval, a list holds choices,
        and one value is fixed. Methods that refuse one of the problems are left out.
    storage, study_name: a journal file, a database URL or an Optuna storage, and the study in it
        ("anytime-sbb" by default). An existing study is resumed, provided that the problems, the
        score, the time limit and the ranges are the same.
    workers, executor: run that many trials at once in processes, or through any `Executor`.
    rng: a seed or a NumPy Generator, for the choice of trials.
    score: "integral" for the primal-dual integral, "value" for the final value alone, or "proof"
        for the time to the proof.
    disp: print a line for each trial on standard error.
    timeout: begin no trial later than this many seconds after the first of this call.
    sampler, pruner: Optuna's. By default TPE, seeded by `rng`, and a Wilcoxon test.
    validation: problems that no trial sees, on which the best trial is then tested against the
        defaults. It takes five of them to confirm a gain, and five solves of each.
    """
    problems, time_limit = as_problems(problems), as_seconds(time_limit)
    seed = int(Settings(rng=rng).generator().integers(2**63))
    most_trials, seconds = _budget(n_trials, timeout)
    as_choice(score, "score", tuple(SCORES))
    _check_kind(study_name, "study_name", str, "a string")
    _check_kind(sampler, "sampler", BaseSampler, "an Optuna sampler, such as RandomSampler()")
    _check_kind(pruner, "pruner", BasePruner, "an Optuna pruner, such as NopPruner()")
    space, identities = Space(methods, problems), [identity(problem) for problem in problems]
    unseen = [] if validation is None else unseen_problems(validation, identities)
    runner, study = Runner(workers, executor), None
    try:
        opened, name = open_storage(storage), study_name or _STUDY_NAME
        if begun_with := stored.space(opened, name):
            space.leave_out_newer(begun_with)
        # A fault in the validation problems should show before the trials have taken their time.
        space.check_validation(unseen)
        unseen_references = find_references(runner, unseen, time_limit, "validation problem")
        terms = {"problems": identities, "score": score, "time_limit": time_limit}
        references = partial(find_references, runner, problems, time_limit)
        study = open_study(opened, name, terms | {"space": space.describe()}, references)
        if (held := len(study.get_trials(deepcopy=False, states=FINISHED))) >= most_trials:
            full = f"the study already holds {held} trials, so none is run"
            warnings.warn(f"{full}; ask for more trials to go on", stacklevel=2)
        cases = _in_stored_order(study, identities, problems)
        loop = TrialLoop(
            study, space, cases, score, time_limit, runner, seed, disp, sampler, pruner
        )
        loop.run(most_trials, seconds)
        tuned = _outcome(study, space, interrupted=False)
        if unseen and tuned.best_score is not None:
            tuned = _validated(tuned, list(zip(unseen, unseen_references, strict=True)), loop)
    except KeyboardInterrupt:
        tuned = _outcome(study or new_study(), space, interrupted=True)
    finally:
        runner.close()
    return tuned


def _budget(n_trials: Any, timeout: Any) -> tuple[float, float]:
    check_seconds(timeout, "timeout")
    seconds = math.inf if timeout is None else float(timeout)
    if n_trials is None:
        return _USUAL_TRIALS if timeout is None else math.inf, seconds
    return as_count(n_trials, "n_trials", least=1), seconds


def _check_kind(given: Any, name: str, kind: type, wanted: str) -> None:
    if given is not None and not isinstance(given, kind):
        raise ModelError(f"{name} must be {wanted}, not {given!r}")


def _in_stored_order(study: Study, identities: list[str], problems: list[Problem]) -> list[Case]:
    alike = defaultdict(list)
    for key, problem in zip(identities, problems, strict=True):
        alike[key].append(problem)
    return [(alike[key].pop(0), reference) for key, reference in stored.references(study)]


def _outcome(study: Study, space: Space, *, interrupted: bool) -> Tuned:
    finished = study.get_trials(deepcopy=False, states=FINISHED)
    complete = [trial for trial in finished if trial.state == TrialState.COMPLETE]
    best = min(complete, key=lambda trial: trial.values, default=None)
    default = next(filter(is_default, complete), None)
    default_params = space.keywords(default.params if default else space.defaults())
    best_params = space.keywords(best.params) if best else default_params
    said = verdict(None, defaults_won=best_params == default_params)
    return Tuned(
        best_params=best_params,
        best_score=best.value if best else None,
        default_score=default.value if default else None,
        n_trials=len(finished),
        interrupted=interrupted,
        study=study,
        default_params=default_params,
        verdict=said if best else "Nothing is known of a gain: no trial is complete.",
    )


def _validated(tuned: Tuned, cases: list[Case], loop: TrialLoop) -> Tuned:
    """If the defaults won, their runs stand for both sides, so that noise cannot pass for a gain."""
    defaults_won = tuned.best_params == tuned.default_params
    settings = [tuned.default_params] + [tuned.best_params] * (not defaults_won)
    if loop.disp:
        print(f"validating on {len(cases)} unseen problems", file=sys.stderr)
    scores = paired_scores(loop.runner, cases, settings, loop.score, loop.time_limit, loop.seed)
    validation = judge(scores[0], scores[-1])
    said = verdict(validation, defaults_won=defaults_won)
    return replace(tuned, validation=validation, verdict=said)
