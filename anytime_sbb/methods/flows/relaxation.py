"""The commodity bound on one set of ranges, improved round by round."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.background.threads import Threads
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.methods.flows.grouping import group_orders
from anytime_sbb.methods.flows.layout import lay_out
from anytime_sbb.methods.flows.reductions import Ranges, path_reduced_costs, reduce
from anytime_sbb.methods.flows.splitting import Splitting
from anytime_sbb.search.memory import memory_of_process
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import MARGIN

_ITERATIONS_PER_ROUND = 10
_SECONDS_PER_ROUND = 1.0

# A large network begins with merged sinks, in about so many pairs of an arc and a commodity.
_FIRST_PAIRS = 300_000
_LEAST_COMMODITIES = 16
_REFINEMENT = 4
_ITERATIONS_PER_LEVEL = 40
_RESERVE = 1.5
_INFORMATIVE_ITERATIONS = 20

# The share of the gap by which piecewise-linear underestimators may fall short of their costs.
_SAG_SHARE = 0.03

# Three prices for each node, and room for the shares; with the level before it.
_BYTES_PER_NODE, _BYTES_PER_ARC = 16, 1.5
_MOST_BYTES = 3e9

# Arcs are priced for elimination within this gap, and the core is rebuilt at this share of them.
_ELIMINATION_GAP = 0.03
_REBUILD_SHARE = 0.7

# It has settled once the last third of its iterations closed less than the first share of the gap,
# with the bound within the second share of what the relaxation charges.
_SETTLED, _NEAR = 0.05, 0.5
_LEAST_ITERATIONS, _MOST_ITERATIONS = 40, 3000


class Setting(NamedTuple):
    """What all relaxations of one run share."""

    run: Run
    network: CostedArcs
    threads: Threads

    @property
    def memory(self) -> float:
        """The bytes that prices and shares may take. Half of the limit is left to the trees."""
        limit = self.run.settings.memory_limit
        return min(memory_of_process() / 4, _MOST_BYTES) if limit is None else limit / 2


class Relaxation:
    """`ranges` tightens as arcs are eliminated. `bound` holds for the flows within the first ranges,
    unless the incumbent is better.
    """

    def __init__(self, setting: Setting, ranges: Ranges, start: Splitting | None) -> None:
        self._setting, self._run, self._network = setting, setting.run, setting.network
        self.ranges, self.splitting = ranges, start
        self.bound = -math.inf
        self.loads = self.touched = np.zeros(len(ranges.low))
        self.is_solved = False
        """Whether the reductions left nothing to choose."""
        self._wanted = 0 if start is None else start.count
        self._is_built = False
        self._work: Iterator[None] | None = None
        self._history: list[tuple[int, float]] = []
        self._iterations = self._rebalance_at = 0

    def improve(self) -> None:
        """One round. After a stop it goes on where it was."""
        if self.is_solved:
            return
        if self._work is None:
            self._work = self._round() if self._is_built else self._build()
        for _ in self._work:
            self._run.meter.tick()
        self._work = None
        if self._is_built and not self.is_solved:
            self._finish_round()

    def _build(self) -> Iterator[None]:
        """The parts that may call the user's function or a helper come before the generator."""
        run, network, before = self._run, self._network, self.splitting
        core = reduce(network, self.ranges)
        run.meter.work += 2e-3 + 2e-6 * len(core.arcs)
        if math.isinf(core.constant) or not core.demand.any():
            self.bound = max(self.bound, network.rounded_up(core.constant))
            self.loads = self.touched = core.forced
            self._is_built = self.is_solved = True
            return iter(())
        key, long = ("layout", id(self), len(core.arcs)), len(core.arcs) > 10_000
        layout = run.meter.finish(key, lambda: lay_out(network, core), long=long)
        count = self._wanted or max(int(_FIRST_PAIRS // len(core.arcs)), _LEAST_COMMODITIES)
        count = min(count, self._affordable(len(layout.nodes), len(core.arcs)))

        def steps() -> Iterator[None]:
            groups = yield from group_orders(layout, count)
            fresh = Splitting(network, layout, groups, run.meter, self._setting.threads)
            yield
            yield from fresh.start_cold() if before is None else fresh.start_from(before)
            fresh.rebalance()
            self.splitting, self._is_built = fresh, True
            self._wanted = fresh.count if fresh.is_complete else count
            self._rebalance_at = self._iterations + _ITERATIONS_PER_ROUND
            yield from self._round()

        return steps()

    def _affordable(self, nodes: int, arcs: int) -> int:
        return max(1, int(self._setting.memory / (_BYTES_PER_NODE * nodes + _BYTES_PER_ARC * arcs)))

    def _round(self) -> Iterator[None]:
        splitting, run = self.splitting, self._run
        assert splitting is not None
        count = int(np.clip(_SECONDS_PER_ROUND / splitting.seconds, 3, _ITERATIONS_PER_ROUND))
        yield from splitting.iterate(count)
        self._iterations += count
        is_near = run.value - self.bound <= _ELIMINATION_GAP * (run.value - self._network.constant)
        yield from splitting.certify(
            with_reduced_costs=is_near and self._iterations >= self._rebalance_at
        )

    def _finish_round(self) -> None:
        splitting = self.splitting
        assert splitting is not None
        core, loads = splitting.layout.core, splitting.loads
        self.bound = max(self.bound, self._network.rounded_up(splitting.bound))
        self._history.append((self._iterations, self.bound))
        self.loads, self.touched = core.forced.copy(), core.forced.copy()
        self.loads[core.arcs], self.touched[core.arcs] = loads.carried, loads.touched
        if self._iterations < self._rebalance_at or self.bound >= self._run.cutoff:
            return
        pause = max(_ITERATIONS_PER_ROUND, splitting.iterations // 4)
        self._rebalance_at = self._iterations + pause
        splitting.rebalance()
        self._eliminate(splitting)
        is_due = splitting.iterations >= _ITERATIONS_PER_LEVEL
        if is_due and (count := self._finer_count(splitting)):
            self._wanted, self._is_built, self._history = count, False, []
        self._add_knots()

    def _eliminate(self, splitting: Splitting) -> None:
        """Reduced-cost fixing: close the arcs whose use would lift the bound to the incumbent."""
        if splitting.reduced_costs is None:
            return
        # The grain is that of the relaxed costs, to which a discrete incumbent need not keep.
        grain = self._network.cost_grain * (self._run.model.choices is None)
        graph, layout = splitting.graph, splitting.layout
        extra, root = splitting.reduced_costs, len(layout.nodes) - 1
        if self._network.pairs is None:
            extra = path_reduced_costs(graph.tails, graph.heads, layout.demand, root, extra)
        ceiling = self._run.value - grain * (1 - 1e3 * MARGIN)
        ceiling += MARGIN * abs(ceiling) * bool(grain)
        is_useless = (splitting.bound + extra * (1 - MARGIN) > ceiling) & (graph.low == 0)
        graph.high[is_useless] = self.ranges.high[layout.core.arcs[is_useless]] = 0
        self._is_built = int(np.count_nonzero(graph.high)) > _REBUILD_SHARE * len(graph.high)

    def _finer_count(self, splitting: Splitting) -> int:
        """More commodities, if there are sinks, memory and time for them. Else zero."""
        sinks, now = int((splitting.groups >= 0).sum()), self._wanted
        most = min(sinks, self._affordable(len(splitting.layout.nodes), len(splitting.graph.tails)))
        count = most if most <= 1.5 * _REFINEMENT * now else _REFINEMENT * now
        if self._run.by_clock:
            level = _RESERVE * _ITERATIONS_PER_LEVEL * splitting.seconds
            count = min(count, int(now * self._run.seconds_left() / level))
        return count if count > min(1.5 * now, most - 1) and count > now else 0

    def _add_knots(self) -> None:
        """Wherever the relaxation or the incumbent finds a sampled cost above its underestimator."""
        network, run = self._network, self._run
        arcs = network.sampled
        if len(arcs) and run.x is not None:
            met = self.loads, self.touched, network.loads_of(run.x)
            loads = np.concatenate([each[arcs] for each in met])
            arcs, loads = np.tile(arcs, 3)[loads > 0], np.minimum(loads[loads > 0], network.total)
            sags = network.rises(arcs, loads) - costs_of(network.curves, arcs, loads)
            gap = max(run.value - self.bound, run.value - run.cutoff)
            if (wanted := sags > _SAG_SHARE * gap / max(len(arcs), 1)).any():
                network.add_knots(arcs[wanted], loads[wanted])

    @property
    def is_informative(self) -> bool:
        """Whether the loads have had time to say something about good flows."""
        return self.is_solved or self._iterations >= _INFORMATIVE_ITERATIONS

    def errors(self) -> Vector:
        """By how much the relaxation undercharges each arc for the load that it puts there."""
        assert self.splitting is not None
        arcs, loads = self.splitting.layout.core.arcs, self.splitting.loads
        errors = np.zeros(len(self.loads))
        if not self.splitting.is_complete:  # Branching cannot make up for merged sinks.
            return errors
        errors[arcs] = costs_of(self._network.curves, arcs, loads.carried) - loads.charged
        return errors

    @property
    def has_settled(self) -> bool:
        """Whether more iterations would gain little: the bound has stalled near the shares' charge."""
        splitting, history = self.splitting, self._history
        if not self._is_built or splitting is None or splitting.iterations < _LEAST_ITERATIONS:
            return False
        since = history[-1][0] - max(splitting.iterations // 3, 2 * _ITERATIONS_PER_ROUND)
        earlier = next((bound for at, bound in reversed(history) if at <= since), -math.inf)
        gap = self._run.value - self.bound
        is_flat = (
            self.bound - earlier <= _SETTLED * gap
            and abs(splitting.charge - self.bound) <= _NEAR * gap
        )
        return is_flat or splitting.iterations >= _MOST_ITERATIONS

    @property
    def can_refine(self) -> bool:
        """Whether memory allows more commodities than it has."""
        splitting = self.splitting
        assert splitting is not None
        most = self._affordable(len(splitting.layout.nodes), len(splitting.graph.tails))
        return not splitting.is_complete and most > self._wanted
