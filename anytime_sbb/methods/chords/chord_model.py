"""The MILP in which each concave cost is replaced by its chords."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from anytime_sbb.arrays import Indices, Sparse, Vector
from anytime_sbb.lp.highs.milp_builder import MilpBuilder, selection
from anytime_sbb.lp.polytope import Region
from anytime_sbb.model.standard.choices import Choices


class Chords(NamedTuple):
    """Chord k belongs to the variable or row owner[k], and spans left[k] to right[k] above its lower
    end. There the cost exceeds its value at the lower end by at least fee[k] + slope[k]·distance.
    """

    owner: Indices
    left: Vector
    right: Vector
    fee: Vector
    slope: Vector


class ChordModel:
    """The multiple-choice model: a variable takes one of its chords, or stays at its lower end.

    The columns are x, then the distance and the choice of each chord. A variable whose only chord
    has no fee and skips no amount needs neither. Variables and rows are divided by their units, and
    the objective by `objective_scale`. Integer variables have the unit 1.

    The chords of the `listed` variables are single amounts. Their choices enter the rows themselves,
    where HiGHS can cut on them, and x stays at its lower end.
    """

    def __init__(
        self,
        region: Region,
        linear: Vector,
        chords: Chords,
        objective_scale: float,
        choices: Choices | None,
        listed: ArrayLike = (),
    ) -> None:
        n, owner = region.matrix.shape[1], chords.owner
        self._region, self._objective_scale = region, objective_scale
        self._integers, self._exclusive = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
        is_plain = (np.bincount(owner)[owner] == 1) & (chords.fee == 0)
        if choices is not None:
            self._integers = choices.members[choices.is_integer]
            self._exclusive = choices.members[choices.exclusive]
            is_plain &= (chords.left == 0) & ~np.isin(owner, self._exclusive)
        linear = linear.copy()
        linear[owner[is_plain]] += chords.slope[is_plain]
        self._linear = linear[:n] + linear[n:] @ region.matrix if linear[n:].any() else linear[:n]
        self.constant = -float(chords.slope[is_plain] @ region.lower[owner[is_plain]])
        self.chords = Chords(*(field[~is_plain] for field in chords))
        self._is_listed = np.isin(self.chords.owner, listed)

    def formulate(self, incumbent: Vector | None) -> MilpBuilder:
        matrix, lower, upper, units = self._region
        n, chords, is_listed = matrix.shape[1], self.chords, self._is_listed
        count, unit = len(chords.owner), units[chords.owner]
        owners, group = np.unique(chords.owner, return_inverse=True)
        members = selection(group, np.arange(count), (len(owners), count))
        in_units = sparse.csr_array(sparse.diags(1 / units[n:]) @ matrix @ sparse.diags(units[:n]))
        listed, spans = np.flatnonzero(is_listed), np.flatnonzero(~is_listed)
        spanned, later = np.unique(group[spans]), spans[chords.left[spans] > 0]
        picks = sparse.vstack([sparse.eye_array(n), in_units], format="csr")[owners[spanned]]
        each = sparse.identity(count, format="csr")
        pairs = owners.searchsorted(self._exclusive[np.isin(self._exclusive, owners).all(axis=1)])
        alone = np.setdiff1d(np.arange(len(owners)), np.setdiff1d(pairs, spanned))
        at_most_one = sparse.vstack([members[alone], members[pairs[:, 0]] + members[pairs[:, 1]]])
        low, high, scale = lower / units, upper / units, self._objective_scale
        high[chords.owner[listed]] = low[chords.owner[listed]]
        is_integer = np.zeros(n, bool)
        is_integer[self._integers] = True
        places = chords.owner[listed], listed
        amounts = sparse.csr_array(((chords.left / unit)[listed], places), (n, count))
        prices, longest = self._linear * units[:n], np.where(is_listed, 0, np.inf)

        milp = MilpBuilder()
        x = milp.add_columns(n, low[:n], high[:n], prices / scale, is_integer)
        distance = milp.add_columns(count, 0, longest, chords.slope * unit / scale)
        fees = chords.fee + chords.slope * chords.left * is_listed + prices @ amounts
        choice = milp.add_columns(count, 0, 1, fees / scale, is_integer=True)
        milp.add_rows(low[n:], high[n:], (x, in_units), (choice, in_units @ amounts))
        if count:
            right, left = (
                sparse.diags(-end / unit, format="csr") for end in (chords.right, chords.left)
            )
            ends = low[owners[spanned]]
            sums = (x, picks), (distance, -members[spanned]), (choice, picks @ amounts)
            milp.add_rows(ends, ends, *sums)
            milp.add_rows(0, 1, (choice, at_most_one))
            milp.add_rows(-np.inf, 0, (distance, each[spans]), (choice, right[spans]))
            milp.add_rows(0, np.inf, (distance, each[later]), (choice, left[later]))
        milp.start = None if incumbent is None else self._columns_of(incumbent)
        return milp

    def add_cuts(self, milp: MilpBuilder, on_amounts: Sparse, on_uses: Sparse) -> None:
        """Rows that are at least 1, over x and over whether each x is above zero."""
        (matrix, lower, upper, units), owner = self._region, self.chords.owner
        n = matrix.shape[1]
        is_chosen = np.isin(np.arange(n), owner) & (lower[:n] == 0)
        own = np.flatnonzero(is_chosen[owner])
        choices = on_uses @ selection(owner[own], own, (n, len(owner)))
        least = 1 - on_uses @ (~is_chosen & (upper[:n] > 0))
        amounts = on_amounts @ sparse.diags_array(units[:n])
        milp.add_rows(least, np.inf, (0, amounts), (n + len(owner), choices))

    def _columns_of(self, x: Vector) -> Vector:
        """The MILP start for x. Each amount takes the cheapest chord that contains it."""
        chords, (matrix, lower, _, units) = self.chords, self._region
        distance = (np.append(x, matrix @ x) - lower)[chords.owner]
        holds = np.flatnonzero(
            (distance > 0) & (chords.left <= distance) & (distance <= chords.right)
        )
        holds = holds[np.argsort((chords.fee + chords.slope * distance)[holds], kind="stable")]
        chosen = np.zeros(len(distance))
        chosen[holds[np.unique(chords.owner[holds], return_index=True)[1]]] = 1
        x, listed = x.copy(), chords.owner[self._is_listed]
        x[listed], distance[self._is_listed] = lower[listed], 0
        return np.concatenate(
            [x / units[: len(x)], chosen * distance / units[chords.owner], chosen]
        )

    def point(self, columns: Vector) -> Vector:
        """The model's x. A variable is put exactly on the chord that it chose, or on its lower end."""
        (matrix, lower, upper, units), chords = self._region, self.chords
        n, count = matrix.shape[1], len(chords.owner)
        is_chosen = columns[n + count : n + 2 * count] > 0.5
        least, most, chosen = lower.copy(), upper.copy(), chords.owner[is_chosen]
        most[chords.owner] = lower[chords.owner]
        least[chosen] += chords.left[is_chosen]
        most[chosen] += chords.right[is_chosen]
        x = np.clip(columns[:n] * units[:n], least[:n], most[:n])
        x[self._integers] = np.round(x[self._integers])
        return np.clip(x, lower[:n], upper[:n])
