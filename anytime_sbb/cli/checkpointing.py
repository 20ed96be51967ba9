"""A solver that saves and resumes its search as the flags say."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from anytime_sbb.cli.output import complain
from anytime_sbb.cli.saving import write_failure
from anytime_sbb.io.destination import check_destination
from anytime_sbb.methods.explanation import explain
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.solver import FREE_OPTIONS, Solver


def check_checkpoint(options: argparse.Namespace, inputs: list[str]) -> None:
    path = options.checkpoint
    if path is None:
        if options.resume:
            raise ModelError("--resume needs --checkpoint FILE")
        return
    if not options.checkpoint_every > 0:
        raise ModelError(f"--checkpoint-every must be positive, not {options.checkpoint_every}")
    check_destination(path, [Path(path).suffix.lower()], inputs)
    if os.path.exists(path) and not options.resume:
        raise ModelError(f"{path} exists: add --resume to go on from it, or name another file")


def open_solver(problem: Problem, options: argparse.Namespace, keywords: dict[str, Any]) -> Solver:
    solver = Solver(problem, **keywords)
    if options.explain:  # JSON has the standard output to itself.
        print(explain(problem), end="\n\n", file=sys.stderr if options.json else sys.stdout)
    if options.resume and os.path.exists(options.checkpoint):
        free = {name: value for name, value in keywords.items() if name in FREE_OPTIONS}
        budget = {"time_limit": None, "max_iter": solver._driver.settings.max_iter}
        solver = Solver.load(options.checkpoint, problem, **budget | free)
        if options.pool_size not in (None, saved := solver._driver.settings.pool_size):
            complain("warning", f"--pool-size is not used: the checkpoint has a pool of {saved}")

    def warn(error: OSError) -> None:
        failure = write_failure(options.checkpoint, error)
        complain("warning", f"{failure}; the search goes on, and will try again")

    if options.checkpoint is not None:
        solver._save_every(options.checkpoint_every, options.checkpoint, warn)
    return solver
