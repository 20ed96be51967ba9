"""What the studies share: arguments, timing, tables and figures."""

import argparse
import os
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import anytime_sbb as sbb

T = TypeVar("T")

FIGURES = Path(__file__).parent.parent / "docs" / "figures"


def run_parts(description: str | None, *parts: Callable[[int], None], seeds: int = 10) -> None:
    """Run the parts named on the command line, or all. Each gets the number of seeds."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(by_name)}")
    parser.add_argument("--seeds", type=int, default=seeds, help="instances of each size")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(by_name):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    sbb.warm_up()
    for name in options.parts or by_name:
        print(f"\n## {name}\n")
        by_name[name](options.seeds)


def timed(function: Callable[..., T], *arguments: Any, **keywords: Any) -> tuple[T, float]:
    began = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - began


def header(*titles: str) -> None:
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells: object) -> None:
    """One line of a Markdown table."""
    texts = [_number(cell) if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def mean(values: Iterable[float]) -> float:
    return statistics.fmean(values)


def instances() -> Path:
    folder = os.environ.get("SBB_INSTANCES")
    if not folder:
        raise SystemExit("Set SBB_INSTANCES to the folder of the public instances.")
    return Path(folder)


def save_figure(figure: Any, name: str) -> None:
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / name, dpi=90, bbox_inches="tight")
