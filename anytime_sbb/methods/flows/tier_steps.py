"""The true cost of the arcs with `Tiers`, as linear pieces that lie below it."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.flows.curves import MOST_STEPS, Steps
from anytime_sbb.model.errors import NoBound
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.tolerances import ABOVE_ZERO, LAST_DIGITS, MARGIN, ROUNDING
from heuristics.compiled.cost_table import JUMP, owners_of

# A curved tier is replaced by chords whose ends have this ratio, as far as so many allow.
_CHORD_RATIO = 1.5
_MOST_CHORDS = 10


class Corners(NamedTuple):
    """Loads along each tier, in order, with the arc's whole cost there. It is concave between those
    of one tier, which has at least two. `sizes` are those of the terms that make up the heights.
    """

    arcs: Indices
    tiers: Indices
    amounts: Vector
    loads: Vector
    heights: Vector
    sizes: Vector


class _Lines(NamedTuple):
    arcs: Indices
    left: Vector
    right: Vector
    at_left: Vector
    at_right: Vector

    def where(self, kept: np.ndarray) -> "_Lines":
        return _Lines._make(field[kept] for field in self)


def corners_of(model: Model, arcs: Indices, smallest: float, total: float) -> Corners:
    """Of those of these arcs that have tiers. Loads from `smallest` to `total` are sampled."""
    choices, term = model.choices, model.base.term
    assert choices is not None and isinstance(term, SeparableTerm)
    reach, owners = choices.reach[choices.owners], choices.members[choices.owners]
    is_kept = choices.is_tiered[choices.owners] & np.isin(owners, arcs) & (choices.left <= reach)
    tiers = np.flatnonzero(is_kept)
    owners, left, right = (
        owners[tiers],
        choices.left[tiers],
        np.minimum(choices.right, reach)[tiers],
    )
    base = model.lower[owners]
    near = np.clip(base + total, left, right)
    is_bent = np.zeros(model.n, bool)
    is_bent[term.variables[owners_of(term.table)[term.table.kinds != JUMP]]] = True
    is_bent[term.variables[term.is_function]] = True
    first = np.maximum(left - base, smallest)
    ratios = np.maximum((near - base) / first, 1)
    chords = np.minimum(np.ceil(np.log(ratios) / np.log(_CHORD_RATIO)), _MOST_CHORDS)
    chords = chords.astype(np.int64) * (choices.is_curved[tiers] | is_bent[owners])

    # Each tier has its left end, its samples, the last load that counts, and its right end.
    counts = chords + 3
    which = np.repeat(np.arange(len(tiers)), counts)
    ranks = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    samples = first[which] * ratios[which] ** ((ranks - 1) / np.maximum(chords, 1)[which])
    far = np.where(np.isinf(right), near, right)  # What falls without end has no commodity bound.
    amounts = np.select(
        [ranks == 0, ranks <= chords[which], ranks == chords[which] + 1],
        [left[which], np.clip(base[which] + samples, left[which], near[which]), near[which]],
        far[which],
    )
    is_new = (ranks == 0) | (np.diff(amounts, prepend=0) > 0)
    is_new |= (ranks == 1) & (left == far)[which]
    which, amounts = which[is_new], amounts[is_new]

    arcs, places = owners[which], np.full(model.n, -1)
    places[term.variables] = np.arange(len(term.variables))
    parts, has_term = np.zeros((3, len(arcs))), places[arcs] >= 0
    parts[0], parts[1] = choices.heights(tiers[which], amounts), model.base.linear[arcs] * amounts
    parts[2, has_term] = term.costs(places[arcs[has_term]], amounts[has_term])
    if not np.isfinite(parts).all():
        raise NoBound
    return Corners(arcs, which, amounts, amounts - base[which], parts.sum(0), abs(parts).sum(0))


def steps_through(
    corners: Corners,
    floors: Vector,
    is_on_cycle: np.ndarray,
    size: int,
    total: float,
    rounding: float,
) -> tuple[Steps, Vector]:
    """Steps for `size` arcs, and the loads at which their tiers meet or end.

    `floors` are the concave costs at the corners, less what the network's constant holds for them.
    They lie below the true ones, so that part is at most the least difference between the two.
    """
    arcs, tiers, amounts, loads, heights, sizes = corners
    errors = 4 * LAST_DIGITS * (sizes + abs(floors))
    heights = heights - _least(size, arcs, heights - floors + errors)[arcs] - errors
    starts = np.flatnonzero(np.diff(tiers) == 0)
    lines = _Lines(arcs[starts], *(x[starts + k] for x in (loads, heights) for k in (0, 1)))
    bases = -_least(size, arcs, loads - amounts)
    slack = 2 * rounding + ROUNDING * bases
    is_gap = lines.left > _previous(lines, lines.right) * (1 + ROUNDING) + slack[lines.arcs]

    is_near = loads <= (total + slack[arcs]) * (1 + ROUNDING)
    is_stepped = np.zeros(size, bool)
    is_stepped[arcs[is_near & (heights - floors > MARGIN * sizes)]] = True
    is_stepped[lines.arcs[is_gap]] = True
    lines = _never_falling(lines, is_gap, is_on_cycle[lines.arcs])
    is_needed = (lines.right > 0) & (lines.left <= (total + slack[lines.arcs]) * (1 + ROUNDING))
    is_stepped &= np.bincount(lines.arcs[is_needed], minlength=size) <= MOST_STEPS
    lines = lines.where(is_needed & is_stepped[lines.arcs])

    is_limit = (np.diff(tiers, prepend=-1) != 0) | (np.diff(tiers, append=-1) != 0)
    is_limit &= is_stepped[arcs] & (loads > ABOVE_ZERO) & (loads < total)
    limits = loads[is_limit]  # The dearer of two tiers gives way by one float.
    is_whole = abs(limits - limits.round()) <= LAST_DIGITS * amounts[is_limit]
    return _widened(lines, slack), np.where(is_whole, limits.round(), limits)


def _least(size: int, arcs: Indices, values: Vector) -> Vector:
    least = np.full(size, np.inf)
    np.minimum.at(least, arcs, values)
    return least


def _previous(lines: _Lines, values: Vector) -> Vector:
    """The value of the line before each, or zero at an arc's first."""
    return np.where(np.diff(lines.arcs, prepend=-1) == 0, np.roll(values, 1), 0.0)


def _never_falling(lines: _Lines, is_gap: np.ndarray, is_on_cycle: np.ndarray) -> _Lines:
    """A flow in a circle can lift a load into a cheaper tier, or over a gap. So on a cycle, each
    load costs the least that it or any greater one does.
    """
    arcs, left, right, at_left, at_right = lines
    ceilings, lows, span = at_right.copy(), np.minimum(at_left, at_right), 1
    while (is_same := arcs[span:] == arcs[:-span]).any():
        lows[:-span] = np.minimum(lows[:-span], np.where(is_same, lows[span:], np.inf))
        span *= 2
    ceilings[:-1] = np.minimum(at_right[:-1], np.where(arcs[1:] == arcs[:-1], lows[1:], np.inf))
    is_cut = is_on_cycle & (np.maximum(at_left, at_right) > ceilings)
    rises = ~is_cut | (at_left < ceilings)
    shares = (ceilings - at_left) / np.where(is_cut & rises, at_right - at_left, np.inf)
    knees = np.where(is_cut, left + shares * (right - left), right)
    parts = (
        (arcs, _previous(lines, right), left, lows, lows),
        (arcs, left, knees, at_left, np.where(is_cut, ceilings, at_right)),
        (arcs, knees, right, ceilings, ceilings),
    )
    each = _Lines._make(np.column_stack(field).ravel() for field in zip(*parts, strict=True))
    return each.where(np.column_stack([is_gap & is_on_cycle, rises, is_cut]).ravel())


def _widened(lines: _Lines, slack: Vector) -> Steps:
    """A load that misses a tier by the rounding of the demands still gets its price."""
    arcs, left, right, at_left, at_right = lines
    margins = slack[arcs] + ROUNDING * right
    is_wide = right - left > margins
    prices = (at_right - at_left) / np.where(is_wide, right - left, np.inf)
    fees = np.minimum(at_left - prices * left, at_right - prices * right)
    fees -= abs(prices) * margins + LAST_DIGITS * abs(fees)
    is_dearer = at_left >= _previous(lines, at_right) - MARGIN * abs(at_left)
    goes_on = is_dearer & (left <= _previous(lines, right) + margins)
    least_prices = _least(len(slack), arcs, np.where(goes_on, prices, -np.inf))
    counts = np.bincount(arcs, minlength=len(slack))
    ends = np.maximum(left - margins, 0), right + margins
    return Steps(np.cumsum(counts) - counts, np.cumsum(counts), least_prices, *ends, fees, prices)
