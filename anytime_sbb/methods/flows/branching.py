"""Branch and bound on the ranges of the arcs' loads, with the commodity bound."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.background.threads import Threads
from anytime_sbb.methods.flows.dense_splitting import DenseSplitting
from anytime_sbb.methods.flows.guides import Followers, Guide
from anytime_sbb.methods.flows.levels import Setting
from anytime_sbb.methods.flows.paired import PairedNetwork
from anytime_sbb.methods.flows.reductions import Ranges
from anytime_sbb.methods.flows.relaxation import Relaxation
from anytime_sbb.methods.flows.rooted import RootedNetwork
from anytime_sbb.methods.flows.splitting import Splitting
from anytime_sbb.methods.flows.stored_start import restore_start, store_start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.terms.sampling import PROBE_REACH
from anytime_sbb.search import records
from anytime_sbb.search.nodes import BestBound, Node
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.state import Bulk, State
from anytime_sbb.search.tree import Brancher, Tree
from anytime_sbb.tolerances import ABOVE_ZERO, STEEP_STEP

_UNDIVIDED = -1

# The share of the memory in which the open nodes' relaxations wait for their next round.
_KEPT_SHARE = 0.2

# If no arc explains this share of a node's gap, branching cannot help.
_LEAST_ERROR = 1e-6


class CommodityBrancher(Brancher):
    """A node gets one round of its relaxation. Until that has settled, the node's one child is the
    same ranges again, so the tree always spends its next round on the least bound.
    """

    def __init__(self, run: Run, followers: Followers) -> None:
        self._run, self._followers = run, followers
        self.threads = Threads(1 if run.settings.executor else run.settings.workers)
        self._kept: dict[Node, Relaxation] = {}
        self._in_hand: tuple[tuple[Node | None, int], Relaxation, Vector] | None = None
        self._top: Splitting | None = None
        """The last splitting before the first branching, from which any node can start."""
        self.is_divided = False
        self._stored: State | None = None

    @cached_property
    def _setting(self) -> Setting:
        run, model = self._run, self._run.model
        if not run.model.is_concave:
            raise NoBound
        if model.term.black_box:
            lower, upper = model.bounds[0][model.variables], model.ranges[1][model.variables]
            run.probe(lower, np.minimum(upper - lower, PROBE_REACH * model.units[model.variables]))
        network = RootedNetwork(model) if model.routing is None else PairedNetwork(model)
        return Setting(run, network, self.threads)

    def root(self) -> Node:
        node = Node(None, 0, self._run.bound)
        node.plan = np.array([_UNDIVIDED, 0.0, 0.0])
        return node

    def children(self, node: Node, first: int) -> Iterator[Node]:
        assert node.plan is not None
        for slot in range(first, 1 if node.plan[0] == _UNDIVIDED else 2):
            yield self._evaluate(node, slot)

    def _evaluate(self, parent: Node, slot: int) -> Node:
        if self._in_hand is None or self._in_hand[0] != (parent, slot):
            relaxation = self._relaxation_for(parent, slot)
            self._in_hand = (parent, slot), relaxation, relaxation.ranges.high.copy()
        (_, relaxation, high), run = self._in_hand, self._run
        began = run.meter.work
        relaxation.improve()
        self._followers.work += run.meter.work - began
        if not self.is_divided:
            self._top = relaxation.splitting
            run.raise_bound(relaxation.bound)
        node = Node(parent, slot, relaxation.bound)
        if node.bound < run.cutoff and relaxation.is_informative:
            self._followers.lead(self._guide(relaxation), is_final=relaxation.is_solved)
        if node.bound < run.cutoff and (
            decision := self._branching_decision(relaxation, run.value - node.bound)
        ):
            node.plan = np.append(decision, np.flatnonzero(relaxation.ranges.high != high))
            self.is_divided |= decision[0] != _UNDIVIDED
            self._keep(node, relaxation)
        self._in_hand = None
        return node

    def _guide(self, relaxation: Relaxation) -> Guide:
        flows = self._setting.network.flows_of(relaxation.loads)
        uses = relaxation.loads / np.maximum(relaxation.touched, ABOVE_ZERO)
        return Guide(flows, uses[: len(flows)].clip(0, 1))

    def _relaxation_for(self, parent: Node, slot: int) -> Relaxation:
        assert parent.plan is not None
        if parent.plan[0] == _UNDIVIDED and parent in self._kept:
            return self._kept.pop(parent)
        if self._stored is not None:
            self._top, self._stored = restore_start(self._setting, self._stored), None
        before = (self._kept.pop if slot else self._kept.get)(parent, None)
        start = self._top if before is None else before.splitting
        return Relaxation(self._setting, self._ranges_of(Node(parent, slot, 0.0)), start)

    def _ranges_of(self, node: Node) -> Ranges:
        network = self._setting.network
        low, high = network.low.copy(), network.high.copy()
        for plan, slot in zip(*node.path(), strict=True):
            high[plan[3:].astype(np.int64)], arc = 0, int(plan[0])
            if arc != _UNDIVIDED and slot == 0:
                high[arc] = plan[1]
            elif arc != _UNDIVIDED:
                low[arc] = plan[2]
                if network.is_tree:
                    high[(network.heads == network.heads[arc]) & (low == 0)] = 0
        return Ranges(low, high)

    def _keep(self, node: Node, relaxation: Relaxation) -> None:
        self._kept[node] = relaxation
        each = 0 if relaxation.splitting is None else relaxation.splitting.nbytes
        while len(self._kept) > max(1, _KEPT_SHARE * self._setting.memory / (each + 1)):
            del self._kept[next(iter(self._kept))]

    def _branching_decision(
        self, relaxation: Relaxation, gap: float
    ) -> tuple[int, float, float] | None:
        """The arc to branch on, the left child's upper bound and the right child's lower bound."""
        if relaxation.is_solved:
            return None
        if not relaxation.has_settled or relaxation.can_refine:
            return _UNDIVIDED, 0.0, 0.0
        network, (low, high), loads = self._setting.network, relaxation.ranges, relaxation.loads
        errors, near = relaxation.errors(), STEEP_STEP * loads + 2 * network.rounding
        errors[(loads <= low + near) | (loads >= np.minimum(high, network.total) - near)] = 0
        # An arc that is barely used is barely changed by closing it.
        arc = int((errors * loads / np.maximum(relaxation.touched, 1e-300)).argmax())
        if not errors[arc] > _LEAST_ERROR * gap:
            return None
        if low[arc] == 0 and (network.is_tree or network.curves.fee[arc] > 0):
            return arc, 0.0, max(network.least_load, ABOVE_ZERO)
        if network.grain:
            below = network.grain * math.floor((loads[arc] + near[arc]) / network.grain)
            return arc, below, below + network.grain
        return arc, loads[arc] + network.rounding, max(loads[arc] - network.rounding, ABOVE_ZERO)

    def close(self) -> None:
        self.threads.close()
        self._kept.clear()

    def state(self) -> State:
        """A sparse splitting is not stored, since dual ascent soon gives a start."""
        top, start = self._top, self._stored
        if isinstance(top, DenseSplitting):
            start = Bulk(partial(store_start, top))
        return records.COMMODITY.pack(start, self.is_divided)

    def restore(self, state: State) -> None:
        self._stored, self.is_divided = records.COMMODITY.unpack(state)


class CommodityTree(Tree):
    """Its workers are threads, so it lends no nodes."""

    brancher: CommodityBrancher

    def __init__(self, run: Run, followers: Followers) -> None:
        super().__init__(run, CommodityBrancher(run, followers), BestBound())

    def shareable(self) -> list[tuple[Search, float]]:
        return []

    @property
    def proves(self) -> bool:
        """Of discrete choices it sees only a continuous relaxation."""
        return self.run.model.choices is None

    @property
    def uses_all_cores(self) -> bool:
        return self.brancher.threads.are_started

    def close(self) -> None:
        super().close()
        self.brancher.close()
