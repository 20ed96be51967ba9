"""The reduction that lists the amounts which integers, least sizes and `Tiers` allow."""

import math

import numpy as np

from anytime_sbb.background.errands import in_batches
from anytime_sbb.meter import Meter
from anytime_sbb.model.point_map import PointMap
from anytime_sbb.model.reductions.image_bounds import enclosing_bounds
from anytime_sbb.model.reductions.reduction import Reduced
from anytime_sbb.model.standard.propagation import propagate
from anytime_sbb.model.statement.objectives import Separable, Sum
from anytime_sbb.model.statement.problem import Problem, changed
from anytime_sbb.model.statement.tiers import AllowedAmounts, Piece, Tiers, overlaps, pieces_of
from anytime_sbb.tolerances import MARGIN, ROUNDING


def enclose_discrete_ranges(problem: Problem, meter: Meter) -> Reduced | None:
    """The `Tiers` leave the objective for `allowed_amounts`, and the bounds enclose those.

    It relies on `lift_images`, which makes a sum with the `Tiers` in a last part of their own.
    """
    objective, tiers = problem.objective, {}
    if isinstance(objective, Sum) and objective.parts:
        *others, (_, last) = objective.parts
        if isinstance(last, Separable) and Tiers in map(type, last.costs.values()):
            objective, tiers = Sum([(1.0, objective)]), dict(last.costs)
            objective.parts = others
    if not (tiers or problem.integrality.any()):
        return None
    paired, (lower, upper) = problem.exclusive_pairs.ravel().tolist(), enclosing_bounds(problem)
    pieces = {}
    for j in in_batches(sorted({*np.flatnonzero(problem.integrality).tolist(), *tiers, *paired})):
        pieces[j] = own = _pieces(problem, j, Piece(lower.item(j), upper.item(j)), tiers.get(j))
        if own:
            lower[j], upper[j] = own[0].left, own[-1].right
    reach = {}
    if tiers:  # An underestimator over a shorter range is a higher one.
        limits = np.append(lower, problem.row_lower), np.append(upper, problem.row_upper)
        reach = dict(
            zip(tiers, propagate(problem.matrix, *limits)[1][[*tiers]].tolist(), strict=True)
        )
    allowed = AllowedAmounts(pieces, reach)
    enclosed = changed(
        problem, objective=objective, lower=lower, upper=upper, allowed_amounts=allowed
    )
    return Reduced(enclosed, PointMap())


def _pieces(problem: Problem, j: int, whole_range: Piece, tiers: object) -> list[Piece]:
    pieces, kind = [whole_range], problem.integrality[j]
    if kind >= 2 and not problem.lower[j] <= 0 <= problem.upper[j]:
        pieces = sorted([Piece(0.0, 0.0), Piece(problem.lower.item(j), problem.upper.item(j))])
    if isinstance(tiers, Tiers):
        pieces = overlaps(pieces_of(tiers), pieces)
    return _whole(pieces, is_tiered=tiers is not None) if kind % 2 else pieces


def _whole(pieces: list[Piece], *, is_tiered: bool) -> list[Piece]:
    """A bound such as 0.3 / 0.1 means 3. The limits of tiers are exact, since none may overlap."""
    slack = 0.0 if is_tiered else ROUNDING
    whole = (
        Piece(_ceiling(left, slack), -_ceiling(-right, slack) + 0.0, cost)
        for left, right, cost in pieces
    )
    return [piece for piece in whole if piece.left <= piece.right]


def _ceiling(x: float, slack: float) -> float:
    return float(math.ceil(x - min(slack * abs(x), MARGIN))) if math.isfinite(x) else x
