"""The coordinates and the box from which `rectangular` and `piecewise` start."""

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import in_order, rows_from
from anytime_sbb.lp.backends import open_polytope
from anytime_sbb.lp.polytope import Polytope, Region
from anytime_sbb.methods.boxes.bound_tightening import BoundTightener
from anytime_sbb.methods.boxes.coordinates import Box, Coordinates
from anytime_sbb.methods.boxes.factors import Factor, candidate_factors
from anytime_sbb.methods.boxes.image_part import ImagePart
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.propagation import activity_range, aggregate
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.model.terms.sampling import PROBE_REACH
from anytime_sbb.model.terms.sum_term import summands
from anytime_sbb.rounding import is_wide
from anytime_sbb.search import records
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.run import Run
from anytime_sbb.search.state import State, Stateful
from heuristics.compiled.arcs import BASIC

# The share of the gap tolerance that dropped noise may use up.
_NOISE_SHARE = 0.05

# Up to so many entries of an image get their exact ranges, at two LPs each.
_MOST_EXACT_ENTRIES = 500

_ROOM = 1e-3


class FirstBox(Stateful):
    """Starts from cheap bounds, and spends an LP only on a bound that is still infinite.

    Each finished part is kept, so `prepare` goes on where a stop cut it short.
    """

    def __init__(self, start: Start) -> None:
        self.start = start
        self.run = start.run
        self.coordinates: Coordinates
        self.box: Box
        self.ready = False
        self._around: Box | None = None
        self._candidates: list[BoundTightener] = []

    def prepare(self) -> None:
        run = self.run
        if not run.model.is_concave:
            raise NoBound
        if self.ready:
            return
        self.start.search_first()
        terms = summands(run.model.base.term)
        if quadratic := next((term for term in terms if isinstance(term, QuadraticTerm)), None):
            self._choose_factor(quadratic)
        elif not self._candidates:
            coordinates = Coordinates(run)
            self._candidates = [
                BoundTightener(run, coordinates, _box_of(run, coordinates, self._propagated()))
            ]
        chosen = self._candidates[0]
        if len(entries := chosen.coordinates.places_of(ImagePart)) <= _MOST_EXACT_ENTRIES:
            chosen.tighten(entries)
        chosen.tighten_wide(finite_too=run.model.network is None)
        if run.model.term.black_box:
            chosen.keep_to_domain()
        self.coordinates, self.box = chosen.coordinates, chosen.box
        if not self.coordinates.tighten(self.box) and run.x is None:
            run.declare_infeasible()
        if (k := self.coordinates.lacking_end(self.box)) is not None:
            if quadratic and run.x is not None and len(terms) == 1:
                raise NoBound("an LP failed")
            raise NoBound.asks_for_bound(self.coordinates.name(k))
        if run.model.term.black_box:
            self._probe()
        self.ready, self._candidates = True, []

    def state(self) -> State:
        box = factor = turned = None
        if self.ready:
            box, turned = list(self.box), self.coordinates.turned or None
        if self.ready and self.coordinates.factor is not None:
            rows, linear, constant = self.coordinates.factor
            factor = [rows.data, rows.indices, rows.indptr, linear, constant]
        return records.FIRST_BOX.pack(self.start.state(), self.ready, box, factor, turned)

    def restore(self, state: State) -> None:
        start, self.ready, box, factor, turned = records.FIRST_BOX.unpack(state)
        self.start.restore(start)
        if factor is not None:
            data, indices, starts, linear, constant = factor
            rows = sparse.csr_array((data, indices, starts), (len(starts) - 1, len(linear)))
            factor = Factor(in_order(rows), linear, constant)
        if self.ready:
            self.coordinates, self.box = Coordinates(self.run, factor, turned), Box(*box)

    def widened(self, box: Box) -> Box:
        """The box with the bounds that LPs gave relaxed by a margin.

        A bound very close to a vertex leads HiGHS's presolve to cut that vertex off.
        """
        model, coordinates = self.run.model, self.coordinates
        outer = _box_of(self.run, coordinates, self._propagated())
        if model.term.black_box and coordinates.costs is not None:  # It may be undefined beyond.
            at = coordinates.costs[1]
            outer.lower[at], outer.upper[at] = self.box.lower[at], self.box.upper[at]
        room = _ROOM * (box.upper - box.lower)
        room[np.isinf(room)] = 0
        wide = Box(
            np.maximum(box.lower - room, outer.lower), np.minimum(box.upper + room, outer.upper)
        )
        wide = Box(np.minimum(wide.lower, box.lower), np.maximum(wide.upper, box.upper))
        coordinates.tighten(wide)
        return wide

    def _propagated(self) -> Box:
        model = self.run.model
        return Box(*(side[model.variables] for side in model.ranges))

    def _probe(self) -> None:
        run, model, which = self.run, self.run.model, self.coordinates.which
        lower, upper = map(np.copy, model.ranges)
        is_variable = which < model.n
        lower[which[is_variable]], upper[which[is_variable]] = (
            side[is_variable] for side in self.box
        )
        x, reach = (
            run.polytope.point() if run.x is None else run.x,
            PROBE_REACH * model.units[: model.n],
        )
        left = np.where(np.isfinite(lower), lower, x - reach)[model.variables]
        right = np.where(np.isfinite(upper), upper, x + reach)[model.variables]
        run.probe(left, (right - left) * (len(left) if model.term.needs_simplex else 1))

    def _around_variables(self) -> Box:
        """A box around the region, from aggregated rows or else from one LP over all variables."""
        run, region, variables = self.run, self.run.region, self.run.model.variables
        (lower, upper), units = self._propagated(), region.units[variables]
        if _suits_aggregation(region, len(variables)):
            long = region.matrix.nnz > 150_000
            most = run.meter.finish("aggregation", lambda: aggregate(*region, variables), long=long)
            if not is_wide(most, units).any():
                return Box(lower, np.minimum(upper, most))
        if is_wide(lower, units).any():
            return Box(lower, upper)
        return Box(lower, np.minimum(upper, lower + run.edges_around(lower, upper)))

    def _choose_factor(self, term: QuadraticTerm) -> None:
        """Where several factors are plausible, take the one with the best bound on its exact box."""
        run = self.run
        if self._around is None:
            self._around = self._around_variables()
        if run.is_proved:
            raise Stop(StopReason.OPTIMAL)
        around, Q, allowance = self._around, term.form.Q, _NOISE_SHARE * run.tolerance
        own = run.model.variables.searchsorted(term.variables)

        def factorize() -> list[BoundTightener]:
            factors = candidate_factors(Q, around.lower[own], around.upper[own], allowance)
            each = [Coordinates(run, factor) for factor in factors]
            return [BoundTightener(run, choice, _box_of(run, choice, around)) for choice in each]

        if not self._candidates:
            long = Q.shape[0] > 200 or run.region.matrix.nnz > 400_000
            self._candidates = run.meter.finish("factors", factorize, long=long)
        if len(self._candidates) > 1:
            self._candidates = [max(self._candidates, key=BoundTightener.exact_bound)]


def _suits_aggregation(region: Region, p: int) -> bool:
    m, n = region.matrix.shape
    is_dense = 4 * region.matrix.nnz > m * n
    has_lower_bounds = not is_wide(region.lower[:n], region.units[:n]).any()
    return is_dense and m >= 20 and m * n * p < 1e10 and has_lower_bounds


def _box_of(run: Run, coordinates: Coordinates, around: Box) -> Box:
    region, model = coordinates.region, run.model
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[: model.n], upper[: model.n] = model.ranges
    lower[model.variables], upper[model.variables] = around
    added = slice(model.n + model.m, None)
    lower[added], upper[added] = activity_range(rows_from(region.matrix, model.m), lower, upper)
    return Box(lower[coordinates.which], upper[coordinates.which])


def open_beside(run: Run, coordinates: Coordinates) -> Polytope:
    """A polytope for these coordinates, which starts from the run's own basis."""
    is_same = coordinates.region is run.region
    polytope = run.new_polytope() if is_same else open_polytope(coordinates.region, run.meter)
    added = np.full(polytope.m - run.polytope.m, BASIC, np.int8)
    polytope.load_basis(np.concatenate([run.polytope.basis(), added]))
    return polytope
