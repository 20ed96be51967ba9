"""Stated commodities as the commodity bound needs them: pairs of a source and a sink."""

import numpy as np

from anytime_sbb.incidence import Routing
from anytime_sbb.methods.flows.costed_arcs import CostedArcs
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.rounding import grain_of, sum_below
from anytime_sbb.tolerances import LAST_DIGITS


class PairedNetwork(CostedArcs):
    """Each link is one arc. No flow may be forced and no cost may fall, so that no cycle pays.

    Tiers with a discount or a gap are charged the least that they take at this load or a greater one.
    """

    def __init__(self, model: Model) -> None:
        routing = model.routing
        assert routing is not None
        super().__init__(model, model.lower[: routing.size], model.upper[: routing.size])
        if self._base.any() or self._may_fall().any():
            raise NoBound
        self._lay_arcs(routing)
        ends = np.array([routing.sources[routing.rows], routing.targets])
        if self.either_way.all():  # A pair and its reverse are then alike.
            ends.sort(axis=0)
        (sources, sinks), alike = np.unique(ends, axis=1, return_inverse=True)
        self.pairs = sources, sinks
        self.demand = np.bincount(alike.ravel(), routing.amounts).astype(float)
        self.total = float(self.demand.sum())
        self.rounding = 8 * LAST_DIGITS * self.total
        self.constant = sum_below(model.offset, self._at_base)
        limits = np.where(self._widths >= self.total - self.rounding, np.inf, self._widths)
        self.low, self.high = np.zeros(len(self.tails)), np.full(len(self.tails), np.inf)
        self.high[: self.real] = np.where(self._widths > 0, limits + self.rounding, 0)
        self.high[self.tails == self.heads] = 0
        self._lay_curves(np.zeros(self.real, bool))
        self._lay_steps(np.ones(self.real, bool))
        is_free = self.is_concave and bool(np.isin(self.high, (0, np.inf)).all())
        self._find_grains(grain_of(routing.amounts) * is_free, is_unsplit=is_free)

    def _lay_arcs(self, routing: Routing) -> None:
        """Two arcs that are not each other's reverse both pass through a new one, which is the link."""
        links, real = routing.links, self.real
        tails, heads = routing.tails[:real].copy(), routing.heads[:real].copy()
        back = np.arange(real, len(links))
        is_reverse = routing.tails[back] == heads[links[back]]
        is_reverse &= routing.heads[back] == tails[links[back]]
        skewed = links[back[~is_reverse]]
        tails[skewed], heads[skewed] = routing.nodes + np.arange(2 * len(skewed)).reshape(2, -1)
        through = np.append(skewed, back[~is_reverse])
        self.tails = np.concatenate([tails, routing.tails[through], heads[links[through]]])
        self.heads = np.concatenate([heads, tails[links[through]], routing.heads[through]])
        self.either_way = np.zeros(len(self.tails), np.int8)
        self.either_way[links[back[is_reverse]]] = 1
        self.root = routing.nodes + 2 * len(skewed)  # It is beyond all nodes, and has no arc.
