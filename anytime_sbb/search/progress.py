"""Progress on standard error: a live line in a terminal, and plain lines in a pipe."""

import math
import sys

from anytime_sbb.search.result import Result

_SECONDS_BETWEEN_LINES = 1.0


def describe(result: Result, seconds_left: float) -> str:
    best = "none" if result.fun is None else f"{result.fun:.8g}"
    gap = f"{100 * result.gap:.3g}%" if math.isfinite(result.gap) else "inf"
    line = f"{result.time:6.1f}s  best {best}  bound {result.bound:.8g}  gap {gap}  it {result.nit}"
    if result.stop_reason is not None:
        return f"{line}  {result.stop_reason}"
    return f"{line}  {max(seconds_left, 0):.1f}s left" if math.isfinite(seconds_left) else line


class PlainProgress:
    def __init__(self) -> None:
        self._next_line = -math.inf

    def update(self, result: Result, seconds_left: float) -> None:
        if result.time >= self._next_line:
            self._next_line = result.time + _SECONDS_BETWEEN_LINES
            print(describe(result, seconds_left), file=sys.stderr, flush=True)

    def close(self, result: Result) -> None:
        print(describe(result, math.inf), file=sys.stderr, flush=True)


class LiveProgress:
    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        self._text = Text
        console = Console(stderr=True)
        self._live = Live(console=console, auto_refresh=False, redirect_stdout=sys.stdout.isatty())
        self._live.start()

    def update(self, result: Result, seconds_left: float) -> None:
        self._live.update(self._text(describe(result, seconds_left)), refresh=True)

    def close(self, result: Result) -> None:
        self.update(result, math.inf)
        self._live.stop()


def open_progress() -> PlainProgress | LiveProgress:
    return LiveProgress() if sys.stderr is not None and sys.stderr.isatty() else PlainProgress()
