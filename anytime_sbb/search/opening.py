"""What comes before any method: a first bound and a first point, both as cheap as they can be."""

import math

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.backends import open_polytope
from anytime_sbb.lp.highs.highs_polytope import HighsPolytope
from anytime_sbb.lp.polytope import Status
from anytime_sbb.rounding import is_wide, sum_below
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import PRIMAL, SNAP

_WIDENINGS = (0.0, 1e-13, 1e-11, PRIMAL)


def open_run(run: Run) -> None:
    """Leave the run with a bound, and with an incumbent unless it has discrete choices.

    The bound comes first, so that no stop finds a point without one. Only a plain function of
    several variables waits: its bound takes many calls, and a point takes one.
    """
    if run.model.choices is not None and run.model.choices.is_empty:
        run.declare_infeasible()
    if not run.model.term.needs_simplex:
        _bound_by_ranges(run)
    try:
        _offer_known_points(run)
        if (guess := run.model.chain.starting_point()) is not None:
            run.offer(guess)
            _fit_routes(run)
        if guess is None or run.x is None:
            _find_vertex(run)
        _bound_by_chords(run)
    except Stop as stop:
        if stop.reason in (StopReason.CALLBACK, StopReason.TARGET):
            _complete_bound(run)
        raise
    _complete_bound(run)


def _offer_known_points(run: Run) -> None:
    problem, x0 = run.model.problem, run.x0
    if x0 is not None:
        x0 = np.clip(x0, problem.lower, problem.upper)
        if (row := run.model.feasibility.violated_row(x0)) is None:
            run.offer(x0)
            if run.x is None and run.model.choices is not None:
                run.note("x0 has an amount that is not allowed, so it served only as a hint.")
        else:
            run.note(f"x0 violates {run.model.chain.row_name(row)}, so it served only as a hint.")
    is_far = is_wide(problem.lower, run.model.units[: problem.n])
    corner = np.clip(np.where(is_far, 0, problem.lower), problem.lower, problem.upper)
    if (point := run.model.feasibility.accepted(corner)) is not None:
        run.offer(point)  # Often feasible, and known long before the first LP ends.


def _fit_routes(run: Run) -> None:
    if run.x is None and run.structure.is_routed_first and run.structure.has_capacities:
        from anytime_sbb.search.routing_landscape import fit_routes  # It declares kernels.

        fit_routes(run)


def _find_vertex(run: Run) -> None:
    no_cost = np.zeros(run.model.n)
    solution = run.polytope.minimize(no_cost)
    if solution.status == Status.OPTIMAL:
        run.offer(solution.x)
    if solution.status != Status.OPTIMAL or (run.x is None and run.model.choices is None):
        if (nearly := _nearly_feasible(run) if run.x is None else run.x) is not None:
            run.bend_rows_to(nearly)
        is_empty = run.x is None and not (run.model.choices and run.has_bent_rows)
        if is_empty and solution.status == Status.INFEASIBLE:
            run.declare_infeasible()
        if is_empty or run.polytope.minimize(no_cost).status != Status.OPTIMAL:
            raise Stop(StopReason.NUMERICAL, "The LP solver found no feasible vertex.")


def _nearly_feasible(run: Run) -> Vector | None:
    """A vertex of the region with the rows widened by the least share of their limits that helps."""
    model, polytope = run.model, run.polytope
    if model.network is not None:  # Its LP leaves only the shortfall unmet.
        x = polytope.minimize(np.zeros(model.n)).x
        total = abs(model.network.limits(*polytope.limits)[2])
        if model.feasibility.excess(x).max() > SNAP * total.sum():
            return None
        if model.feasibility.violated_row(x) is None:
            return x
        polytope = open_polytope(
            run.region, run.meter
        )  # It does not round small rows by large ones.
    is_row = np.arange(len(model.lower)) >= model.n
    lower, upper = (is_row * np.nan_to_num(abs(side), posinf=0) for side in polytope.limits)
    try:
        for share in _WIDENINGS:
            polytope.set_bounds(model.lower - share * lower, model.upper + share * upper)
            status, _, x, _ = polytope.minimize(np.zeros(model.n))
            if status != Status.INFEASIBLE and model.feasibility.violated_row(x) is None:
                return x
    finally:
        polytope.set_bounds(model.lower, model.upper)
    return None


def _bound_by_ranges(run: Run) -> None:
    """A plane below the objective, at its lowest within the ranges. No row and no LP is needed."""
    if run.bound > -math.inf or not run.model.is_concave:
        return
    model, (lower, upper) = run.model, run.model.ranges
    low, high = lower[model.variables], upper[model.variables]
    if np.isfinite(high - low).all():
        _bound_by_plane(run, low, high, len(low) * (high - low), by_lp=False)


def _bound_by_chords(run: Run) -> None:
    """A large network's other bounds come late. This LP's vertex is also where slope scaling starts."""
    model, structure = run.model, run.structure
    if (
        structure.has_arc_costs
        and structure.is_large
        and model.is_concave
        and not structure.suits_ascent
    ):
        low, high = (side[model.variables] for side in model.ranges)
        if np.isfinite(high - low).all():
            _bound_by_plane(run, low, high, len(low) * (high - low), by_lp=True)


def _complete_bound(run: Run) -> None:
    """Where the ranges gave no bound, spend LPs on a simplex around the region."""
    if run.model.term.needs_simplex and isinstance(run.polytope, HighsPolytope):
        _bound_by_ranges(run)  # It calls the function further out, but these LPs are slow.
    if run.bound > -math.inf or not run.model.is_concave:
        return
    model, polytope, home = run.model, run.polytope, run.polytope.basis()
    low, high = (side[model.variables] for side in model.ranges)
    units = model.units[model.variables]
    for j in np.flatnonzero(is_wide(low, units)).tolist():
        low[j] = max(low[j], run.extreme(int(model.variables[j]), 1.0))
        if math.isinf(low[j]):
            return
    if np.isfinite(lengths := run.edges_around(low, high)).all():
        _bound_by_plane(run, low, np.minimum(high, low + lengths), lengths, by_lp=True)
    polytope.load_basis(home)


def _bound_by_plane(run: Run, low: Vector, high: Vector, lengths: Vector, *, by_lp: bool) -> None:
    model = run.model
    slope, constant = model.term.affine_underestimator(low, high, lengths)
    if not math.isfinite(constant + slope.sum()):
        return
    cost = model.cost(slope)
    if by_lp:
        least = run.inspect(run.polytope.minimize(cost)).bound
    else:
        least = sum_below(cost * np.where(cost == 0, 0, np.where(cost > 0, *model.ranges)))
    if model.term.black_box:
        run.unprobed = low, lengths if model.term.needs_simplex else high - low
    run.raise_bound(sum_below(least, constant, model.offset))
