"""The commodity bound on one set of ranges, improved round by round."""

import math
from collections.abc import Iterator

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.flows.ascent import DualAscent
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.methods.flows.dense_splitting import DenseSplitting
from anytime_sbb.methods.flows.inflows import split_costs
from anytime_sbb.methods.flows.levels import (
    Building,
    Setting,
    build_dense,
    build_local,
    first_count,
    is_local,
)
from anytime_sbb.methods.flows.reductions import (
    Core,
    Ranges,
    path_reduced_costs,
    reduce,
    shortest_paths_bound,
)
from anytime_sbb.methods.flows.sparse_splitting import SparseSplitting
from anytime_sbb.methods.flows.splitting import LEAST_WARM_SCALE, Splitting
from anytime_sbb.tolerances import MARGIN

_ITERATIONS_PER_ROUND = 10
_SECONDS_PER_ROUND = 1.0

_SECONDS_PER_ASCENT = 0.05
_WORK_PER_REDUCED_ARC = 1e-6
_FEW_ARCS = 3000  # Up to these the first splitting is quick, and joins the first round.

# A level has this many times the commodities of the last, if time is left for so many iterations.
_REFINEMENT, _RESERVED_ITERATIONS = 4, 20

# Merged sinks guide no heuristic while the gap is wider.
_INFORMATIVE_ITERATIONS, _INFORMATIVE_GAP = 20, 0.25

# The share of the gap by which piecewise-linear underestimators may fall short of their costs.
_SAG_SHARE = 0.03

# Arcs are priced for elimination within this gap, and the core is rebuilt at this share of them.
_ELIMINATION_GAP = 0.03
_REBUILD_SHARE = 0.7

# It has settled once the last third of its iterations closed less than the first share of the gap,
# with the bound within the second share of what the relaxation charges.
_SETTLED, _NEAR = 0.05, 0.5
_SETTLED_UNDER_STEPS = 0.005  # Branching gains little there, and the gap is wide.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 40, 3000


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
        """The number of commodities that the next dense splitting may have."""
        self._may_grow = self._is_built = False
        self._ascent: DualAscent | None = None
        self._work: Iterator[None] | None = None
        self._history: list[tuple[int, float]] = []
        self._iterations = self._rebalance_at = 0

    def improve(self) -> None:
        """One round. After a stop it goes on where it was."""
        if self.is_solved:
            return
        if self._work is None:
            self._work = self._round() if self._is_built else self._prepare()
        for _ in self._work:
            self._run.meter.tick()
        self._work = None
        if self._is_built and not self.is_solved:
            self._finish_round()

    def _prepare(self) -> Iterator[None]:
        """The parts that may call the user's function or a helper come before any generator."""
        network, ascent = self._network, self._ascent
        if ascent is not None and not ascent.is_done:
            return self._ascend(ascent)
        if ascent is not None:
            self._eliminate(ascent.costs.core, ascent.bound, ascent.reduced_costs)
        core = reduce(network, self.ranges)
        self._run.meter.work += 2e-3 + _WORK_PER_REDUCED_ARC * len(core.arcs)
        if math.isinf(core.constant) or not core.demand.any():
            self._raise_bound(core.constant)
            self.loads = self.touched = core.forced
            self._is_built = self.is_solved = True
            return iter(())
        self._run.meter.tick()
        if self.splitting is None and not self._wanted:
            return self._begin(core)
        return self._adopt(self._build(core))

    def _begin(self, core: Core) -> Iterator[None]:
        """The first round has the shortest paths, and dual ascent where it can add to them."""
        network, costs = self._network, None
        if network.pairs is not None:
            self._raise_bound(shortest_paths_bound(network, core))
        elif (costs := split_costs(network, core)) is not None:
            self._raise_bound(costs.bound())
        # Under steps, an unlisted commodity could fill a size for less than the least slope.
        is_listed = costs and self._run.model.choices is None and is_local(network, costs)
        self._wanted = first_count(core)
        if costs and is_listed:
            self._ascent = DualAscent(costs, self._run.meter, self._setting.most_pairs / 2)
            return self._ascend(self._ascent)
        return iter(()) if len(core.arcs) > _FEW_ARCS else self._adopt(self._build(core))

    def _build(self, core: Core) -> Building:
        before, network, start = self.splitting, self._network, None
        if isinstance(before, DenseSplitting):
            return build_dense(self._setting, core, self._wanted, before)
        if isinstance(before, SparseSplitting):
            start = before.start(may_grow=self._may_grow)
        elif self._ascent is not None:
            start = self._ascent.start(len(network.tails))
        if start is None or (costs := split_costs(network, core)) is None:
            return build_dense(self._setting, core, self._wanted, None)
        return build_local(self._setting, costs, start)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, self._network.rounded_up(bound))

    def _ascend(self, ascent: DualAscent) -> Iterator[None]:
        yield from ascent.rise(_SECONDS_PER_ASCENT)
        self._raise_bound(ascent.bound)
        core = ascent.costs.core
        self.loads = core.forced.copy()
        self.loads[core.arcs] = ascent.loads
        self.touched = self.loads

    def _adopt(self, building: Building) -> Iterator[None]:
        fresh = yield from building
        if self.splitting is not None:
            fresh.scale = max(self.splitting.scale, LEAST_WARM_SCALE)
        fresh.rebalance()
        self.splitting, self._is_built, self._may_grow = fresh, True, False
        self._wanted = fresh.count if fresh.is_complete else max(fresh.count, self._wanted)
        self._ascent = None
        self._rebalance_at = self._iterations + _ITERATIONS_PER_ROUND
        yield from self._round()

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
        core, loads = splitting.core, splitting.loads
        self._raise_bound(splitting.bound)
        self._history.append((self._iterations, self.bound))
        self.loads, self.touched = core.forced.copy(), core.forced.copy()
        self.loads[core.arcs], self.touched[core.arcs] = loads.carried, loads.touched
        if self._iterations < self._rebalance_at or self.bound >= self._run.cutoff:
            return
        pause = max(_ITERATIONS_PER_ROUND, splitting.iterations // 4)
        self._rebalance_at = self._iterations + pause
        splitting.rebalance()
        if splitting.reduced_costs is not None:
            high = splitting.graph.high
            high[self._eliminate(core, splitting.bound, splitting.reduced_costs)] = 0
            self._is_built = int(np.count_nonzero(high)) > _REBUILD_SHARE * len(high)
        if (splitting.is_due or self.has_settled) and self.can_refine:
            self._refine(splitting)
        self._add_knots()

    def _eliminate(self, core: Core, bound: float, reduced_costs: Vector) -> np.ndarray:
        """Reduced-cost fixing: close the arcs whose use would lift the bound to the incumbent."""
        network, extra = self._network, reduced_costs
        # The grain is that of the relaxed costs, to which a discrete incumbent need not keep.
        grain = network.cost_grain * (self._run.model.choices is None)
        if network.pairs is None:
            ends = network.tails[core.arcs], network.heads[core.arcs]
            extra = path_reduced_costs(*ends, core.demand, network.root, extra)
        ceiling = self._run.value - grain * (1 - 1e3 * MARGIN)
        ceiling += MARGIN * abs(ceiling) * bool(grain)
        is_useless = (bound + extra * (1 - MARGIN) > ceiling) & (core.low == 0)
        self.ranges.high[core.arcs[is_useless]] = 0
        return is_useless

    def _refine(self, splitting: Splitting) -> None:
        """Ask for larger regions, or for more commodities if there is time for them."""
        if isinstance(splitting, DenseSplitting):
            sinks, now = int((splitting.groups >= 0).sum()), self._wanted
            most = min(sinks, self._setting.most_commodities(splitting.core))
            count = most if most <= 1.5 * _REFINEMENT * now else _REFINEMENT * now
            if self._run.by_clock:
                level = _RESERVED_ITERATIONS * splitting.seconds
                count = min(count, int(now * self._run.seconds_left() / level))
            if count <= max(now, min(1.5 * now, most - 1)):
                return
            self._wanted = count
        self._may_grow, self._is_built, self._history = True, False, []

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
        if self.is_solved or self.splitting is None:
            return self.is_solved or (self._ascent is not None and self._ascent.is_done)
        run, is_merged = (
            self._run,
            isinstance(self.splitting, DenseSplitting) and not self.splitting.is_complete,
        )
        is_far = run.value - self.bound > _INFORMATIVE_GAP * (run.value - self._network.constant)
        return self._iterations >= _INFORMATIVE_ITERATIONS and not (
            is_merged and is_far and run.x is not None
        )

    def errors(self) -> Vector:
        """By how much the relaxation undercharges each arc for the load that it puts there."""
        assert self.splitting is not None
        arcs, loads = self.splitting.core.arcs, self.splitting.loads
        errors = np.zeros(len(self.loads))
        if not self.splitting.is_complete:  # Branching cannot make up for merged sinks.
            return errors
        errors[arcs] = self._network.charges(arcs, loads.carried) - loads.charged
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
        share = _SETTLED if self._network.is_concave else _SETTLED_UNDER_STEPS
        is_flat = (
            self.bound - earlier <= share * gap
            and abs(splitting.charge - self.bound) <= _NEAR * gap
        )
        return is_flat or splitting.iterations >= _MOST_ITERATIONS

    @property
    def can_refine(self) -> bool:
        """Whether more commodities or pairs may help, and memory allows them."""
        splitting, setting = self.splitting, self._setting
        assert splitting is not None
        if isinstance(splitting, SparseSplitting):
            return not splitting.is_complete and 2 * splitting.nbytes < setting.memory
        return not splitting.is_complete and setting.most_commodities(splitting.core) > self._wanted
