"""Strengthens the MILP of a network by following each sink's flow separately.

Any flow splits into cycles and paths that end at sinks. The paths to a sink put no more than its
demand on an arc, so they must pay that share of a chord's fee, where the arc's capacity alone
would ask next to nothing. This is the extended formulation of Croxton, Gendron and Magnanti.
"""

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.incidence import is_layered, reachable_sinks
from anytime_sbb.lp.highs.milp_builder import MilpBuilder, selection
from anytime_sbb.lp.polytope import Region
from anytime_sbb.methods.chords.chord_model import Chords

# Beyond these the root LP takes longer than the tree that it saves.
_MOST_COLUMNS = 25_000
_MOST_SINKS = 200

# Presolve merges most columns of a layered network with those that it had before.
_MOST_LAYERED_COLUMNS = 200_000


def add_commodities(
    milp: MilpBuilder, region: Region, chords: Chords, tails: Indices, heads: Indices
) -> None:
    """Add the extended formulation to the MILP of a `ChordModel`, where it pays."""
    demand = region.lower[len(tails) :]
    if is_layered(tails, heads, demand):
        _disaggregate(milp, region, chords, tails, heads, demand, layered=True)
        return
    if len(np.unique(chords.owner)) == len(chords.owner):
        return  # For fixed charges alone, HiGHS's own cuts do better.
    if _disaggregate(milp, region, chords, tails, heads, demand) and (demand < 0).sum() > 1:
        _disaggregate(milp, region, chords, heads, tails, -demand)  # By source, on reversed arcs.


def _disaggregate(
    milp: MilpBuilder,
    region: Region,
    chords: Chords,
    tails: Indices,
    heads: Indices,
    demand: Vector,
    *,
    layered: bool = False,
) -> bool:
    """Add a commodity for each sink. False if that would be too large, or no tighter."""
    m, n = region.matrix.shape
    lower, units = region.lower[:n], region.units
    sinks = np.flatnonzero(demand > 0)
    if (len(sinks) > _MOST_SINKS and not layered) or not len(sinks) or (lower < 0).any():
        return False

    # A lane is a chord, or a whole arc if it has no chord that starts from zero flow.
    own = np.flatnonzero(lower[chords.owner] == 0)
    whole = np.setdiff1d(np.arange(n), chords.owner[own])
    arc_of, column_of = np.append(chords.owner[own], whole), np.append(n + own, whole)
    reaches = reachable_sinks(tails, heads, demand)
    sink, lane = np.nonzero(reaches[:, heads[arc_of]] & (tails[arc_of] != sinks[:, None]))
    arc, amount, count = arc_of[lane], demand[sinks[sink]], len(lane)
    tight = np.flatnonzero(lane < len(own))
    tight = tight[amount[tight] < chords.right[own[lane[tight]]]]
    if count > (_MOST_LAYERED_COLUMNS if layered else _MOST_COLUMNS) or not len(tight):
        return False

    # The new columns are the share of a sink's demand on a lane.
    old, new = milp.width, np.arange(count)
    places = np.tile(sink * m, 2) + np.append(heads[arc], tails[arc]), np.tile(new, 2)
    balance = sparse.csr_array((np.repeat([1.0, -1.0], count), places), (len(sinks) * m, count))
    used = np.flatnonzero(np.diff(balance.indptr))
    arrives = 1.0 * (used % m == sinks[used // m])
    may_leave = np.where(demand[used % m] < 0, -np.inf, arrives)
    lanes = np.arange(len(arc_of))
    loads = sparse.csr_array((amount / units[arc], (lane, new)), (len(lanes), count))
    choices = n + len(chords.owner) + own[lane[tight]]
    rows = np.arange(len(tight))
    least_load = 0.0 if layered else -np.inf  # Cycles carry the difference.
    share = milp.add_columns(count, 0, 1)
    milp.add_rows(may_leave, arrives, (share, balance[used]))
    milp.add_rows(
        least_load, 0, (0, -selection(lanes, column_of, (len(lanes), old))), (share, loads)
    )
    is_chosen = selection(rows, choices, (len(rows), old))
    milp.add_rows(-np.inf, 0, (0, -is_chosen), (share, selection(rows, tight, (len(rows), count))))
    milp.is_tight = not layered
    return True
