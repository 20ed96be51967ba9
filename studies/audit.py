"""Looks for a broken promise: small awkward problems, every method, stops at random points.

Each result is judged by exact enumeration of the vertices. The exit status is 1 if any fails.
With NUMBA_BOUNDSCHECK=1 in the environment, the kernels also check every index.
"""

import argparse
import faulthandler
from collections import Counter
from collections.abc import Iterator

import numpy as np

import anytime_sbb as sbb
from studies.auditing.cases import KINDS, draw_case
from studies.auditing.stops import METHODS, Outcome, audit

_HANG_SECONDS = 600


def outcomes(seed: int, kind: str | None = None) -> Iterator[tuple[str, Outcome]]:
    """What each method did on the case of this seed, with a label by which to find it again."""
    case = draw_case(seed, kind)
    for number, method in enumerate(METHODS):
        label = f"seed {seed}, {case.kind}, method {number} ({method['method']})"
        yield label, audit(case, method, np.random.default_rng([seed, number]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=200_000, help="go on until so many are judged")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=sorted(set(KINDS)), help="draw only this kind")
    options = parser.parse_args()
    sbb.warm_up()
    totals: Counter[str] = Counter()
    while totals["stops"] < options.stops:
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        for label, (stops, proved, fault) in outcomes(
            options.first + totals["problems"], options.kind
        ):
            totals.update(stops=stops, runs=int(stops > 0), proofs=int(proved), faults=bool(fault))
            if fault:
                print(f"{label}: {fault}", flush=True)
        totals["problems"] += 1
    print(", ".join(f"{count:,} {name}" for name, count in totals.items()))
    return int(totals["faults"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
