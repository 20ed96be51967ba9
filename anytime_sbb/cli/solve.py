"""`anytime-sbb solve`."""

import argparse
from typing import Any

from anytime_sbb.cli.output import as_json, print_summary
from anytime_sbb.cli.searching import add_search_flags, load_kernels_aloud, search_options
from anytime_sbb.io.model_file import read
from anytime_sbb.model.problem import name_of
from anytime_sbb.solver import Solver


def register(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve a model in an LP or MPS file")
    parser.add_argument("model", help="a .lp or .mps file, plain or .gz")
    add_search_flags(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    problem = read(options.model)
    solver = Solver(problem, **search_options(options))
    load_kernels_aloud()
    result = solver.run()
    values = [] if result.x is None else result.x.tolist()
    entries = [(name_of(problem, j), value) for j, value in enumerate(values)]
    if options.json:
        print(as_json(result, x=dict(entries) or None))
    else:
        print_summary(result, entries, "variables")
    return int(result.x is None)
