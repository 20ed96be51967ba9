"""Prints a result, for people or as JSON."""

import contextlib
import json
import math
import sys
from typing import Any

from anytime_sbb.search.result import Result

_FIELDS = ["stop_reason", "fun", "bound", "gap", "time", "method", "nit", "nlp", "message"]
_MOST_LINES = 30


def printable(text: str) -> str:
    """Text from a file, with its control characters spelled out so that a terminal obeys none."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def complain(kind: str, message: str) -> None:
    """Print an "error" or a "warning"."""
    with contextlib.suppress(OSError):  # Standard error may be a file on the disk that is full.
        print(f"anytime-sbb: {kind}: {printable(message)}", file=sys.stderr)


def as_json(result: Result, **solution: Any) -> str:
    fields = {name: result[name] for name in _FIELDS}
    for name, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            fields[name] = None
    return json.dumps(fields | solution, allow_nan=False)


def print_summary(result: Result, entries: list[tuple[str, float]], kind: str) -> None:
    """The outcome, and then the nonzero entries of the solution."""
    print(f"{result.stop_reason}: {printable(result.message)}")
    if result.x is not None:
        print(f"value   {result.fun:.10g}\nbound   {result.bound:.10g}\ngap     {result.gap:.3g}")
    print(f"time    {result.time:.3f} s ({result.nit} iterations of {result.method})")
    nonzero = [(printable(name), value) for name, value in entries if value != 0]
    shown = nonzero[:_MOST_LINES]
    if entries:
        print(f"\n{len(nonzero)} of {len(entries)} {kind} are not zero")
    width = max((len(name) for name, _ in shown), default=0)
    for name, value in shown:
        print(f"  {name:<{width}}  {value:.10g}")
    if len(nonzero) > len(shown):
        print(f"  ... and {len(nonzero) - len(shown)} more; --json lists all")
