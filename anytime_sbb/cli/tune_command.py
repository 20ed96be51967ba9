"""`anytime-sbb tune`."""

import argparse
import dataclasses
import json
import os
from typing import TYPE_CHECKING, Any

from anytime_sbb.cli.flow_command import read_problem
from anytime_sbb.cli.output import printable, warnings_aloud
from anytime_sbb.cli.saving import NOT_WRITTEN, write_files
from anytime_sbb.cli.searching import scale_options
from anytime_sbb.io.destination import check_destination
from anytime_sbb.io.models.model_file import is_model_file, read
from anytime_sbb.io.stored.parameter_file import write_parameters
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.solver import warm_up

if TYPE_CHECKING:
    from anytime_sbb.tuning import Tuned

_FIELDS = "best_params best_score default_score n_trials interrupted default_params verdict"
_TABLES = ("nodes", "commodities", "tiers")


def run(options: argparse.Namespace) -> int:
    """The status is 1 if no trial is complete."""
    from anytime_sbb.tuning import tune  # The other commands should not wait for Optuna.

    problems, count = _read_problems(options), len(options.models)
    if options.output is not None:
        _check_output(options)
    warm_up()
    names = "time_limit", "timeout", "storage", "study_name", "rng", "score"
    methods = options.method and dict(options.method)
    given = {name: getattr(options, name) for name in names}
    given |= {"disp": not options.quiet, "validation": problems[count:] or None}
    with scale_options(options) as scale, warnings_aloud():
        tuned = tune(problems[:count], n_trials=options.trials, methods=methods, **given, **scale)
    output = None if tuned.best_score is None else options.output
    written = write_files((output, lambda path: write_parameters(path, tuned.best_params)))
    if options.json:
        fields = {name: getattr(tuned, name) for name in _FIELDS.split()}
        fields["validation"] = tuned.validation and dataclasses.asdict(tuned.validation)
        print(json.dumps(fields, allow_nan=False))
    else:
        _print_summary(tuned)
    return int(tuned.best_score is None) if written else NOT_WRITTEN


def _read_problems(options: argparse.Namespace) -> list[Problem]:
    """Those for the trials, and then those for validation."""
    paths = [*options.models, *options.validation]
    count = sum(not is_model_file(path) for path in paths)
    for flag in (*_TABLES, "undirected", "encoding", "column"):
        if getattr(options, flag) and not count:
            raise ModelError(f"--{flag} is for networks, but every file is an LP or MPS model")
    tables = zip(*(_for_each(flag, getattr(options, flag), count) for flag in _TABLES), strict=True)
    with warnings_aloud():
        return [
            read(path) if is_model_file(path) else read_problem([path, *next(tables)], options)[-1]
            for path in paths
        ]


def _for_each(flag: str, tables: list[Any], networks: int) -> list[Any]:
    if len(tables) not in (0, 1, networks):
        remedy = "give one for all, or one for each, with those of --validation last"
        raise ModelError(f"--{flag} has {len(tables)} tables for {networks} networks; {remedy}")
    return tables if len(tables) == networks else (tables or [None]) * networks


def _check_output(options: argparse.Namespace) -> None:
    if options.storage and os.path.realpath(options.storage) == os.path.realpath(options.output):
        raise ModelError(f"{options.output}: --output would overwrite the --storage")
    inputs = [path for name in ("models", "validation", *_TABLES) for path in vars(options)[name]]
    check_destination(options.output, [".json"], inputs)


def _print_summary(tuned: "Tuned") -> None:
    print(f"{'interrupted after ' if tuned.interrupted else ''}{tuned.n_trials} trials")
    if tuned.best_score is not None:
        print(f"best      {_as_flags(tuned.best_params)}")
        print(f"score     {tuned.best_score:.4g} (in the trials; lower is better)")
    if tuned.default_score is not None:
        print(f"defaults  {tuned.default_score:.4g} ({_as_flags(tuned.default_params)})")
    print(tuned.verdict)


def _as_flags(keywords: dict[str, Any]) -> str:
    options = dict(keywords)
    flags = [f"--method {options.pop('method')}"]
    flags += [f"--option {name}={value}" for name, value in options.items()]
    return printable(" ".join(flags))
