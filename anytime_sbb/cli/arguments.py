"""The command's flags. Nothing of the solver is imported here, so that `--help` answers at once."""

import argparse
import json
from typing import Any

from anytime_sbb import __version__

METHODS = (
    "auto simplicial_bb simplicial_ms textbook_bb omega omega_ksection extended_omega conical "
    "rectangular piecewise commodity iterated_search"
)

SEARCH_FLAGS: list[tuple[str, type, str, str]] = [
    ("--time-limit", float, "S", "stop after S seconds"),
    ("--max-iter", int, "K", "stop after K iterations"),
    ("--gap", float, "G", "the gap that counts as optimal, as a fraction (default 1e-5)"),
    ("--abs-gap", float, "G", "the absolute gap that counts as optimal (default 1e-9)"),
    ("--target", float, "V", "stop at a value this good, or at a proof that there is none"),
    ("--rng", int, "SEED", "the random seed (default 0)"),
    ("--memory-limit", float, "BYTES", "stop when the open nodes take this much"),
    ("--pool-size", int, "K", "list up to K distinct feasible points, best first"),
]

_TUNE_FLAGS: list[tuple[str, type, Any, str, str]] = [
    ("--trials", int, None, "T", "finished trials to reach (default 50, or any with --timeout)"),
    ("--timeout", float, None, "S", "begin no trial later than S seconds after the first"),
    ("--time-limit", float, 1.0, "S", "seconds for each solve (default 1)"),
    ("--storage", str, None, "FILE", "a journal file or database URL; its study is resumed"),
    ("--study-name", str, None, "NAME", "the study in the storage (default anytime-sbb)"),
    ("--score", str, "integral", "SCORE", "integral (the default), value or proof"),
    ("--rng", int, 0, "SEED", "the random seed (default 0)"),
    ("--output", str, None, "PARAMS.json", "write the best parameters here, for --params"),
]

_ARCS_HELP = (
    "a table with the columns source, target and any of capacity, lower, weight, fixed, coefficient, "
    "exponent; or an .xlsx or .graphml file, which may hold the nodes too"
)
_NODES_HELP = (
    "a table with the columns node, demand (negative for a fixed supply) and any of supply, penalty, "
    "capacity, weight, fixed, coefficient, exponent, x, y"
)
_COLUMN_HELP = (
    "use a column under our name, as in coefficient=length; or give one number for all rows, as in "
    "exponent=0.6; note=THEIRS only carries it along; may be repeated"
)


def build_parser() -> argparse.ArgumentParser:
    """The `command` that it parses names a module of this package, whose `run` takes the options."""
    summary = "Minimize a concave function over linear constraints, under a budget."
    parser = argparse.ArgumentParser(prog="anytime-sbb", description=summary)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    _add_solve(commands.add_parser("solve", help="solve a model in an LP or MPS file"))
    cost = "An arc with flow x costs weight*x + fixed*[x>0] + coefficient*x^exponent."
    summary = "find the cheapest flow in a network with concave costs"
    _add_flow(commands.add_parser("flow", help=summary, description=cost))
    _add_tune(commands.add_parser("tune", help="find the best method and options for some models"))
    commands.add_parser("warm-up", help="compile every kernel now, as for an image or a CI job")
    return parser


def _add_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", help="a .lp or .mps file, plain or .gz")
    add("--output", metavar="FILE", help="write the variables to a .csv or .json file")
    add("--plot", metavar="FILE", help="draw the value and the bound over time")
    _add_search_flags(parser)


def _add_flow(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("network", metavar="ARCS", help=_ARCS_HELP)
    add("--nodes", metavar="NODES", help=_NODES_HELP)
    add("--commodities", metavar="TABLE", help="source, target and amount, in place of demands")
    add("--tiers", metavar="TABLE", help="sizes and prices: size, least, price, unit_price")
    _add_reading_flags(parser)
    add("--output", metavar="FILE", help="write the flows to a .csv or .json file")
    add("--plot", metavar="FILE", help="draw the flow in a .png, .svg or .pdf file")
    _add_search_flags(parser)


def _add_tune(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = ".lp or .mps, plain or .gz; or a network's arcs, as the flow command takes them"
    add("models", nargs="+", metavar="MODEL", help=text)
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    text = "five or more models that no trial sees, to test whether the gain is real"
    add("--validation", metavar="MODEL", help=text, **several)
    for flag, kind, default, metavar, text in _TUNE_FLAGS:
        add(flag, type=kind, default=default, metavar=metavar, help=text)
    # These have always been short for --time-limit, and --timeout would make them ambiguous.
    hidden = argparse.SUPPRESS
    add("--time", "--tim", "--ti", dest="time_limit", type=float, default=hidden, help=hidden)
    text = (
        "as for flow: one table for all networks, or one for each, with those of --validation last"
    )
    for flag in ("--nodes", "--commodities", "--tiers"):
        add(flag, metavar="TABLE", help=text, **several)
    _add_reading_flags(parser)
    text = "allow this method, with any ranges as in extended_omega:N=5..100,K=0; may be repeated"
    parser.add_argument("--method", action="append", type=_with_ranges, metavar="M", help=text)
    _add_common_flags(parser)


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--undirected", action="store_true", help="let flow use each edge either way")
    add("--encoding", metavar="NAME", help="the code page of text files, such as cp1250")
    add("--column", action="append", default=[], metavar="OURS=THEIRS", help=_COLUMN_HELP)


def _add_search_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", metavar="M", help=f"one of {', '.join(METHODS.split())}")
    add, own = parser.add_argument, "an option of the method, such as K=32; may be repeated"
    add("--option", action="append", default=[], type=_option, metavar="NAME=VALUE", help=own)
    add("--params", metavar="FILE", help="take the method and its options from a file of tune")
    for flag, kind, metavar, text in SEARCH_FLAGS:
        parser.add_argument(flag, type=kind, metavar=metavar, help=text)
    anyway = "search even if the objective is not concave, and claim no bound"
    add("--no-check-concavity", dest="checks", action="store_false", help=anyway)
    add("--explain", action="store_true", help="first say what the solver sees, and will run")
    add("--checkpoint", metavar="FILE", help="save the search now and then, and at the end")
    every = "seconds between saves (default 60)"
    add("--checkpoint-every", type=float, default=60.0, metavar="S", help=every)
    resume = "go on from the checkpoint, with its method, gap and pool size, if it exists"
    add("--resume", action="store_true", help=resume)
    _add_common_flags(parser)


def _add_common_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="use N cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or name == "problem":
        raise argparse.ArgumentTypeError(f"expected an option's NAME=VALUE, not {text!r}")
    try:
        return name, json.loads(value.lower().replace("none", "null"))
    except ValueError:
        return name, value


def _with_ranges(text: str) -> tuple[str, dict[str, Any]]:
    method, _, settings = text.partition(":")
    ranges = {}
    for setting in filter(None, settings.split(",")):
        option, equals, values = setting.partition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"expected NAME=VALUE or NAME=LOW..HIGH: {setting!r}")
        ends = tuple(map(_as_value, values.split("..")))
        ranges[option] = ends if len(ends) > 1 else ends[0]
    return method, ranges


def _as_value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        return text
