"""Broken lines for the cost of `Tiers`: a concave one below it, and one that follows its steps."""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.standard.choices import Choices
from anytime_sbb.model.statement.library_costs import Cost
from anytime_sbb.tolerances import ABOVE_ZERO, ABSOLUTE, LAST_DIGITS, PRIMAL, ROUNDING
from heuristics.compiled.cost_table import CONSTANT, HINGE, JUMP, LINEAR, STEP, Atom

_SHARES_OF_A_CURVE = np.array([0.0, 0.02, 0.1, 0.35, 1.0])
_MOST_ANCHORS = 12
_COSTS_AT_ONCE = 2000
# What an amount that is not allowed costs a heuristic, as a multiple of the greatest that is.
_PENALTY = 100.0


class _Corners(NamedTuple):
    """The corners of a line below each piece of the members with tiers, in order."""

    owners: Indices
    pieces: Indices
    amounts: Vector
    heights: Vector


def _corners(choices: Choices) -> _Corners:
    reach, owners, left = choices.reach, choices.owners, choices.left
    right = np.maximum(np.minimum(choices.right, reach[owners]), left)
    right = np.where(np.isinf(right), choices.finite_right, right)
    is_kept = choices.is_tiered[owners] & (
        (left <= reach[owners]) | (left == left[choices.starts][owners])
    )
    is_corner = is_kept[:, None] & (choices.is_curved[:, None] | (_SHARES_OF_A_CURVE % 1 == 0))
    pieces, columns = map(np.ascontiguousarray, np.nonzero(is_corner))
    points = left[pieces] + _SHARES_OF_A_CURVE[columns] * (right - left)[pieces]
    points = np.where(_SHARES_OF_A_CURVE[columns] == 1, right[pieces], points)
    heights = choices.heights(pieces, points)
    if not np.isfinite(heights).all():
        k = int(np.isfinite(heights).argmin())
        name = choices.name(choices.members[owners[pieces[k]]])
        raise ModelError(f"a piece of the Tiers of {name} has no finite cost at {points[k]:.9g}")
    return _Corners(owners[pieces], pieces, points, heights)


def _least(size: int, owners: Indices, values: Vector) -> Vector:
    least = np.full(size, math.inf)
    np.minimum.at(least, owners, values)
    return least


def concave_underestimators(choices: Choices, sign: float) -> dict[int, Cost]:
    """By variable, in the user's sign: a concave line that is at no corner higher than the tiers."""
    size, (owners, _, xs, heights) = len(choices.members), _corners(choices)
    last_slopes = np.where(np.isinf(choices.reach), choices.last_slopes, math.inf)
    if not (is_bounded := last_slopes > -math.inf).all():
        name = choices.name(choices.members.item(is_bounded.argmin()))
        raise ModelError(f"the last piece of the Tiers of {name} falls ever faster: give it an end")
    is_idle, is_fee, is_first = xs <= ABOVE_ZERO, xs == ABOVE_ZERO, np.diff(owners, prepend=-1) != 0
    bases = np.zeros(size)
    bases[owners[is_first]] = np.where(is_idle, heights, np.minimum(heights, 0))[is_first]
    fees = _least(size, owners[is_fee], heights[is_fee])
    bases = np.minimum(bases, fees)
    owners, xs, heights = owners[~is_idle], xs[~is_idle], (heights - bases[owners])[~is_idle]

    is_new = (np.diff(owners, prepend=-1) != 0) | (np.diff(xs, prepend=0) > 4 * LAST_DIGITS * xs)
    heights = _least(int(is_new.sum()), np.cumsum(is_new) - 1, heights)
    xs, counts = xs[is_new], np.bincount(owners[is_new], minlength=size)
    lines: dict[int, list[Atom]] = {}
    for count in np.unique(counts[choices.is_tiered]).tolist():
        with_count = np.flatnonzero(choices.is_tiered & (counts == count))
        for alike in np.array_split(with_count, 1 + len(with_count) // _COSTS_AT_ONCE):
            rest()
            places = (np.cumsum(counts) - counts)[alike] + np.arange(count)[:, None]
            ends = bases[alike], (fees - bases)[alike], last_slopes[alike]
            each = _underestimators(xs[places], heights[places], *ends, sign)
            lines |= dict(zip(choices.members[alike].tolist(), each, strict=True))
    return {j: Cost(lines[j], "the underestimator of Tiers") for j in in_batches(sorted(lines))}


def _underestimators(
    xs: Matrix, tops: Matrix, bases: Vector, fees: Vector, last_slopes: Vector, sign: float
) -> list[list[Atom]]:
    """A column holds the corners of one cost, above its base. An infinite fee or slope is none."""
    if not len(xs):
        return [[(CONSTANT, sign * base, 0.0)] for base in bases.tolist()]
    tops = xs * np.minimum.accumulate(tops / xs)  # From zero on, a concave average never rises.
    # Where small amounts are not allowed, a fee can keep the first straight part going.
    rise = (tops[1] - tops[0]) / (xs[1] - xs[0]) if len(xs) > 1 else 0.0
    fees = np.where(np.isinf(fees), np.maximum(tops[0] - np.maximum(rise, 0) * xs[0], 0), fees)
    xs, tops = np.vstack([0 * fees, xs]), np.vstack([fees, tops])
    anchors = np.unique(np.linspace(0, len(xs) - 2, _MOST_ANCHORS).round())
    lows = _concave_through(xs, tops, anchors[:, None])[0]
    closeness = ((lows - tops[:, None]) / np.where(tops == 0, math.inf, abs(tops))[:, None]).sum(0)
    lows, slopes = _concave_through(xs, tops, anchors[closeness.argmax(axis=0)])
    bends = np.diff(np.vstack([slopes, np.minimum(slopes[-1], last_slopes)]), axis=0)
    fees, first = lows[0] - ROUNDING * abs(lows[0]), slopes[0] - 4 * LAST_DIGITS * abs(slopes[0])
    kinds = [CONSTANT, JUMP, LINEAR] + [HINGE] * len(bends)
    a = sign * np.vstack([bases + np.minimum(fees, 0), np.maximum(fees, 0), first, bends])
    b = np.vstack([np.zeros((2, len(fees))), xs])
    return [
        [*zip(kinds, *own, strict=True)] for own in zip(a.T.tolist(), b.T.tolist(), strict=True)
    ]


def _concave_through(xs: Matrix, tops: Matrix, anchors: np.ndarray) -> tuple[Matrix, Matrix]:
    """Heights and slopes. Each line joins corner `anchors` to the next, and goes on as high as it
    may to either side. The anchors broadcast against the columns.
    """
    widths, spread = np.diff(xs, axis=0), np.zeros(np.broadcast_shapes(anchors.shape, xs[0].shape))
    lows = [top + spread for top in tops]
    slopes = [slope + spread for slope in np.diff(tops, axis=0) / widths]
    for k in range(1, len(slopes)):
        steepest = np.minimum(slopes[k - 1], (tops[k + 1] - lows[k]) / widths[k])
        np.copyto(slopes[k], steepest, where=k > anchors)
        np.copyto(lows[k + 1], lows[k] + steepest * widths[k], where=k > anchors)
    for k in reversed(range(len(slopes) - 1)):
        flattest = np.maximum(slopes[k + 1], (lows[k + 1] - tops[k]) / widths[k])
        np.copyto(slopes[k], flattest, where=k < anchors)
        np.copyto(lows[k], lows[k + 1] - flattest * widths[k], where=k < anchors)
    return np.array(lows), np.array(slopes)


def _gaps_and_drops(corners: _Corners) -> tuple[np.ndarray, np.ndarray]:
    """Which corners end a piece before amounts that are not allowed, and which before a lower cost."""
    owners, pieces, xs, heights = corners
    is_limit = (np.diff(owners, append=-1) == 0) & (np.diff(pieces, append=-1) != 0)
    is_gap = is_limit & (np.diff(xs, append=0) > ROUNDING * xs + ABOVE_ZERO)
    return is_gap, is_limit & ~is_gap & (np.diff(heights, append=0) < 0)


def cheaper_sides(choices: Choices) -> tuple[Indices, Vector]:
    """Variables and amounts, sorted: the ends of the pieces, but for those beside a cheaper one."""
    owners, pieces, xs, _ = corners = _corners(choices)
    is_gap, drops = _gaps_and_drops(corners)
    is_end = (np.diff(pieces, append=-1) != 0) & ~drops & (xs == choices.right[pieces])
    is_kept = is_end | np.roll(is_gap | drops, 1)
    return choices.members[owners[is_kept]], xs[is_kept]


def stepped_likenesses(choices: Choices, usual: float) -> list[tuple[Indices, int, Vector, Vector]]:
    """Atoms for a heuristic to steer by, as variables, a kind, and the numbers a and b.

    An amount that is not allowed is dear, also beside the `usual` cost of other variables. One that
    misses a limit by rounding gets the better side.
    """
    owners, pieces, xs, heights = corners = _corners(choices)
    (is_gap, drops), goes_on = _gaps_and_drops(corners), np.diff(pieces, append=-1) == 0
    widths, rises = np.diff(xs, append=0), np.diff(heights, append=0)
    margins = np.minimum(PRIMAL * xs, ABSOLUTE) / 10 + ROUNDING * xs
    starts = xs + np.where(np.roll(is_gap | drops, 1), -margins, margins)
    slopes = np.where(goes_on & (widths > 0), rises, 0) / np.where(widths > 0, widths, 1)
    dear = -_least(len(choices.members), owners, -abs(heights))
    dear = _PENALTY * np.maximum(dear, usual + abs(heights).mean() or 1.0)
    levels = np.where(is_gap, dear[owners], heights + slopes * (starts - xs))
    owners, starts, levels, slopes = (a[goes_on | is_gap] for a in (owners, starts, levels, slopes))
    follows = np.diff(owners, prepend=-1) == 0
    before = np.roll(slopes, 1) * follows
    steps = (levels - np.roll(levels, 1) - before * (starts - np.roll(starts, 1))) * follows
    variables = choices.members[owners]
    return [(variables, STEP, steps, starts), (variables, HINGE, slopes - before, starts)]
