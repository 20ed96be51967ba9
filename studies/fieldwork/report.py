"""The table, and the lists of what was refused, what failed and what is false."""

import math
from collections import defaultdict
from collections.abc import Iterator

from studies.common import header, row
from studies.fieldwork.records import BEFORE, OTHER, OURS, PEER, Run
from studies.fieldwork.scores import Instance, Stop, Summary, instances_of, regressions, summarize

_LEGEND = """
At each limit: the mean distance from the best known value / the mean gap, in percent. [n] counts
the instances without a point, which the distance leaves out. A gap counts as 100 at most. The proof
is a geometric mean, in which an open instance counts as the longest limit. "Late" is the longest
overrun of a limit."""


def report(runs: list[Run], limits: list[float], *, each: bool = False) -> bool:
    """Print it all, and return whether our answers are free of faults."""
    instances = instances_of(runs)
    groups = defaultdict(list)
    for instance in instances:
        groups[instance.set].append(instance)
    titles = (f"{limit:g} s" for limit in limits)
    header("set", "solver", "run", *titles, "proved", "proof s", "late s", "")
    worse = []
    for name, group in groups.items():
        if marks := _rows(name, group, limits):
            worse.append(f"{name}: {marks}")
        for instance in group if each else []:
            _rows(f"· {instance.name}", [instance], limits)
    print(_LEGEND)
    shown = [run for run in runs if run.role != OTHER]
    failures = [(run, cell) for run in shown for cell in run.cells if cell.failed]
    _section("Refused", list(_refusals(shown)))
    _section("Failed", [f"{_name(run)} at {c.limit:g} s: {c.failed}" for run, c in failures])
    _section("Worse beyond noise", worse)
    faults = defaultdict(list)
    for instance in instances:
        for run in instance.runs:
            faults[run.role] += [f"{_name(run)}: {fault}" for fault in instance.faults(run)]
    _section("A peer contradicts the best known value", faults[PEER])
    _section("FALSE ANSWERS", faults[OURS] + faults[BEFORE])
    return not (faults[OURS] or faults[BEFORE])


def _taken(instances: list[Instance], *roles: str) -> list[Instance]:
    return [
        instance
        for instance in instances
        if all(role in instance.by_role and not instance.by_role[role].refused for role in roles)
    ]


def _rows(name: str, instances: list[Instance], limits: list[float]) -> str:
    """A row for each solver. Returns the marks of ours."""
    marks = _marks(instances, limits)
    for role in (OURS, BEFORE, PEER):
        if not (runs := [each.by_role[role] for each in instances if role in each.by_role]):
            continue
        solver = ", ".join(sorted({run.solver for run in runs})) + " (before)" * (role == BEFORE)
        mark = f"WORSE: {marks}" if marks and role == OURS else ""
        if taken := _taken(instances, role):
            count = f"{len(taken)} of {len(runs)}" if len(taken) < len(runs) else len(runs)
            row(name, solver, count, *_cells(summarize(taken, role, limits), limits), mark)
        else:
            row(name, solver, f"0 of {len(runs)}", *["refused"] * len(limits), "", "", "", mark)
        name = ""
    return marks


def _marks(instances: list[Instance], limits: list[float]) -> str:
    marks = []
    if both := _taken(instances, OURS, BEFORE):
        marks += regressions(summarize(both, OURS, limits), summarize(both, BEFORE, limits))
    if any(OURS in x.by_role and x.by_role[OURS].refused for x in _taken(instances, BEFORE)):
        marks.append("refused")
    return ", ".join(marks)


def _cells(summary: Summary, limits: list[float]) -> list[object]:
    stops = (_stop(summary.stops[limit]) if limit in summary.stops else "" for limit in limits)
    late = f"{summary.late:.2f}" if summary.late >= 0.005 else ""
    return [*stops, summary.proved, summary.proof if summary.proved else "", late]


def _stop(stop: Stop) -> str:
    if math.isnan(stop.distance):
        return "no point"
    missing = f" [{stop.missing}]" if stop.missing else ""
    return f"{_percent(stop.distance)} / {_percent(stop.gap)}{missing}"


def _percent(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 3) + 0:.3g}"


def _name(run: Run) -> str:
    return f"{run.set}, {run.instance}, {run.solver}"


def _refusals(runs: list[Run]) -> Iterator[str]:
    """One line for the instances that a version refuses in the same words."""
    groups = defaultdict(list)
    for run in runs:
        if run.refused:
            words = [word for word in run.refused.split() if run.instance not in word]
            groups[run.set, run.solver, " ".join(words)].append(run.instance)
    for (name, solver, reason), instances in groups.items():
        yield f"{name}, {solver} ({', '.join(instances)}): {reason}"


def _section(title: str, lines: list[str]) -> None:
    if lines:
        print(f"\n## {title}\n", *(f"- {line}" for line in lines), sep="\n")
