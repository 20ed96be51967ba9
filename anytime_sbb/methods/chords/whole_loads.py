"""Strengthens the MILP of a network whose tiers hold only a few whole loads, as a wind farm's do.

Once each arc has its tier, the cost is concave on a network with whole limits, so some optimum is
whole. With a binary for each load the LP is no stronger, but the balances become knapsack rows, on
which HiGHS's cuts close most of the gap. This is the capacity-indexed formulation of Gouveia.
"""

import numpy as np

from anytime_sbb.arrays import Indices, Vector, spans
from anytime_sbb.methods.chords.chord_model import Chords
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.rounding import grain_of
from anytime_sbb.tolerances import ABOVE_ZERO, MARGIN, ROUNDING

# For one arc, and in all. Beyond these the cuts come too slowly.
_MOST_LOADS = 24
_MOST_BINARIES = 40_000


def load_grain(model: Model) -> float:
    """The number of which all flows of some optimum are multiples, if the tiers hold few. Else zero."""
    choices = model.choices
    if model.network is None or choices is None or not model.is_concave:
        return 0.0
    data = np.concatenate([model.lower, model.upper, choices.left, choices.right])
    data = data[np.isfinite(data) & (data != ABOVE_ZERO)]
    # The dearer of two tiers gives way by one float, and implied limits allow for rounding.
    is_whole = abs(data - data.round()) <= 2 * ROUNDING * abs(data)
    grain = grain_of(np.append(data.round(), choices.is_integer.any())) * bool(is_whole.all())
    if not (grain and choices.is_tiered.any()):
        return 0.0
    counts = (choices.reach - model.lower[choices.members])[choices.is_tiered] / grain
    return grain if counts.max() < _MOST_LOADS + 1 and counts.sum() <= _MOST_BINARIES else 0.0


def split_by_load(model: Model, chords: Chords, lower: Vector) -> tuple[Chords, Indices]:
    """Single loads above these lower ends for the chords of the tiers, and the variables concerned."""
    grain, (owner, left, right, fee, slope) = load_grain(model), chords
    may_trickle = ((left <= MARGIN * grain) & (fee < 0)).any()  # That would be no whole load.
    if not grain or may_trickle:
        return chords, owner[:0]
    assert model.choices is not None
    first = np.maximum(np.ceil(left / grain - MARGIN), 1)
    counts = np.maximum(np.floor(right / grain + MARGIN) - first + 1, 0)
    is_split = np.isin(owner, model.choices.members[model.choices.is_tiered])
    is_split &= (lower[owner] % grain == 0) & (np.bincount(owner, counts)[owner] > 0)
    counts = np.where(is_split, counts, 0).astype(np.int64)
    each = np.repeat(np.arange(len(owner)), counts)
    loads = grain * (first[each] + spans(0 * counts, counts))
    costs = fee[each] + slope[each] * loads
    order = np.lexsort((costs, loads, owner[each]))
    is_new = (np.diff(owner[each][order], prepend=-1) != 0) | (
        np.diff(loads[order], prepend=0) != 0
    )
    kept = order[is_new]
    points = owner[each[kept]], loads[kept], loads[kept], costs[kept], np.zeros(len(kept))
    fields = (np.append(field[~is_split], new) for field, new in zip(chords, points, strict=True))
    return Chords._make(fields), np.unique(owner[is_split])
