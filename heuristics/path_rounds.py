"""Annealing by ruin and recreation of single paths, which split where capacities are tight.

One commodity alone would never pay for opening a link, nor gain by leaving a busy one. So a round
starts with blurred costs, under which each unit that leaves a link saves a part of its fixed
charge, and sharpens them as it cools. An LP on the links in use then shares out their capacities.
"""

import math
from dataclasses import dataclass

import numpy as np

from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.layouts import Indices, Matrix, Vector
from heuristics.path_moves import anneal, measure, send
from heuristics.protocols import RoutingLandscape
from heuristics.road_map import RoadMap
from heuristics.traffic import OVERLOAD, SEED, WORK, Traffic

# A round cools from between the first two shares of what a link in use costs above its floor.
_HEATS, _COLD, _QUENCHED_FROM = (0.1, 0.4), 0.04, 0.96

# It starts with a blur between the first two, which has shrunk to the third at that progress.
_BLURS, _LAST_BLUR, _SHARP_FROM = (0.1, 0.6), 0.04, 0.75

# The blur of the first flows, and the odds that a round starts from those that follow a bound.
_FIRST_BLUR, _FOLLOWING = 0.4, 1 / 3

# Rounds double in length until they take the second work for each pair and link.
_FIRST_WORK_PER_PAIR, _WORK_PER_PAIR_AND_LINK = 8000, 500
_DESCENT_PER_PAIR = 500
_LEAST_STEPS, _WORK_PER_STEP, _BATCHES_PER_STEP = 30, 400_000, 4
_SECONDS_PER_WORK, _SECONDS_PER_CALL, _SECONDS_PER_FLOW = 8e-9, 4e-5, 3e-8

# The LP is for flows this close to the best, and gets about a quarter of the time at most.
_NEAR, _WORK_PER_VARIABLE, _WORK_PER_SQUARED_VARIABLE = 0.025, 3000, 1.0

# Links with this share of the mean load of a bound are opened so many times as often as all.
_SUPPORT, _FAVOUR = 0.2, 8

_NO_GUIDE = np.zeros(0, np.int64)


@dataclass
class _Round:
    traffic: Traffic
    favoured: Indices
    blur: float
    heat: float
    length: int
    done: int = 0


class PathRounds:
    """`best` is the least value that it has seen, and `seconds` its work."""

    def __init__(self, land: RoutingLandscape, rng: np.random.Generator) -> None:
        self._land, self._rng, self._map = land, rng, RoadMap(land)
        self._roads, self._space = self._map.roads, self._map.space
        self._usable = self._favoured = np.arange(len(self._roads.twins))
        self._measured = self._unpolished = 0
        self._length = _FIRST_WORK_PER_PAIR * len(self._roads.rows)
        self.best, self.seconds = math.inf, 0.0
        self._unsent = rng.permutation(len(self._roads.rows))
        self._batch = 1 + _WORK_PER_STEP // (5 * len(self._roads.tails))
        self._first: Traffic | None = None
        self._base: Traffic | None = None
        self._followed: Traffic | None = None
        self._round: _Round | None = None

    @quiet_arithmetic()
    def follow(self, loads: Vector) -> None:
        """Route all at the prices of these loads, and descend. Later rounds draw on both."""
        traffic = self._map.empty_traffic(self._rng)
        traffic.imagined[:] = self._map.in_quanta(np.nan_to_num(loads))
        self._send(traffic, self._rng.permutation(len(traffic.missing)))
        if traffic.imagined.max() > 0:
            self._favoured = np.flatnonzero(traffic.imagined > _SUPPORT * traffic.imagined.mean())
        traffic.imagined[:] = 0
        self._descend(traffic)
        self._followed = traffic

    @quiet_arithmetic()
    def step(self, best: Matrix | None) -> None:
        """`best` holds the best flows known to anyone, if any. Most rounds start there."""
        self._spend(len(self._usable))
        if self._base is None:
            self._build()
        elif self._round is None:
            self._adopt(best)
            self._round = self._new_round()
        elif self._round.done < self._round.length:
            self._advance(self._round)
        else:
            traffic, self._round = self._round.traffic, None
            self._keep(traffic)
            self._polish(traffic)

    def _build(self) -> None:
        """One step toward the first flows."""
        if self._first is None:
            self._first = self._map.empty_traffic(self._rng)
            self._first.blur[0] = _FIRST_BLUR
        traffic, count = self._first, _BATCHES_PER_STEP * self._batch
        self._send(traffic, self._unsent[:count])
        self._unsent = self._unsent[count:]
        if not len(self._unsent):
            self._descend(traffic)
            self._first = None

    def _descend(self, traffic: Traffic) -> None:
        allowance = min(_WORK_PER_STEP, _DESCENT_PER_PAIR * len(traffic.missing))
        self._anneal(traffic, self._favoured, 0.0, allowance)
        self._keep(traffic)

    def _new_round(self) -> _Round:
        rng, start, length = self._rng, self._base, self._length
        blur, heat = (math.exp(rng.uniform(*np.log(ends))) for ends in (_BLURS, _HEATS))
        if self._followed is not None and rng.random() < _FOLLOWING:
            start, self._followed, blur = self._followed, None, math.sqrt(blur * _BLURS[0])
        assert start is not None
        traffic = Traffic._make(array.copy() for array in start)
        traffic.counts[SEED] = rng.integers(2**62)
        usual = _WORK_PER_PAIR_AND_LINK * len(traffic.missing) * len(traffic.loads)
        self._length = max(min(2 * length, usual), length + length // 50)
        repeats = _FAVOUR * len(self._usable) // len(self._favoured)
        return _Round(
            traffic, np.append(self._usable, np.tile(self._favoured, repeats)), blur, heat, length
        )

    def _advance(self, round: _Round) -> None:
        traffic, roads, progress = round.traffic, self._roads, round.done / round.length
        blur = round.blur * (_LAST_BLUR / round.blur) ** (progress / _SHARP_FROM)
        traffic.blur[0] = blur * (progress < _SHARP_FROM)
        above = abs(self._map.costs(traffic.loads) - roads.idle - roads.floors * traffic.loads)
        heat = round.heat * (_COLD / round.heat) ** progress * (progress < _QUENCHED_FROM)
        temperature = heat * above.sum() / max(np.count_nonzero(traffic.loads), 1)
        allowance = min(round.length // _LEAST_STEPS, _WORK_PER_STEP)
        self._anneal(traffic, round.favoured, float(temperature), allowance)
        round.done += int(traffic.counts[WORK])
        self._unpolished += int(traffic.counts[WORK])

    def _anneal(
        self, traffic: Traffic, favoured: Indices, temperature: float, allowance: int
    ) -> None:
        traffic.counts[WORK] = 0
        for calls_left in range(3, -1, -1):  # A report may cost far more than a move.
            self._land.tick()
            is_watched = calls_left and not traffic.blur[0]
            record, before = self._record() if is_watched else -math.inf, int(traffic.counts[WORK])
            anneal(self._roads, traffic, self._space, favoured, temperature, record, allowance)
            self._spend(traffic.counts[WORK] - before)
            self._report(traffic)
            if traffic.counts[WORK] >= allowance:
                break

    def _send(self, traffic: Traffic, pairs: Indices, guide: Indices = _NO_GUIDE) -> None:
        roads, space = self._roads, self._space
        while self._measured < len(roads.sources):
            self._land.tick()
            measure(roads, traffic, space, self._measured)
            self._measured += 1
            self._spend(2 * len(roads.tails))
        for first in range(0, len(pairs), self._batch):
            self._land.tick()
            traffic.counts[WORK] = 0
            send(roads, traffic, space, pairs[first : first + self._batch], guide)
            self._spend(traffic.counts[WORK])

    def _spend(self, work: int) -> None:
        self._land.spend(seconds := _SECONDS_PER_CALL + _SECONDS_PER_WORK * int(work))
        self.seconds += seconds

    def _rank(self, traffic: Traffic) -> tuple[int, float]:
        """What does not fit, and then the true cost."""
        unmet = traffic.counts[OVERLOAD] + traffic.missing.sum()
        return int(unmet), float(self._map.costs(traffic.loads).sum())

    def _record(self) -> float:
        return self.best - 1e-12 * abs(self.best) if math.isfinite(self.best) else self.best

    def _report(self, traffic: Traffic) -> None:
        unmet, value = self._rank(traffic)
        if not unmet and value < self._record():
            self._land.report(self._map.flows_of(traffic))
            self._land.spend(_SECONDS_PER_CALL + _SECONDS_PER_FLOW * len(traffic.flows))
            self.best = value

    def _keep(self, traffic: Traffic) -> None:
        self._report(traffic)
        if self._base is None or self._rank(traffic) <= self._rank(self._base):
            self._base = traffic

    def _adopt(self, flows: Matrix | None) -> None:
        """Make these flows the base, if they are better."""
        if flows is None or self._base is None:
            return
        loads = self._map.in_quanta(np.bincount(self._roads.links, flows.sum(axis=0)))
        value = float(self._map.costs(loads).sum())
        self.best = min(self.best, value)
        if (0, value + 1e-9 * abs(value)) < self._rank(self._base):
            traffic = self._map.empty_traffic(self._rng)
            self._send(traffic, np.arange(len(traffic.missing)), self._map.in_quanta(flows))
            self._keep(traffic)

    def _polish(self, traffic: Traffic) -> None:
        roads, loads, (unmet, value) = self._roads, traffic.loads, self._rank(traffic)
        is_full = (
            (loads > 0) & (loads >= roads.capacities) & (roads.capacities < roads.amounts.sum())
        )
        variables = len(roads.sources) * np.count_nonzero(loads[roads.links])
        work = variables * (_WORK_PER_VARIABLE + _WORK_PER_SQUARED_VARIABLE * variables)
        is_near = unmet or value <= self.best + _NEAR * abs(self.best)
        if is_full.any() and is_near and self._unpolished >= 2 * work:
            self._unpolished = 0
            self._land.minimize_on(loads > 0, self._map.slopes(loads))
