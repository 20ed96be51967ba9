"""The state that all searches of one run share: the model, the incumbent and the bound."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NoReturn

import numpy as np

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.lp.backends import open_polytope
from anytime_sbb.lp.polytope import Polytope, Region, Solution
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.model.terms.gateway import not_concave, show
from anytime_sbb.model.terms.sampling import dips
from anytime_sbb.rounding import is_wide, sum_below
from anytime_sbb.search import records
from anytime_sbb.search.pool import Pool
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.settings import Settings
from anytime_sbb.search.state import State, Stateful
from anytime_sbb.tolerances import DIP, LAST_DIGITS, MARGIN, ROUNDING, STEEP_STEP

# Nodes are closed a little inside the tolerance, so that rounding cannot leave the gap open.
_CUTOFF_SHARE = 0.999

_WIDEST_ROUNDING = 1e-9
_FAR = 1e6

_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}


class Search(Stateful):
    """A method at work. A stop may cut `start` or `step` short; each is then simply called again."""

    def start(self) -> None:
        """Do what comes before the first iteration."""

    def step(self) -> None:
        """Do one iteration."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of threads and memory, without making the caller wait."""

    def shareable(self) -> list[tuple["Search", float]]:
        """The trees and heuristics within that workers can help with, each with a weight."""
        return []

    @property
    def name(self) -> str | None:
        """What ran, if the method's own name does not say."""
        return None

    @property
    def weakness(self) -> str:
        """Why a wide gap is to be expected, as a clause. Empty if nothing is known of that."""
        return ""

    @property
    def is_waiting(self) -> bool:
        """Whether it has nothing to do until another search gives it something."""
        return False

    @property
    def uses_all_cores(self) -> bool:
        """Whether it runs the `workers` as threads of its own."""
        return False

    @property
    def exhausted(self) -> bool:
        """Whether nothing is left to try."""
        return False

    @property
    def nbytes(self) -> int:
        """The memory that open nodes take."""
        return 0

    @property
    def proves(self) -> bool:
        """Whether more iterations would close the gap in the end."""
        return False


class Run:
    """Everything here is in the sign of a minimization."""

    def __init__(self, model: Model, settings: Settings, meter: Meter) -> None:
        self.model = model
        self.structure = Structure(model)
        self.settings = settings
        self.meter = meter
        self.region = Region(model.matrix, model.lower, model.upper, model.units)

        self.x: Vector | None = None
        self.value = math.inf
        self.pool = Pool(settings.pool_size, model)
        x0 = settings.x0
        self.x0 = None if x0 is None else model.chain.from_user(x0)
        self.bound = -math.inf
        self.cutoff = math.inf
        """A region whose bound is at least this needs no more search."""
        self.target = None if settings.target is None else model.sign * settings.target
        """The value that ends the run, until a stop has answered it."""
        self.by_clock = False
        """Whether time alone limits the run, so that it need not be repeatable."""
        self.seconds_left: Callable[[], float] = lambda: math.inf
        self.notes: list[str] = []
        self.obstacles: list[str] = []
        """Why some search has no bound. That matters only while no other goes on to a proof."""
        self.has_bent_rows = False
        self.on_change: Callable[[bool], None] = lambda new_incumbent: None
        self.unprobed: tuple[Vector, Vector] | None = None
        """Where a plain function has given a bound, but is yet to be sampled for concavity."""
        self._rounding = 0.0
        self._extremes: dict[tuple[int, float], float] = {}
        if not settings.check_concavity:
            self.note_obstacle("check_concavity is off")

    @cached_property
    def rng(self) -> np.random.Generator:
        return self.settings.generator()

    @cached_property
    def polytope(self) -> Polytope:
        return self.new_polytope()

    def new_polytope(self) -> Polytope:
        """The feasible set, with a basis of its own."""
        if self.model.network is None:
            return open_polytope(self.region, self.meter)
        from anytime_sbb.lp.network.network_polytope import NetworkPolytope

        return NetworkPolytope(self.region, self.model.network, self.meter)

    def state(self) -> State:
        rng, basis = self.rng.bit_generator.state, None
        if "polytope" in vars(self):
            basis = self.polytope.basis()
        found = self.x, self.bound, self.target, self.notes, rng, basis, self.has_bent_rows
        return records.RUN.pack(
            *found,
            self.pool.points(),
            self.unprobed and list(self.unprobed),
            self.obstacles or None,
        )

    def restore(self, state: State) -> None:
        x, bound, self.target, self.notes, rng, basis, *rest = records.RUN.unpack(state)
        is_bent, pool, unprobed, obstacles = rest
        self.obstacles = obstacles or self.obstacles
        self.unprobed = unprobed and tuple(unprobed)
        if x is not None and not is_bent:
            self.offer(x)
        if x is not None and self.x is None:
            self.bend_rows_to(x)
            if self.x is None:
                raise ValueError("the incumbent is not feasible")
        self.offer_all(pool)
        self.bound = min(bound, self.value)
        self.rng = np.random.Generator(_BIT_GENERATORS[rng["bit_generator"]]())
        self.rng.bit_generator.state = rng
        if basis is not None:
            self.polytope.load_basis(basis)

    def note(self, sentence: str) -> None:
        """Add to the result's message."""
        if sentence and sentence not in self.notes:
            self.notes.append(sentence)

    def note_obstacle(self, cause: str) -> None:
        if cause and cause not in self.obstacles:
            self.obstacles.append(cause)

    def offer(self, x: Vector, value: float | None = None) -> None:
        """Take x if it is feasible and better. No point becomes the incumbent in any other way."""
        model = self.model
        if value is None:
            try:
                value = model.value(x)
            except ModelError:
                if not model.feasibility.is_within_bounds(x):
                    value = -math.inf  # `admitted` moves it, or turns it down.
                elif model.feasibility.violated_row(x) is None:
                    raise
                else:
                    return
        to_beat = self.value - self._rounding / 10
        if not value < max(to_beat, self.pool.threshold) or (point := model.admitted(x)) is None:
            return
        if point is not x:
            value = model.true_value(point)
        if not math.isfinite(value):
            return
        model.record_costs(point)
        if not value < to_beat:
            self.pool.add(point, value, is_best=False)
            return
        magnitude, term = model.magnitude(point), model.term
        if term.smooth and magnitude > _FAR * abs(value):  # Is the gain only its own last digits?
            slope = model.cost(term.slope(point[model.variables]))
            if self.value - value < 4 * LAST_DIGITS * abs(slope).dot(abs(point)):
                return
        if term.black_box and dips(
            value, self.bound, magnitude + abs(self.bound), term.typical_size
        ):
            evidence = f"its value at {show(point)} passes the bound that its other values imply"
            raise not_concave(model.sign, "the objective", evidence)
        # Large terms that cancel, as at a far point, must not widen the gap.
        widest = max(_WIDEST_ROUNDING * abs(value), 100 * DIP)
        self._rounding = min(10 * ROUNDING * magnitude, widest)
        tolerance = max(min(self.settings.gap, 1) * abs(value), self.settings.abs_gap)
        self.cutoff = value - max(_CUTOFF_SHARE * tolerance, self._rounding)
        self.x, self.value, self.bound = point.copy(), value, self._settled(self.bound, value)
        self.pool.add(point, value, is_best=True)
        self.on_change(True)

    def offer_all(self, points: Matrix | None) -> None:
        for x in [] if points is None else points:
            self.offer(x)

    def bend_rows_to(self, x: Vector) -> None:
        """For rows that contradict each other in their last digits: move them onto x, and offer it."""
        model = self.model
        if model.feasibility.violated_row(x) is None:
            lower, upper = model.lower[model.n :], model.upper[model.n :]
            activity = model.matrix @ x
            is_equality = lower == upper
            lower[:] = np.where(is_equality, activity, np.minimum(lower, activity))
            upper[:] = np.where(is_equality, activity, np.maximum(upper, activity))
            self.polytope.set_bounds(model.lower, model.upper)
            self.has_bent_rows = True
            self.offer(x)

    def raise_bound(self, bound: float) -> None:
        """Record that no point is better than both `bound` and the incumbent."""
        if bound > self.bound and self.model.is_concave:
            settled = self._settled(bound, self.value)
            if settled < self.value:
                settled -= ROUNDING * abs(settled)  # So that no later point falls below it.
            if self.bound < settled < math.inf:
                self.bound = settled
                self.on_change(False)

    def _settled(self, bound: float, value: float) -> float:
        """A bound within rounding of the value is the value."""
        return value if bound >= value - self._rounding else bound

    @property
    def tolerance(self) -> float:
        """The gap that counts as closed."""
        return self.settings.abs_gap if self.x is None else self.value - self.cutoff

    def declare_infeasible(self) -> NoReturn:
        self.bound = math.inf
        raise Stop(StopReason.INFEASIBLE)

    @property
    def is_proved(self) -> bool:
        tolerance = max(self.settings.gap * abs(self.value), self.settings.abs_gap)
        return self.x is not None and self.value - self.bound <= tolerance

    def probe(self, origin: Vector, steps: Vector) -> None:
        """Sample a plain function for concavity, on the simplex with these axes."""
        self.model.term.probe(origin, steps)
        self.unprobed = None

    def extreme(self, k: int, sign: float) -> float:
        """A bound, by an LP, on the least (sign 1) or greatest (sign -1) feasible x[k]."""
        if (k, sign) not in self._extremes:
            cost = np.zeros(self.model.n)
            cost[k] = sign
            found = sign * self.inspect(self.polytope.minimize(cost)).bound
            given = self.model.bounds[sign < 0][k]
            margin = 2 * MARGIN * self.model.units[k]
            is_tighter = math.isfinite(found) and margin < sign * (found - given)
            self._extremes[k, sign] = found if is_tighter else given
        return self._extremes[k, sign]

    def edges_around(self, lower: Vector, upper: Vector) -> Vector:
        """The edges of a simplex that holds the nonlinear variables, from the corner `lower` of their
        ranges. One LP finds its size, which is infinite for an unbounded region.
        """
        model, widths = self.model, upper - lower
        units = model.units[model.variables]
        steps = np.where(is_wide(widths, units), units, np.maximum(widths, STEEP_STEP * units))
        row = np.zeros(model.n)
        row[model.variables] = 1 / steps
        depth = -sum_below(self.inspect(self.polytope.minimize(-row)).bound, lower / steps)
        return steps * (max(depth, STEEP_STEP) if math.isfinite(depth) else math.inf)

    def inspect(self, solution: Solution) -> Solution:
        """Pass on an LP's solution, unless its ray shows the problem itself to be unbounded."""
        is_feasible = self.x is not None or self.model.choices is None
        if (
            solution.ray is not None
            and is_feasible
            and self.model.declines_along(solution.x, solution.ray)
        ):
            raise Stop(StopReason.UNBOUNDED)
        return solution
