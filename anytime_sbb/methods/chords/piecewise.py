"""Bounds from a MILP over chords, which is refined at its own solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Vector, scaled
from anytime_sbb.lp.highs.milp import BOUND_ONLY, Milp, MilpRun
from anytime_sbb.lp.polytope import Region
from anytime_sbb.methods.boxes.bound_tightening import BoundTightener
from anytime_sbb.methods.boxes.coordinates import Box, Plane
from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.parts import SquarePart
from anytime_sbb.methods.boxes.rectangular import RectangularBrancher, box_tree
from anytime_sbb.methods.chords.breakpoints import Breakpoints
from anytime_sbb.methods.chords.chord_model import ChordModel
from anytime_sbb.methods.chords.commodities import add_commodities
from anytime_sbb.methods.chords.products import ProductModel, suits_products
from anytime_sbb.methods.chords.whole_loads import split_by_load
from anytime_sbb.methods.component import Separator
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.statement.kinds import discrete_part, holds_only
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.rounding import grain_of
from anytime_sbb.search import records
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.stages import Stages
from anytime_sbb.search.state import State
from anytime_sbb.tolerances import HIGHS

# An iteration lasts until HiGHS has called back this often, or this long if only time counts.
_CHECKS_PER_STEP = 20
_SECONDS_PER_STEP = 0.03
_WORK_PER_CHECK = 1e-3

# The incumbent is scaled to this value, which keeps HiGHS's absolute tolerances harmless.
_SCALED_VALUE = 1e4

# While chords are still rough, a round need only close its own gap to this share of the true one.
_ROUND_SHARE = 0.2
_LOOSEST = 0.01

# HiGHS is trusted while no amount is more than this many times another, nor any entry of a row.
_WIDEST = 1e6
_TINY = 1e-100


@dataclass
class PiecewiseChords(Exact):
    def check(self, problem: Problem) -> None:
        self.check_opening(problem)
        if not (holds_only(problem.objective, Separable) or discrete_part(problem)):
            raise ModelError("piecewise needs a Separable objective; use auto for this one")

    def prover(self, start: Start) -> Search:
        first = FirstBox(start)
        return Stages(start.run, Piecewise(first), box_tree(first), until="exhausted")


class Piecewise(Search):
    """Chords of a concave cost lie below it, so the MILP's dual bound is a bound for the problem.

    The first breakpoints include every kink, and fixed charges are modelled as they are, so for
    those costs one round is exact. The search is exhausted if a range is too wide, or if a round
    gives no new breakpoint.
    """

    def __init__(
        self, first: FirstBox, *, seeks_points: bool = True, separators: Sequence[Separator] = ()
    ) -> None:
        self._first, self._run, self._separators = first, first.run, separators
        self._options = {} if seeks_points else BOUND_ONLY
        self._brancher = RectangularBrancher(first, local_search=False)
        self._box: Box | None = None
        self._breakpoints: Breakpoints | None = None
        self._milp: MilpRun | None = None
        self._refined = self._exhausted = self._is_last_round = False

    def state(self) -> State:
        known, box = self._breakpoints, None if self._box is None else list(self._box)
        owners, points = (None, None) if known is None else (known.owners, known.points)
        return records.PIECEWISE.pack(self._first.state(), owners, points, self._exhausted, box)

    def restore(self, state: State) -> None:
        first, owners, points, self._exhausted, box = records.PIECEWISE.unpack(state)
        self._first.restore(first)
        self._box = None if box is None else Box(*box)
        if owners is not None:
            self._breakpoints = self._new_breakpoints()
            self._breakpoints.owners, self._breakpoints.points = owners, points

    def _new_breakpoints(self) -> Breakpoints:
        return Breakpoints(self._first.coordinates, self._ranges, _grain(self._run.model))

    @property
    def _ranges(self) -> Box:
        return self._box or self._first.box

    def _new_plane(self) -> Plane:
        coordinates, x = self._first.coordinates, self._run.x
        return Plane(coordinates, self._ranges, None if x is None else coordinates.of(x))

    @cached_property
    def _plane(self) -> Plane:
        """The affine underestimator of the present round."""
        return self._new_plane()

    def start(self) -> None:
        if self._breakpoints is not None or self._exhausted:
            return
        run, first = self._run, self._first
        first.prepare()
        if run.model.choices is not None and run.x is not None and not self._suits_highs():
            self._box = self._brancher.tightened_box()  # Tiers and least sizes often have no end.
        self._box = first.widened(self._ranges)
        if not (
            len(first.box.lower) and self._suits_highs() and math.isfinite(self._plane.constant)
        ):
            self._exhausted = True
            return
        run.raise_bound(BoundTightener(run, first.coordinates, self._ranges).bound())
        breakpoints = self._new_breakpoints()
        breakpoints.begin(self._plane)
        self._breakpoints = breakpoints

    def _region(self) -> Region:
        coordinates, choices = self._first.coordinates, self._run.model.choices
        matrix, lower, upper, units = coordinates.region
        lower, upper, units = lower.copy(), upper.copy(), units.copy()
        lower[coordinates.which], upper[coordinates.which] = self._ranges
        if choices is not None:
            units[choices.members] = choices.units
        # Beside a limit that only stands for none, HiGHS's presolve loses the digits that matter.
        lower[lower < -_WIDEST * units], upper[upper > _WIDEST * units] = -np.inf, np.inf
        return Region(matrix, lower, upper, units)

    def _suits_highs(self) -> bool:
        """Whether HiGHS's tolerances can see the small numbers beside the large ones."""
        model, coordinates = self._run.model, self._first.coordinates
        (matrix, _, _, units), n, which = self._region(), model.n, coordinates.which
        limits = (
            np.array([model.lower, model.upper, model.upper - model.lower]) / units[: n + model.m]
        )
        sides = abs(limits[(limits != 0) & np.isfinite(limits)])
        ranges = np.zeros((2, len(units)))
        ranges[:, :n], ranges[:, which] = model.ranges, self._ranges
        ranges, priced = abs(ranges / units), which[coordinates.priced_places()]
        reach = max(ranges[:, priced].max(initial=0), ranges[np.isfinite(ranges)].max(initial=0))
        entries = abs(scaled(matrix, 1 / units[n:], units[:n]).data)[: model.matrix.nnz]
        spread = entries.max(initial=1) / entries.min(initial=1)
        if (choices := model.choices) is not None:
            ends = abs(np.array([choices.left, choices.right])) / choices.units[choices.owners]
            sides = np.append(sides[sides > _TINY], ends[ends > _TINY])
        return bool(max(reach / sides.min(initial=1), spread) <= _WIDEST)

    def _refine_at(self, x: Vector) -> None:
        assert self._breakpoints is not None
        if not self._is_exact:
            self._refined |= self._breakpoints.refine_at(x, self._plane, self._run.tolerance)

    @cached_property
    def _is_exact(self) -> bool:
        """Whether products take the place of the chords."""
        directions = len(self._first.coordinates.places_of(SquarePart))
        return suits_products(self._run.model, directions)

    def _begin_round(self) -> MilpRun:
        run, coordinates, incumbent = self._run, self._first.coordinates, self._run.x
        assert self._breakpoints is not None
        self._plane = self._new_plane()
        if incumbent is not None:
            self._refine_at(incumbent)
        region, breakpoints = self._region(), self._breakpoints
        gap = run.value - run.bound if math.isfinite(run.value - run.bound) else 0.0
        size = run.model.magnitude(run.polytope.point() if incumbent is None else incumbent)
        linear, choices = coordinates.linear, run.model.choices
        model: ChordModel | ProductModel
        listed = np.zeros(0, np.int64)
        if self._is_exact:
            term = run.model.base.term
            assert isinstance(term, QuadraticTerm)
            size = _size_of_costs(size, run, term.form.Q.data, linear * region.units)
            model = ProductModel(run.model, region, _scale_for(size, gap))
            self._objective_scale, self._constant = model.objective_scale, model.constant
        else:
            chords, at_lower = breakpoints.chords(self._plane)
            if choices is not None:
                slopes = chords.slope * region.units[chords.owner]
                size = _size_of_costs(size, run, chords.fee, slopes, linear * region.units)
            self._objective_scale = _scale_for(size, gap)
            chords, listed = split_by_load(run.model, chords, region.lower)
            model = ChordModel(region, linear, chords, self._objective_scale, choices, listed)
            self._constant = coordinates.constant + at_lower + model.constant
        self._model = model
        tolerance, self._had_point = run.tolerance / 2, incumbent is not None
        self._is_last_round = not self._refined or _ROUND_SHARE * gap <= tolerance
        rough = min(_ROUND_SHARE * gap, _LOOSEST * abs(run.value))
        allowed = tolerance if self._is_last_round else max(tolerance, rough)
        allowed = allowed if self._had_point else run.settings.gap * size / 2
        network = run.model.network
        is_plain = network and network.nodes <= run.model.m and (network.signs > 0).all()
        is_plain = is_plain and coordinates.region is run.region
        arcs = network[:2] if network and is_plain and not len(listed) else None
        cuts = [each.rows() for each in self._separators]

        def build() -> Milp:
            milp = model.formulate(incumbent)
            if isinstance(model, ChordModel):
                for rows in cuts:
                    model.add_cuts(milp, *rows)
                if arcs is not None:
                    add_commodities(milp, region, model.chords, *arcs)
            return milp.build()

        is_long = arcs is not None or region.matrix.nnz > 50_000
        key = "MILP", len(breakpoints.points), self._objective_scale
        milp = run.meter.finish(key, build, long=is_long)
        gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": allowed / self._objective_scale}
        tolerances = {"mip_feasibility_tolerance": 100 * HIGHS, "small_matrix_value": 1e-12}
        # On single loads, HiGHS's heuristics would take most of the time from its cuts.
        options = BOUND_ONLY if len(listed) and self._had_point else self._options
        return MilpRun(milp, **gaps, **tolerances, **options)

    def step(self) -> None:
        run = self._run
        if self._milp is None or self._milp.is_disowned:
            self._milp, self._refined = self._begin_round(), False
        milp = self._milp
        if run.by_clock:
            milp.advance(run.meter, 10**9, _SECONDS_PER_STEP)
        else:
            milp.advance(run.meter, _CHECKS_PER_STEP)
        run.meter.work += _CHECKS_PER_STEP * _WORK_PER_CHECK
        while milp.solutions:
            self._take(self._model.point(milp.solutions[0]))
            del milp.solutions[0]
        if milp.error is not None:
            run.note(f"The MILP solver could not run ({milp.error!r}).")
        # A bound above a known point would show HiGHS to be in numerical trouble.
        bound = self._plane.sharpened(milp.bound * self._objective_scale + self._constant)
        if bound == math.inf and run.x is None:
            run.declare_infeasible()
        is_sound = bound <= run.value + 1e-6 * _SCALED_VALUE * self._objective_scale
        if is_sound:
            run.raise_bound(bound)
        if milp.finished or not is_sound:
            is_final = self._is_last_round and not self._refined
            is_final &= self._had_point or run.x is None
            self._exhausted = not is_sound or is_final or milp.error is not None
            self.close()

    def _take(self, x: Vector) -> None:
        """HiGHS's points are feasible only within its tolerance, so go to a vertex from there."""
        self._first.start.multistart.search_near(x)
        self._refine_at(x)

    def close(self) -> None:
        if self._milp is not None:
            self._milp.cancel()
        self._milp = None

    @property
    def exhausted(self) -> bool:
        return self._exhausted

    @property
    def proves(self) -> bool:
        return True


def _scale_for(size: float, gap: float) -> float:
    """The divisor of the MILP's objective, for values of this size."""
    return (max(size, gap / _SCALED_VALUE) or 1.0) / _SCALED_VALUE


def _size_of_costs(size: float, run: Run, *coefficients: Vector) -> float:
    """Among discrete choices the point at hand may cost nothing, while a good one costs much."""
    known = [abs(number) for number in (run.value, run.bound) if math.isfinite(number)]
    prices = abs(np.concatenate(coefficients))
    return max(size, *known, prices[prices > 0].min(initial=np.inf) if prices.any() else 0.0)


def _grain(model: Model) -> float:
    """The whole number that divides all of a network's data, and so all its vertices; or zero."""
    data = np.concatenate([model.lower, model.upper])
    return 0.0 if model.network is None or model.choices else grain_of(data[np.isfinite(data)])
