"""A network as the commodity bound needs it: flows from one root, none of which goes in a circle."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.rounding import grain_of, sum_below
from anytime_sbb.tolerances import LAST_DIGITS


class RootedNetwork(CostedArcs):
    """The arcs are reversed if that leaves fewer sources, and several are fed from a new root.

    A cycle is worth its load only where a cost can fall. Such a cost is replaced by the least that
    it takes at this load or a greater one, and then some optimal flow has no cycle. Where no cost
    was replaced, the two optima are equal. The same goes for tiers with a discount or a gap.
    """

    def __init__(self, model: Model) -> None:
        network = model.network
        assert network is not None
        least, most, demand = network.limits(model.lower, model.upper)
        super().__init__(model, least, most)
        tails, heads, nodes = network[:3]
        self.rounding = 8 * LAST_DIGITS * (abs(demand).sum() + 2 * abs(self._base).sum())
        demand += np.bincount(tails, self._base, nodes) - np.bincount(heads, self._base, nodes)
        demand[abs(demand) <= self.rounding] = 0
        is_on_cycle = self._on_cycles(tails, heads, nodes)
        is_falling = self._flatten_falling_costs(is_on_cycle)
        drops = np.minimum(self._ceilings, 0)
        self.constant = sum_below(model.offset, self._at_base, self._linear * self._base, drops)
        if (demand < 0).sum() > (demand > 0).sum():
            tails, heads, demand = heads, tails, -demand
        self._attach_root(tails, heads, demand)
        is_free = not self.low.any() and np.isin(self.high, (0, np.inf)).all()
        self.either_way = np.zeros(len(self.tails), np.int8)
        self._lay_curves(is_falling)
        limits = self._lay_steps(is_on_cycle)
        self.is_tree = bool(is_free and self.is_concave and not is_falling.any())
        amounts = demand, limits, self._base, self._widths[np.isfinite(self.high[: self.real])]
        self._find_grains(grain_of(np.concatenate(amounts)), is_unsplit=self.is_tree)

    def _on_cycles(self, tails: Indices, heads: Indices, nodes: int) -> np.ndarray:
        usable = self._widths > 0
        graph = sparse.csr_array(
            (np.ones(usable.sum()), (tails[usable], heads[usable])), (nodes, nodes)
        )
        parts = csgraph.connected_components(graph, connection="strong")[1]
        return parts[tails] == parts[heads]

    def _flatten_falling_costs(self, is_on_cycle: np.ndarray) -> np.ndarray:
        model, is_falling = self._model, is_on_cycle & self._may_fall()
        falling = np.flatnonzero(is_falling)
        reach = model.ranges[1][falling] - self._base[falling]
        if not np.isfinite(reach).all():
            raise NoBound
        self._ceilings[falling] = self._concave_rises(falling, reach)
        if np.isnan(self._ceilings).any():
            raise NoBound
        return is_falling

    def _attach_root(self, tails: Indices, heads: Indices, demand: Vector) -> None:
        sources = np.flatnonzero(demand < 0)
        self.root = int(sources[0]) if len(sources) == 1 else len(demand)
        fed = sources if len(sources) > 1 else sources[:0]
        self.tails = np.append(tails, np.full(len(fed), self.root))
        self.heads = np.append(heads, fed)
        self.demand = np.append(np.maximum(demand, 0), 0)
        self.total = float(self.demand.sum())
        limits = np.where(self._widths >= self.total - self.rounding, np.inf, self._widths)
        self.low = np.append(np.zeros(self.real), np.maximum(-demand[fed] - self.rounding, 0))
        self.high = np.append(limits, -demand[fed]) + self.rounding
        self.high[np.append(self._widths <= 0, fed < 0) | (self.tails == self.heads)] = 0
