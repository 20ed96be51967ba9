"""A splitting as plain data, so that a loaded search need not iterate from the start again."""

import numpy as np
from scipy import sparse

from anytime_sbb.methods.flows.layout import lay_out
from anytime_sbb.methods.flows.reductions import Core
from anytime_sbb.methods.flows.relaxation import Setting
from anytime_sbb.methods.flows.splitting import Splitting
from anytime_sbb.search import records
from anytime_sbb.search.state import State


def store_start(splitting: Splitting) -> State:
    """Nodes are in the order of their numbers, since a factor's order may differ between machines."""
    core, order, shares = splitting.layout.core, splitting.layout.nodes.argsort(), splitting.shares
    return records.SPLITTING.pack(
        *(core.arcs, core.demand, core.hosts, splitting.groups[order], splitting.prices_at(order)),
        *(shares.data, shares.indices, shares.indptr, splitting.scale),
    )


def restore_start(setting: Setting, state: State) -> Splitting:
    """It serves only to start from: no bound is taken from it."""
    arcs, demand, hosts, groups, prices, *shares, scale = records.SPLITTING.unpack(state)
    network = setting.network
    core = Core(arcs, network.low[arcs], network.high[arcs], demand, -np.inf, np.zeros(0), hosts)
    layout = lay_out(network, core)
    order = layout.nodes.argsort().argsort()
    splitting = Splitting(network, layout, groups[order], setting.run.meter, setting.threads)
    splitting.set_prices(slice(None), prices[order])
    splitting.shares = sparse.csr_array(tuple(shares), (len(arcs), splitting.count))
    splitting.scale = scale
    return splitting
