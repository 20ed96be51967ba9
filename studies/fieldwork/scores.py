"""Runs judged against the best known values, and against each other."""

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean, geometric_mean
from typing import NamedTuple

from studies.fieldwork.records import PEER, Cell, Run

# A peer's point is not checked, and may gain this much from the peer's tolerances.
_PEERS_TOLERANCE = 1e-4


class Noise(NamedTuple):
    """A figure is worse if it rose by more than a share of itself plus a margin."""

    share: float
    margin: float

    def is_worse(self, new: float, old: float) -> bool:
        return new > old + self.share * abs(old) + self.margin


# In percent for the distance and the gap, and in seconds for the others.
DISTANCE, GAP = Noise(0.3, 0.1), Noise(0.15, 0.3)
PROOF, LATE = Noise(0.25, 0.0), Noise(0.5, 0.1)


def _size(value: float) -> float:
    """What errors are relative to. Near zero they are absolute."""
    return abs(value) if 1e-6 < abs(value) < math.inf else 1.0


class Instance:
    """All the runs on one instance. Its own numbers are signed so that less is better."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs, self.by_role = runs, {run.role: run for run in runs}
        self.set, self.name = runs[0].set, runs[0].instance
        self.sign = next((run.sign for run in runs if run.sign), 1.0)
        value, bound, self.tolerance = runs[0].published
        self.published, self.floor = self.sign * value, self.sign * bound
        self._found = [
            (self.sign * cell.value, _PEERS_TOLERANCE if run.role == PEER else 1e-6)
            for run in runs
            for cell in run.cells
            if not (cell.fault or math.isnan(cell.value))
        ]
        self.least = min((value for value, _ in self._found), default=math.inf)
        self.best = self.least if math.isnan(self.published) else self.published

    def distance(self, cell: Cell) -> float:
        """In percent, and NaN without a point. It is negative below a published value."""
        if not math.isfinite(cell.value):
            return 0.0 if cell.proved else math.nan
        distance = (self.sign * cell.value - self.best) / _size(self.best)
        return 100 * distance if abs(distance) > self.tolerance else 0.0

    def gap(self, cell: Cell) -> float:
        """In percent, and at most 100, which also stands for no point or no bound."""
        gap = 100 * abs(cell.value - cell.bound) / _size(cell.value)
        return 0.0 if cell.proved else gap if gap < 100 else 100.0

    def faults(self, run: Run) -> Iterator[str]:
        def beyond(value: float, tolerance: float) -> float:
            return value + tolerance * max(_size(value), 1)

        slack = _PEERS_TOLERANCE if run.role == PEER else 0.0
        attained = [*self._found, (self.published, self.tolerance)]
        for cell in run.cells:
            value, bound, when = (
                self.sign * cell.value,
                self.sign * cell.bound,
                f"at {cell.limit:g} s",
            )
            if cell.fault:
                yield f"{when} {cell.fault}"
            if beaten := [x for x, within in attained if bound > beyond(x, within + slack)]:
                known = self.sign * min(beaten)
                yield f"{when} the bound {cell.bound:.10g} is false: {known:.10g} is attained"
            if beyond(value, self.tolerance + slack) < self.floor:
                limit = self.sign * self.floor
                yield f"{when} the value {cell.value:.10g} is too good: the limit is {limit:.10g}"


def instances_of(runs: list[Run]) -> list[Instance]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.set, run.instance].append(run)
    return [Instance(group) for group in groups.values()]


class Stop(NamedTuple):
    """Some instances at one limit. The distance is the mean over those with a point."""

    distances: dict[str, float]
    missing: int
    gap: float

    @property
    def distance(self) -> float:
        return fmean(self.distances.values()) if self.distances else math.nan


class Summary(NamedTuple):
    """One solver on some instances."""

    stops: dict[float, Stop]
    proved: int
    proof: float
    """The geometric mean, in which an open instance counts as the longest limit."""
    late: float
    """The longest overrun of a limit."""


def summarize(instances: list[Instance], role: str, limits: list[float]) -> Summary:
    runs, stops = [each.by_role[role] for each in instances], {}
    for limit in limits:
        cells = [run.at(limit) for run in runs]
        if all(cells):
            pairs = list(zip(instances, cells, strict=True))
            distances = {each.name: each.distance(cell) for each, cell in pairs}
            found = {name: x for name, x in distances.items() if not math.isnan(x)}
            gap = fmean(each.gap(cell) for each, cell in pairs)
            stops[limit] = Stop(found, len(runs) - len(found), gap)
    longest = max(limits)
    overruns = [c.seconds - c.limit for run in runs for c in run.cells if c.seconds > c.limit]
    return Summary(
        stops,
        sum(run.proof <= longest for run in runs),
        geometric_mean(min(run.proof, longest) for run in runs),
        max(overruns, default=0.0),
    )


def regressions(new: Summary, old: Summary) -> Iterator[str]:
    """What is worse beyond noise."""
    for limit, now in new.stops.items():
        if then := old.stops.get(limit):
            both = now.distances.keys() & then.distances.keys()
            means = [fmean(stop.distances[name] for name in both) for stop in (now, then) if both]
            if now.missing > then.missing or (means and DISTANCE.is_worse(*means)):
                yield f"value at {limit:g} s"
            if GAP.is_worse(now.gap, then.gap):
                yield f"gap at {limit:g} s"
    if PROOF.is_worse(new.proof, old.proof):
        yield "proof"
    if LATE.is_worse(new.late, old.late):
        yield "late"
