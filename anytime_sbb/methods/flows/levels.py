"""Chooses and builds the splitting for a core: sparse or dense, and with how many commodities."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.background.threads import Threads
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.methods.flows.curves import costs_of
from anytime_sbb.methods.flows.dense_splitting import DenseSplitting
from anytime_sbb.methods.flows.grouping import group_orders
from anytime_sbb.methods.flows.inflows import SplitCosts, Start
from anytime_sbb.methods.flows.layers import lay_out_layers
from anytime_sbb.methods.flows.layout import lay_out
from anytime_sbb.methods.flows.reductions import Core
from anytime_sbb.methods.flows.regions import Plan, find_regions, plan_regions
from anytime_sbb.methods.flows.sparse_splitting import BYTES_PER_PAIR, SparseSplitting
from anytime_sbb.methods.flows.splitting import Splitting
from anytime_sbb.model.errors import NoBound
from anytime_sbb.search.memory import memory_of_process
from anytime_sbb.search.run import Run

# A large network begins with merged sinks, in about so many pairs of an arc and a commodity.
_FIRST_PAIRS = 300_000
_LEAST_COMMODITIES = 16

# Three prices for each node, and room for the shares; with the level before it.
_BYTES_PER_NODE, _BYTES_PER_ARC = 16, 1.5
_MOST_BYTES = 3e9

# A listed pair takes as long as this many of a dense splitting.
_SPARSE_COST = 12
_SAMPLED_SINKS = 5
_FEE_SHARE = 0.6
_WORK_PER_PAIR = 6e-7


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

    @property
    def most_pairs(self) -> float:
        return self.memory / BYTES_PER_PAIR

    def most_commodities(self, core: Core) -> int:
        tails = self.network.tails[core.arcs]
        nodes = np.count_nonzero(np.bincount(np.append(tails, self.network.heads[core.arcs])))
        return max(1, int(self.memory / (_BYTES_PER_NODE * nodes + _BYTES_PER_ARC * len(tails))))


def is_local(network: CostedArcs, costs: SplitCosts) -> bool:
    """Whether the arcs near each sink tell nearly all: since few others lead there, or since costs
    are mostly fees, which far off any other commodity can pay.
    """
    core, inflows, sinks = costs.core, costs.inflows, costs.sinks
    if network.low.any():
        return False
    usual = np.minimum(core.demand.sum() / math.sqrt(len(sinks)), core.high[costs.places])
    rests = costs_of(network.curves, core.arcs[costs.places], usual) - costs.slopes * usual
    if costs.fees.sum() >= _FEE_SHARE * rests.sum():
        return True
    degrees = np.diff(inflows.starts)
    entries = np.ones(len(inflows.tails)), inflows.tails, inflows.starts
    backward = sparse.csr_array(entries, (len(degrees),) * 2)
    some = sinks[:: 1 + len(sinks) // _SAMPLED_SINKS]
    reach = [
        degrees[csgraph.breadth_first_order(backward, sink, True, False)].sum() for sink in some
    ]
    return bool(_SPARSE_COST * np.mean(reach) < len(core.arcs))


Building = Generator[None, None, Splitting]


def first_count(core: Core) -> int:
    return max(_FIRST_PAIRS // len(core.arcs), _LEAST_COMMODITIES)


def build_dense(
    setting: Setting,
    core: Core,
    count: int,
    before: DenseSplitting | tuple[SplitCosts, Plan] | None,
) -> Building:
    """With at most `count` commodities. The layout may need a helper, and so precedes the generator."""
    run, network, threads = setting
    key, long = ("layout", core.key), len(core.arcs) > 10_000
    layout = run.meter.finish(key, lambda: lay_out(network, core), long=long)

    def steps() -> Building:
        groups = yield from group_orders(layout, min(count, setting.most_commodities(core)))
        fresh = DenseSplitting(network, layout, groups, run.meter, threads)
        yield
        if isinstance(before, DenseSplitting):
            yield from fresh.start_from(before)
        else:
            yield from fresh.start_cold() if before is None else fresh.start_from_pairs(*before)
        return fresh

    return steps()


def build_local(setting: Setting, costs: SplitCosts, start: Start) -> Building:
    """With a commodity for each sink: on its region, unless all pairs take no longer."""
    run, network, core, count = setting.run, setting.network, costs.core, len(costs.sinks)
    plan = plan_regions(costs, start)
    pairs = int(plan.budgets.sum())
    is_dense = _SPARSE_COST * pairs > count * len(core.arcs)
    if is_dense and count <= setting.most_commodities(core):
        return build_dense(setting, core, count, (costs, plan))
    regions = find_regions(costs.inflows, plan, run.meter.tick)
    run.meter.work += _WORK_PER_PAIR * pairs
    key, long = ("layers", core.key, hash(regions.arcs.tobytes())), pairs > 20_000
    try:
        layout = run.meter.finish(key, lambda: lay_out_layers(network, costs, regions), long=long)
    except NoBound:
        return build_dense(setting, core, first_count(core), None)

    def steps() -> Building:
        yield
        return SparseSplitting(network, layout, run.meter)

    return steps()
