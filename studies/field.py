"""The yardstick: the public instances and the generated families, beside HiGHS or SCIP.

It can compare two commits. The exit status is 1 if an answer is false. The public sets need
SBB_INSTANCES, and the peers need `.[benchmark]`.
"""

import argparse
import contextlib
import math
import sys
import time
from dataclasses import replace
from pathlib import Path

from studies.fieldwork import records
from studies.fieldwork.records import BEFORE, OTHER, OURS, PEER, Run
from studies.fieldwork.report import report
from studies.fieldwork.sets import QUICK, SETS, cases_of, evenly_spaced
from studies.fieldwork.versions import Version, checkout, export

_LIMITS = [0.1, 1.0, 10.0]
_MOST_IN_A_COMPARISON = 3


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sets", nargs="*", help=f"all by default, or any of: {', '.join(SETS)}")
    add("--limits", nargs="+", type=float, metavar="SECONDS", help="by default 0.1 1 10")
    most = f"with --against, by default {_MOST_IN_A_COMPARISON} of each slow set"
    add("--most", type=int, metavar="N", help=f"at most N evenly spaced instances of a set; {most}")
    add("--each", action="store_true", help="also print a row for each instance")
    add("--no-peers", action="store_true", help="run neither HiGHS nor SCIP")
    add("--commit", help="measure this commit in place of the checkout")
    add("--against", metavar="COMMIT|FILE", help="compare with a commit, or with saved results")
    add("--save", type=Path, metavar="FILE", help="write the raw results, after each instance")
    add("--load", type=Path, metavar="FILE", help="report saved results, and run nothing")
    peers = "take the peers' runs and the best values from saved results, and run no peer"
    add("--peers", type=Path, action="append", default=[], metavar="FILE", help=peers)
    options = parser.parse_args(arguments)
    if unknown := set(options.sets) - set(SETS):
        parser.error(f"unknown sets: {', '.join(sorted(unknown))}")
    if not all(0 < x < math.inf for x in [options.most, *(options.limits or [])] if x is not None):
        parser.error("--most and --limits must be positive and finite")
    options.saved = None
    if options.against and options.against.endswith(".json"):
        options.saved = Path(options.against)
    elif options.against and options.load:
        parser.error("with --load, --against takes a .json file")
    for path in filter(None, [options.load, options.saved, *options.peers]):
        if not path.is_file():
            parser.error(f"no such file: {path}")
    options.limits = sorted(set(options.limits or []))
    return options


def _versions(options: argparse.Namespace) -> list[Version]:
    versions = [Version(*export(options.commit) if options.commit else checkout(), OURS)]
    if options.against and not options.saved:
        versions.append(Version(*export(options.against), BEFORE))
    if not (options.no_peers or options.peers):
        versions.append(Version(*checkout(), PEER))
    return versions


def _measure(options: argparse.Namespace) -> list[Run]:
    cases, runs, began = [], [], time.perf_counter()
    for name in dict.fromkeys(options.sets or SETS):
        default = _MOST_IN_A_COMPARISON if options.against and name not in QUICK else None
        chosen = evenly_spaced(list(cases_of(name).values()), options.most or default)
        cases += [(name, case) for case in chosen]
    with contextlib.ExitStack() as stack:
        versions = [stack.enter_context(contextlib.closing(each)) for each in _versions(options)]
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))  # What is done is reported.
        for number, (name, case) in enumerate(cases, 1):
            minutes = (time.perf_counter() - began) / 60
            print(
                f"{minutes:5.1f} min, {number}/{len(cases)}: {name}, {case.name}", file=sys.stderr
            )
            runs += [each.run(name, case, options.limits or _LIMITS) for each in versions]
            versions.reverse()  # No version always runs first.
            if options.save:
                records.save(options.save, runs)
    return runs


def _joined(runs: list[Run], path: Path, roles: dict[str, str]) -> list[Run]:
    """With the saved runs of the same instances, each in its new role unless that is filled."""
    instances = {(run.set, run.instance) for run in runs}
    filled = {(run.set, run.instance, run.role) for run in runs}
    joined = list(runs)
    for run in records.load(path):
        if (run.set, run.instance) in instances:
            role = roles.get(run.role, OTHER)
            if (run.set, run.instance, role) not in filled or role == OTHER:
                joined.append(replace(run, role=role))
    return joined


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    if options.load:
        runs = [run for run in records.load(options.load) if run.set in (options.sets or [run.set])]
        limits = sorted({cell.limit for run in runs for cell in run.cells})
    else:
        runs, limits = _measure(options), _LIMITS
    if options.saved:
        runs = [replace(run, role=OTHER) if run.role == BEFORE else run for run in runs]
        runs = _joined(runs, options.saved, {OURS: BEFORE, PEER: PEER})
    for path in options.peers:
        runs = _joined(runs, path, {PEER: PEER})
    return 0 if report(runs, options.limits or limits, each=options.each) else 1


if __name__ == "__main__":
    sys.exit(main())
