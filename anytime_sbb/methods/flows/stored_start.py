"""A splitting as plain data, so that a loaded search need not iterate from the start again."""

import numpy as np
from scipy import sparse

from anytime_sbb.methods.flows.dense_splitting import DenseSplitting
from anytime_sbb.methods.flows.layout import lay_out
from anytime_sbb.methods.flows.levels import Setting
from anytime_sbb.methods.flows.reductions import Core
from anytime_sbb.search import records
from anytime_sbb.search.state import State


def store_start(splitting: DenseSplitting) -> State:
    """Nodes are in the order of their numbers, since a factor's order may differ between machines."""
    layout, core, shares = splitting.layout, splitting.layout.core, splitting.shares
    groups = splitting.groups[layout.keys.argsort()]
    return records.SPLITTING.pack(
        *(core.arcs, core.demand, core.hosts, groups, splitting.prices_at(layout.nodes.argsort())),
        *(shares.data, shares.indices, shares.indptr, splitting.scale),
    )


def restore_start(setting: Setting, state: State) -> DenseSplitting:
    """It serves only to start from: no bound is taken from it."""
    arcs, demand, hosts, groups, prices, *shares, scale = records.SPLITTING.unpack(state)
    network = setting.network
    core = Core(arcs, network.low[arcs], network.high[arcs], demand, -np.inf, np.zeros(0), hosts)
    layout = lay_out(network, core)
    groups = groups[layout.keys.argsort().argsort()]
    splitting = DenseSplitting(network, layout, groups, setting.run.meter, setting.threads)
    splitting.set_prices(slice(None), prices[layout.nodes.argsort().argsort()])
    splitting.shares = sparse.csr_array(tuple(shares), (len(arcs), splitting.count))
    splitting.scale = scale
    return splitting
