"""The incumbent and the bound over time."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from anytime_sbb.arrays import Matrix
from anytime_sbb.plot.figures import BESIDE, LITERAL_TEXT, Axes, label, new_axes
from anytime_sbb.search.result import Result

# Points and bounds from this early a share of a run are often far off, and do not set the scale.
_EARLY = 0.02
# Nor does what lies this many times farther from the best value than is usual in the tightest run.
_WILD = 10


def convergence(
    results: Result | Iterable[Result] | Mapping[Any, Result], ax: "Axes | None" = None
) -> "Axes":
    """Draw the best value (solid) and the bound (dashed) of each run against time.

    `results` is one result, several, or a mapping from labels to results. Returns the axes.
    A value or a bound that is far off does not set the scale. A triangle at the edge marks it, and
    the legend gives it if the run ended there.
    """
    if isinstance(results, Result):
        results = [results]
    runs = [*results.items()] if isinstance(results, Mapping) else [(r.method, r) for r in results]
    ax = new_axes((8.0, 4.2)) if ax is None else ax
    from matplotlib.lines import Line2D

    tables = [_table(result) for _, result in runs]
    lines = []
    for number, table in enumerate(tables):
        times, values, bounds = table.T
        style: dict[str, Any] = {"where": "post", "color": f"C{number}", "marker": "o"}
        lines += ax.step(times, values, markevery=[-1], markersize=4, **style)
        ax.step(times, bounds, linestyle="--", markevery=[-1], markersize=4, **style)
    if limits := _scale(tables):
        ax.set_ylim(*limits)
    ax.set(xscale="log", xlabel="seconds since the call", ylabel="objective")
    ax.grid(alpha=0.25)
    low, high = ax.get_ylim()
    names = [
        label(name) + _ends_outside(table, low, high)
        for (name, _), table in zip(runs, tables, strict=True)
    ]
    lines += [Line2D([], [], color="0.3", linestyle=dashes) for dashes in ("-", "--")]
    names += ["best value found", "proved bound"]
    if markers := _mark_outside(ax, tables, low, high):
        lines.append(Line2D([], [], color="0.3", linestyle="", marker=markers[-1]))
        names.append("off the scale")
    for text in ax.legend(lines, names, **BESIDE).get_texts():
        text.set(**LITERAL_TEXT)
    return ax


def _table(result: Result) -> Matrix:
    """A row of the time, the value and the bound for each record, with NaN for what is missing."""
    records = [(record.time, record.fun, record.bound) for record in result.history]
    table = np.array([*records, (result.time, result.fun, result.bound)], float)
    return np.where(np.isfinite(table), table, np.nan)


def _scale(tables: list[Matrix]) -> tuple[float, float] | None:
    settled = []
    for table in tables:
        late = table[max(0, int(np.searchsorted(table[:, 0], _EARLY * table[-1, 0])) - 1) :, 1:]
        settled.append(np.unique(late[np.isfinite(late)]))
    shown = np.concatenate([[], *settled])
    ends = [table[-1, 1:] for table in tables if np.isfinite(table[-1, 1])]
    if ends:
        best = min(ends, key=lambda end: np.nan_to_num(abs(end[0] - end[1]), nan=np.inf))[0]
        distances = [np.sort(abs(own[~np.isclose(own, best)] - best)) for own in settled]
        usual = min((own[(len(own) - 1) // 2] for own in distances if len(own)), default=0)
        # Where a run ended matters more than how it began, so that may lie farther out.
        last = abs(np.array([table[-1, 1:] for table in tables]) - best)
        reach = max(abs(best), _WILD * usual, *last[last <= _WILD * abs(best)])
        shown = shown[abs(shown - best) <= reach]
    if len(set(shown)) < 2:
        return None
    margin = 0.08 * np.ptp(shown)
    return shown.min() - margin, shown.max() + margin


def _ends_outside(table: Matrix, low: float, high: float) -> str:
    ends = zip(("value", "bound"), table[-1, 1:], strict=True)
    return "".join(f"\n{name} {end:.3g}" for name, end in ends if end < low or end > high)


def _mark_outside(ax: "Axes", tables: list[Matrix], low: float, high: float) -> list[str]:
    """Each run has its own lane along the edge, so that none hides another. Returns the markers."""
    markers = []
    for number, table in enumerate(tables):
        lane = 0.02 + 0.025 * (number % 4)
        sides = ("^", 1 - lane, table[:, 1:] > high), ("v", lane, table[:, 1:] < low)
        for marker, height, is_outside in sides:
            if len(times := table[is_outside.any(axis=1), 0]):
                style: dict[str, Any] = {"color": f"C{number}", "marker": marker, "s": 25}
                ax.scatter(
                    times, [height] * len(times), transform=ax.get_xaxis_transform(), **style
                )
                markers.append(marker)
    return markers
