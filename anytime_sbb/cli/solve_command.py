"""`anytime-sbb solve`."""

import argparse
import os

from anytime_sbb.cli import searching
from anytime_sbb.cli.checkpointing import check_checkpoint, open_solver
from anytime_sbb.cli.output import warnings_aloud
from anytime_sbb.cli.saving import NOT_WRITTEN, write_files
from anytime_sbb.cli.solution import Solution
from anytime_sbb.io.destination import check_destination
from anytime_sbb.io.models.model_file import read
from anytime_sbb.model.errors import ModelError
from anytime_sbb.plot import convergence
from anytime_sbb.plot.figures import check_figure_path, save

# A small model gets this long as plain Python, since loading the kernels takes longer.
_SECONDS_TO_SPARE_LOADING = 0.2


def run(options: argparse.Namespace) -> int:
    check_checkpoint(options, [options.model])
    if options.output is not None:
        _check_output(options)
    if options.plot is not None:
        check_figure_path(options.plot, [options.model])
    with warnings_aloud():
        problem = read(options.model)
    with searching.scale_options(options) as scale:
        keywords = searching.search_options(options) | scale
        solver = open_solver(problem, options, keywords)
        solver._driver.seconds_unloaded = _SECONDS_TO_SPARE_LOADING * (options.checkpoint is None)
        result = solver.run()
    solution = Solution(problem, result, options.pool_size)
    try:
        written = write_files(
            (options.checkpoint, solver.save),
            (options.output, solution.write),
            (options.plot, lambda path: save(convergence(result), path)),
        )
    finally:
        solver._close()
        solution.report(options.json)
    return int(result.x is None) if written else NOT_WRITTEN


def _check_output(options: argparse.Namespace) -> None:
    path, checkpoint = options.output, options.checkpoint
    if checkpoint and os.path.realpath(checkpoint) == os.path.realpath(path):
        raise ModelError(f"{path}: --output would overwrite the --checkpoint")
    check_destination(path, (".csv", ".json"), filter(None, (options.model, options.params)))
