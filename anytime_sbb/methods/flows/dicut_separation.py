"""Finds the sets of nodes whose dicut inequalities a fractional flow violates, by growing them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Sparse, Vector, spans
from anytime_sbb.meter import Meter
from heuristics.compiled.draws import uniform
from heuristics.compiled.kernels import inner, kernel

_LARGEST_SET = 16
_LEAST_VIOLATION = 1e-3
_NOISE = 0.02
_STEPS_PER_CALL = 1_000_000
_WORK_PER_STEP = 3e-9

# The entries of `Sets.counts`.
_SEED, _NEXT, _STAMP, _STEPS = range(4)


class Support(NamedTuple):
    """The arcs with flow. Those at node v, either way, are incident[starts[v] : starts[v + 1]]."""

    tails: Indices
    heads: Indices
    flows: Vector
    uses: Vector
    capacities: Vector
    starts: Indices
    incident: Indices
    demand: Vector
    least_demand: float


class Sets(NamedTuple):
    """The set from seeds[i] takes in members[i·k : (i + 1)·k] in turn, where k is the largest size.

    With each member, `violations` has that of the set so far.
    """

    seeds: Indices
    members: Indices
    violations: Vector
    marks: Indices
    entering: Indices
    counts: Indices


def violated_sets(
    support: Support, rng: np.random.Generator, meter: Meter
) -> tuple[Sparse, Vector]:
    """A row of ones for each distinct set, and the share of its demand that is not covered."""
    seeds, nodes = np.flatnonzero(support.demand > support.least_demand), len(support.demand)
    size, counts = len(seeds) * _LARGEST_SET, np.array([rng.integers(2**62), 0, 0, 0])
    room = np.zeros(nodes, np.int64), np.zeros(len(support.tails), np.int64)
    sets = Sets(seeds, np.zeros(size, np.int64), np.zeros(size), *room, counts)
    while counts[_NEXT] < len(seeds):
        meter.tick()
        _grow_sets(support, sets)
        meter.work += _WORK_PER_STEP * counts.item(_STEPS)
    ends = np.flatnonzero(sets.violations)
    keys = rng.integers(2**56, size=nodes)[sets.members].reshape(-1, _LARGEST_SET).cumsum(axis=1)
    ends = ends[np.unique(keys.take(ends), return_index=True)[1]]
    sizes = ends % _LARGEST_SET + 1
    members, starts = (
        sets.members[spans(ends + 1 - sizes, ends + 1)],
        np.append(0, np.cumsum(sizes)),
    )
    return sparse.csr_array(
        (np.ones(len(members)), members, starts), (len(ends), nodes)
    ), sets.violations[ends]


@kernel
def _grow_sets(support: Support, sets: Sets) -> None:
    """Each set takes in the neighbour that leaves it least covered. Only its records are noted."""
    counts = sets.counts
    counts[_STEPS] = 0
    while counts[_NEXT] < len(sets.seeds) and counts[_STEPS] < _STEPS_PER_CALL:
        first, node = counts[_NEXT] * _LARGEST_SET, sets.seeds[counts[_NEXT]]
        counts[_NEXT] += 1
        cut, need, record = 0, 0.0, _LEAST_VIOLATION
        for place in range(first, first + _LARGEST_SET):
            violation = 1 - _cover(support, sets, cut, node, need + support.demand[node])
            if violation > record:
                sets.violations[place], record = violation, violation + _LEAST_VIOLATION
            sets.members[place], need = node, need + support.demand[node]
            cut = _take_in(support, sets, cut, node)
            node = _best_neighbour(support, sets, first, place + 1, cut, need)
            if node < 0:
                break


@inner
def _cover(support: Support, sets: Sets, cut: int, node: int, need: float) -> float:
    """The share of `need` that the entering arcs account for, once this node has joined the set."""
    if not need > support.least_demand:
        return math.inf
    covered, inside = 0.0, -sets.counts[_NEXT]
    for a in sets.entering[:cut]:
        if support.tails[a] != node:
            covered += min(support.flows[a], min(need, support.capacities[a]) * support.uses[a])
    for a in support.incident[support.starts[node] : support.starts[node + 1]]:
        if support.heads[a] == node and sets.marks[support.tails[a]] != inside:
            covered += min(support.flows[a], min(need, support.capacities[a]) * support.uses[a])
    sets.counts[_STEPS] += 5 + cut + support.starts[node + 1] - support.starts[node]
    return covered / need


@inner
def _take_in(support: Support, sets: Sets, cut: int, node: int) -> int:
    """Returns the new number of entering arcs."""
    kept, inside = 0, -sets.counts[_NEXT]
    sets.marks[node] = inside
    for a in sets.entering[:cut]:
        sets.entering[kept] = a
        kept += support.tails[a] != node
    for a in support.incident[support.starts[node] : support.starts[node + 1]]:
        if support.heads[a] == node and sets.marks[support.tails[a]] != inside:
            sets.entering[kept], kept = a, kept + 1
    return kept


@inner
def _best_neighbour(
    support: Support, sets: Sets, first: int, end: int, cut: int, need: float
) -> int:
    """Or -1. A member's mark is negative, and a neighbour that was tried has the stamp."""
    stamp = sets.counts[_STAMP] = sets.counts[_STAMP] + 1
    best, least, inside = -1, math.inf, -sets.counts[_NEXT]
    for member in sets.members[first:end]:
        for a in support.incident[support.starts[member] : support.starts[member + 1]]:
            node = support.tails[a] + support.heads[a] - member
            if sets.marks[node] != inside and sets.marks[node] != stamp:
                sets.marks[node] = stamp
                cover = min(_cover(support, sets, cut, node, need + support.demand[node]), 1e9)
                cover += _NOISE * uniform(sets.counts)
                if cover < least:
                    best, least = node, cover
    return best
