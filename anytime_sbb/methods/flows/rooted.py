"""A network as the commodity bound needs it: flows from one root, none of which goes in a circle."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.curves import Curves
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.separable_term import SeparableTerm
from anytime_sbb.model.standard_form import Model
from anytime_sbb.rounding import grain_of, sum_below
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN
from heuristics.compiled.cost_table import HINGE, JUMP, POWER, owners_of

_FIRST_KNOTS = 200_000
_KNOTS_PER_ARC = (5, 24)


class RootedNetwork:
    """The least cost of its flows, plus `constant`, is at most the model's optimum.

    A load is an arc's flow above its lower bound. The arcs are reversed if that leaves fewer
    sources, and several sources are fed from a new root, over arcs that follow the model's own.

    A cycle is worth its load only where a cost can fall. Such a cost is replaced by the least that
    it takes at this load or a greater one, and then some optimal flow has no cycle. Where no cost
    was replaced, the two optima are equal.
    """

    def __init__(self, model: Model) -> None:
        network, term = model.network, model.term
        assert network is not None and isinstance(term, SeparableTerm)
        self._model, self._term, self.real = model, term, len(network.tails)
        self._base, most, demand = network.limits(model.lower, model.upper)
        self._places = np.full(self.real, -1)
        self._places[model.variables] = np.arange(len(model.variables))
        self._linear = np.append(model.linear, np.zeros(self.real - model.n))
        self._widths, self._ceilings = most - self._base, np.full(self.real, np.inf)
        self._at_base = self._curved(np.arange(self.real), np.zeros(self.real))

        tails, heads, nodes = network[:3]
        self.rounding = 8 * LAST_DIGITS * (abs(demand).sum() + 2 * abs(self._base).sum())
        demand += np.bincount(tails, self._base, nodes) - np.bincount(heads, self._base, nodes)
        demand[abs(demand) <= self.rounding] = 0
        is_falling = self._flatten_falling_costs(tails, heads, nodes)
        drops = np.minimum(self._ceilings, 0)
        self.constant = sum_below(model.offset, self._at_base, self._linear * self._base, drops)
        if (demand < 0).sum() > (demand > 0).sum():
            tails, heads, demand = heads, tails, -demand
        self._attach_root(tails, heads, demand)
        self.is_exact = not is_falling.any()
        self.is_tree = (
            self.is_exact and not self.low.any() and bool(np.isin(self.high, (0, np.inf)).all())
        )
        """Whether some optimal flow enters each node over a single arc."""
        self._lay_curves(is_falling)
        self._find_grains(demand)

    def _curved(self, arcs: Indices, loads: Vector) -> Vector:
        """The model's nonlinear cost on these arcs."""
        places, costs = self._places[arcs], np.zeros(len(arcs))
        costs[places >= 0] = self._term.costs(
            places[places >= 0], (self._base[arcs] + loads)[places >= 0]
        )
        return costs

    def rises(self, arcs: Indices, loads: Vector) -> Vector:
        """What these loads truly add to the cost of these arcs of the model."""
        loads, ceilings = np.minimum(loads, self._widths[arcs]), self._ceilings[arcs]
        curved = self._curved(arcs, loads)
        rises = curved - self._at_base[arcs] + self._linear[arcs] * loads
        rises -= LAST_DIGITS * (abs(curved) + abs(self._at_base[arcs])) * (loads > 0)
        return np.minimum(rises, ceilings) - np.minimum(ceilings, 0)

    def loads_of(self, x: Vector) -> Vector:
        """The loads of a point of the model, on its own variables."""
        return x - self._base[: len(x)]

    def flows_of(self, loads: Vector) -> Vector:
        return (self._base + loads[: self.real])[: self._model.n]

    def _flatten_falling_costs(self, tails: Indices, heads: Indices, nodes: int) -> np.ndarray:
        model, usable = self._model, self._widths > 0
        graph = sparse.csr_array(
            (np.ones(usable.sum()), (tails[usable], heads[usable])), (nodes, nodes)
        )
        parts = csgraph.connected_components(graph, connection="strong")[1]
        slopes = self._linear.copy()
        slopes[model.variables] += self._term.last_slopes(model.ranges[1][model.variables])
        is_falling = (parts[tails] == parts[heads]) & usable & ~(slopes >= 0)
        falling = np.flatnonzero(is_falling)
        reach = model.ranges[1][falling] - self._base[falling]
        self._ceilings[falling] = self.rises(falling, reach) if np.isfinite(reach).all() else np.nan
        if np.isnan(self._ceilings).any():
            raise NoBound("")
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

    def _lay_curves(self, is_falling: np.ndarray) -> None:
        table, variables, size = self._term.table, self._model.variables, len(self.tails)
        owners = variables[owners_of(table)]
        is_fee, is_power = table.kinds == JUMP, table.kinds == POWER
        others = np.where(is_power, 1 + (self._base[owners] != 0), 2 * ~is_fee)
        is_sampled = np.bincount(owners, others, size) > 1
        is_sampled[variables[self._term.is_function]] = True
        is_sampled[: self.real] |= is_falling
        fee, factor, exponent = (
            np.bincount(owners, field, size).astype(np.float64) * ~is_sampled
            for field in (table.a * is_fee, table.a * is_power, table.b * is_power)
        )
        linear = np.append(self._linear, np.zeros(size - self.real)) * ~is_sampled
        none = np.zeros(size, np.int64)
        self.curves = Curves(
            fee, linear, factor, exponent, none, none, *np.zeros((2, size)), *np.zeros((2, 0))
        )
        self.sampled = arcs = np.flatnonzero(is_sampled & (self.high > 0) & (self.total > 0))
        if len(arcs):
            tops = np.minimum(self._widths[arcs], self.total)
            smallest = np.minimum(self.demand[self.demand > 0].min() / tops, 0.1)
            count = int(np.clip(_FIRST_KNOTS // len(arcs), *_KNOTS_PER_ARC))
            loads = tops[:, None] * smallest[:, None] ** np.linspace(1, 0, count)
            loads = np.column_stack([0 * tops, loads])
            kinks = np.flatnonzero((table.kinds == HINGE) & np.isin(owners, arcs))
            self.add_knots(
                np.append(np.repeat(arcs, count + 1), owners[kinks]),
                np.append(loads, table.b[kinks] - self._base[owners[kinks]]),
            )

    def add_knots(self, arcs: Indices, loads: Vector) -> None:
        """Make the broken lines of these sampled arcs exact at these loads."""
        curves, loads = self.curves, np.clip(loads, 0, np.minimum(self._widths[arcs], self.total))
        heights = self.rises(arcs, loads)
        if not np.isfinite(heights).all():
            raise NoBound("")
        owners = np.append(
            np.repeat(np.arange(len(curves.first)), curves.last - curves.first), arcs
        )
        knots, heights = np.append(curves.knots, loads), np.append(curves.heights, heights)
        order = np.lexsort((knots, owners))
        owners, knots, heights = owners[order], knots[order], heights[order]
        # Between knots that all but coincide, rounding would set the slope.
        kept = np.append(True, (np.diff(owners) > 0) | (np.diff(knots) > 1e3 * MARGIN * knots[1:]))
        last = np.cumsum(np.bincount(owners[kept], minlength=len(curves.first)))
        first = np.append(0, last[:-1])
        self.curves = curves._replace(
            first=first, last=last, knots=knots[kept], heights=heights[kept]
        )

    def _find_grains(self, demand: Vector) -> None:
        """With whole numbers in the data, a vertex's loads and cost are multiples of a grain."""
        curves, widths = self.curves, self._widths
        self.grain = grain_of(
            np.concatenate([demand, self._base, widths[np.isfinite(self.high[: self.real])]])
        )
        least_demand = self.demand[self.demand > 0].min(initial=np.inf) - self.rounding
        self.least_load = max(self.grain, least_demand if self.is_tree else 0.0)
        is_plain = not len(self.sampled) and not curves.factor.any()
        steps = np.append(curves.fee, curves.linear * self.grain)
        self.cost_grain = (
            grain_of(steps) if is_plain and (self.grain or not curves.linear.any()) else 0.0
        )

    def rounded_up(self, bound: float) -> float:
        """The least cost at or above a bound that a vertex can have."""
        if not self.cost_grain or not math.isfinite(bound):
            return bound
        steps = (bound - self.constant) / self.cost_grain
        margin = MARGIN * (1 + abs(steps) + abs(self.constant) / self.cost_grain)
        return max(bound, sum_below(self.constant, self.cost_grain * math.ceil(steps - margin)))
