"""What the commodity bound knows of a network's arcs: their ends, ranges and costs."""

import math

import numpy as np

from anytime_sbb.arrays import Flags, Indices, Vector
from anytime_sbb.methods.flows.curves import Curves, Steps, costs_of, stepped_costs_of
from anytime_sbb.methods.flows.tier_steps import corners_of, steps_through
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.rounding import grain_of, sum_below
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN
from heuristics.compiled.cost_table import HINGE, JUMP, POWER, owners_of

_FIRST_KNOTS = 200_000
_KNOTS_PER_ARC = (5, 24)


class CostedArcs:
    """The least cost of its flows, plus `constant`, is at most the model's optimum.

    A load is an arc's flow above its lower bound. The first `real` arcs are the model's, and the
    others are free. Each node's `demand` comes from the `root`; or else there are `pairs` of a
    source and a sink, each with its `demand`.
    """

    tails: Indices
    heads: Indices
    either_way: Flags
    low: Vector
    high: Vector
    demand: Vector
    root: int
    pairs: tuple[Indices, Indices] | None = None
    total: float
    constant: float
    rounding: float
    is_tree = False
    """Whether some optimal flow enters each node over a single arc."""

    def __init__(self, model: Model, least: Vector, most: Vector) -> None:
        assert isinstance(model.term, SeparableTerm)
        self._model, self._term, self.real = model, model.term, len(least)
        self._places = np.full(self.real, -1)
        self._places[model.variables] = np.arange(len(model.variables))
        self._linear = np.append(model.linear, np.zeros(self.real))[: self.real]
        self._base, self._widths, self._ceilings = least, most - least, np.full(self.real, np.inf)
        self._at_base = self._curved(np.arange(self.real), np.zeros(self.real))

    def _curved(self, arcs: Indices, loads: Vector) -> Vector:
        """The model's nonlinear cost on these arcs."""
        places, costs = self._places[arcs], np.zeros(len(arcs))
        costs[places >= 0] = self._term.costs(
            places[places >= 0], (self._base[arcs] + loads)[places >= 0]
        )
        return costs

    def rises(self, arcs: Indices, loads: Vector) -> Vector:
        """What these loads truly add to the cost of these arcs of the model."""
        return np.maximum(
            self._concave_rises(arcs, loads), stepped_costs_of(self.curves, arcs, loads)
        )

    def _concave_rises(self, arcs: Indices, loads: Vector) -> Vector:
        """The same with the model's underestimators in the place of tiers."""
        loads, ceilings = np.minimum(loads, self._widths[arcs]), self._ceilings[arcs]
        curved = self._curved(arcs, loads)
        rises = curved - self._at_base[arcs] + self._linear[arcs] * loads
        rises -= LAST_DIGITS * (abs(curved) + abs(self._at_base[arcs])) * (loads > 0)
        return np.minimum(rises, ceilings) - np.minimum(ceilings, 0)

    def charges(self, arcs: Indices, loads: Vector) -> Vector:
        """What the relaxation charges for these loads, once branching has left no others."""
        curves = self.curves
        return np.maximum(costs_of(curves, arcs, loads), stepped_costs_of(curves, arcs, loads))

    def loads_of(self, x: Vector) -> Vector:
        """The loads of a point of the model, on its own variables."""
        return x[: self.real] - self._base[: len(x)]

    def flows_of(self, loads: Vector) -> Vector:
        return (self._base + loads[: self.real])[: self._model.n]

    def _may_fall(self) -> np.ndarray:
        may_fall = np.append(self._model.may_fall(self._model.ranges[1]), np.zeros(self.real, bool))
        return (self._widths > 0) & may_fall[: self.real]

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
        plain = fee, linear, factor, exponent, none, none, *np.zeros((2, size))
        self.curves = Curves._make([*plain, *np.zeros((2, 0)), Steps.none(size)])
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

    def _lay_steps(self, is_on_cycle: np.ndarray) -> Vector:
        """Give steps to the arcs whose tiers are not concave. Returns the loads at their limits."""
        model, is_open = self._model, self.high[: self.real] > 0
        if model.choices is None or not self.total > 0:
            return np.zeros(0)
        smallest = float(self.demand[self.demand > 0].min())
        corners = corners_of(model, np.flatnonzero(is_open), smallest, self.total + self.rounding)
        floors = self._concave_rises(corners.arcs, corners.loads)
        sizes = len(self.tails), self.total, self.rounding
        steps, limits = steps_through(corners, floors, is_on_cycle, *sizes)
        self.curves = self.curves._replace(steps=steps)
        self.sampled = self.sampled[(steps.first == steps.last)[self.sampled]]
        return limits

    @property
    def is_concave(self) -> bool:
        return not len(self.curves.steps.left)

    def add_knots(self, arcs: Indices, loads: Vector) -> None:
        """Make the broken lines of these sampled arcs exact at these loads."""
        curves, loads = self.curves, np.clip(loads, 0, np.minimum(self._widths[arcs], self.total))
        heights = self._concave_rises(arcs, loads)
        if not np.isfinite(heights).all():
            raise NoBound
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

    def _find_grains(self, grain: float, *, is_unsplit: bool) -> None:
        """The loads of some optimum are multiples of `grain`, and may be made of whole demands."""
        curves, self.grain = self.curves, grain
        least_demand = self.demand[self.demand > 0].min(initial=np.inf) - self.rounding
        self.least_load = max(grain, least_demand if is_unsplit else 0.0)
        is_plain = self.is_concave and not len(self.sampled) and not curves.factor.any()
        is_whole = is_plain and (grain or not curves.linear.any())
        self.cost_grain = (
            grain_of(np.append(curves.fee, curves.linear * grain)) if is_whole else 0.0
        )

    def rounded_up(self, bound: float) -> float:
        """The least cost at or above a bound that a vertex can have."""
        if not self.cost_grain or not math.isfinite(bound):
            return bound
        steps = (bound - self.constant) / self.cost_grain
        margin = MARGIN * (1 + abs(steps) + abs(self.constant) / self.cost_grain)
        return max(bound, sum_below(self.constant, self.cost_grain * math.ceil(steps - margin)))
