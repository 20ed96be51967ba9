"""The arrays that the kernels of `path_rounds` work on, and the costs in plain units."""

import math

import numpy as np

from heuristics.compiled import cost_table
from heuristics.compiled.layouts import Indices, Matrix, Vector
from heuristics.protocols import RoutingLandscape
from heuristics.traffic import OVERLOAD, SEED, Roads, Traffic, Workspace

_MOST_QUANTA = 2**50
_SAMPLES = 16

# The journal takes this many changes, and so many paths through all nodes besides.
_JOURNAL, _PATHS_IN_JOURNAL = 20_000, 60


def _whole(size: int) -> Indices:
    return np.zeros(size, np.int64)


class RoadMap:
    """The quantum is a power of ten, so that decimal amounts and their sums are exact."""

    def __init__(self, land: RoutingLandscape) -> None:
        tails, heads, links, nodes, sources, rows, targets, amounts = land.routing
        arcs, size, self._table = len(tails), len(land.capacities), land.link_costs
        self._quanta = 10.0 ** min(
            math.floor(math.log10(_MOST_QUANTA) - math.log10(amounts.sum())), 300
        )
        wanted = np.maximum(self.in_quanta(amounts), 1)
        capacities = self.in_quanta(np.minimum(land.capacities, 2 * amounts.sum()))
        capacities[land.capacities >= amounts.sum()] = wanted.sum()
        ends = np.append(tails, nodes + heads)
        order = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[order], np.arange(2 * nodes + 1))
        twins, pairs = np.full(size, -1), np.full(len(sources) * nodes, -1)
        twins[links[size:]], pairs[rows * nodes + targets] = np.arange(size, arcs), range(len(rows))
        idle, least = self.costs(0 * capacities), np.clip(capacities, 1, wanted.min())
        dearest = max(
            np.nansum(abs(self.costs(each) - idle) / least) for each in (least, capacities)
        )
        self.roads = Roads(
            *(tails, heads, links, twins, starts, order % arcs, np.append(heads, tails)[order]),
            *(capacities, sources, rows, targets, wanted, pairs),
            *(idle, self._floors(capacities), np.zeros(len(pairs))),
            *(self._table, self._quanta, 10 * float(dearest) or 1.0),
        )
        self.space = Workspace(
            *(
                np.zeros(nodes),
                np.zeros(nodes),
                _whole(nodes),
                np.zeros(arcs + 1),
                _whole(arcs + 1),
            ),
            *(_whole(nodes + 1), _whole(nodes), _whole(nodes), _whole(1)),
        )

    def _floors(self, capacities: Indices) -> Vector:
        """The least slope among some short chords. For a concave cost it is that of the last."""
        floors, width = np.full(len(capacities), np.inf), np.maximum(capacities >> 10, 1)
        for sample in range(1, _SAMPLES + 1):
            right = np.maximum(capacities * sample // _SAMPLES, width)
            floors = np.fmin(floors, (self.costs(right) - self.costs(right - width)) / width)
        return np.maximum(np.nan_to_num(floors, posinf=0), 0)

    def in_quanta(self, amounts: np.ndarray) -> Indices:
        return np.rint(amounts * self._quanta).astype(np.int64).ravel()

    def costs(self, loads: Indices) -> Vector:
        return cost_table.costs_at(self._table, np.arange(len(loads)), loads / self._quanta)

    def slopes(self, loads: Indices) -> Vector:
        """For one unit, just below these loads."""
        width = np.maximum(loads >> 10, 1)
        left = np.maximum(loads - width, 0)
        return (self.costs(left + width) - self.costs(left)) / width * self._quanta

    def flows_of(self, traffic: Traffic) -> Matrix:
        return traffic.flows.reshape(len(self.roads.sources), -1) / self._quanta

    def empty_traffic(self, rng: np.random.Generator) -> Traffic:
        roads, counts = self.roads, _whole(OVERLOAD + 1)
        size, count = len(roads.twins), len(roads.rows)
        journal = _JOURNAL + _PATHS_IN_JOURNAL * len(self.space.trail)
        counts[SEED] = rng.integers(2**62)
        return Traffic(
            flows=_whole(len(roads.sources) * len(roads.tails)),
            loads=_whole(size),
            costs=roads.idle.copy(),
            total=np.zeros(1),
            blur=np.zeros(1),
            imagined=_whole(size),
            missing=roads.amounts.copy(),
            waiting=_whole(count),
            paid=np.zeros(count),
            quoted=np.zeros(count),
            changed=_whole(journal),
            changes=_whole(journal),
            counts=counts,
        )
