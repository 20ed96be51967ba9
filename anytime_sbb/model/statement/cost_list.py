"""Many costs of one variable, which are looked at one by one only once."""

import math
from collections.abc import Callable, ItemsView, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.model.statement.library_costs import (
    Cost,
    FixedCharge,
    Linear,
    atoms_of_each,
    times,
)
from heuristics.arithmetic import quiet_arithmetic
from heuristics.compiled.cost_table import JUMP, CostTable, owners_of

Curve = Callable[[float], float]

NO_CURVE = Linear(0)
"""Stands in where there is only a fee."""


class CostList(Mapping[int, Curve]):
    """`curve(k)` is the cost of variables[k], and row k of `table` holds its atoms.

    A plain function or `Tiers` has no atoms, and its k is among `others`.
    """

    def __init__(
        self, variables: Indices, table: CostTable, others: list[int], stated: "_Stated"
    ) -> None:
        self.variables, self._table, self.others, self._stated = variables, table, others, stated

    @property
    def table(self) -> CostTable:
        """A worker may get a problem's arrays read-only, which kernels do not take."""
        if not all(field.flags.writeable for field in self._table):
            self._table = CostTable._make(field.copy() for field in self._table)
        return self._table

    @classmethod
    def of(
        cls, curves: list[Any], variables: Any = None, between: Callable[[], None] = rest
    ) -> "CostList":
        """By default the variables are 0, 1, 2 and so on. `between` is called now and then."""
        types = set(map(type, in_batches(curves, between)))
        foreign = {kind for kind in types if not issubclass(kind, Cost)}
        others = [k for k, curve in enumerate(curves) if type(curve) in foreign] if foreign else []
        atoms = list(in_batches(atoms_of_each(curves, types), between))
        starts = np.fromiter(chain([0], map(len, in_batches(atoms, between))), np.int64).cumsum()
        flat = chain.from_iterable(chain.from_iterable(in_batches(atoms, between)))
        kinds, a, b = np.fromiter(flat, float, 3 * starts[-1]).reshape(-1, 3).T
        table = CostTable(starts, kinds.astype(np.int64), a.copy(), b.copy())
        indices = np.arange(len(curves)) if variables is None else np.asarray(variables, np.int64)
        stated = _Stated(curves, np.full(len(curves), np.nan), np.zeros(len(curves)))
        return cls(indices, table, others, stated)

    @classmethod
    def joined(cls, parts: Sequence[tuple[Indices, "CostList"]]) -> "CostList":
        """The lists one after another, each for new variables."""
        variables, lists = zip(*parts, strict=True)
        rows = [(np.diff(own.table.starts), *own.table[1:], *own._stated[1:]) for own in lists]
        counts, kinds, a, b, factors, fees = map(np.concatenate, zip(*rows, strict=True))
        curves, others = list[Any](), list[int]()
        for own in lists:
            others += [len(curves) + k for k in own.others]
            curves += own._stated.curves
        table = CostTable(np.append(0, counts.cumsum()), kinds, a, b)
        return cls(np.concatenate(variables), table, others, _Stated(curves, factors, fees))

    def priced(self, factors: Vector, fees: Vector, between: Callable[[], None]) -> "CostList":
        """Of a list that `of` has made, each cost times its factor, unless NaN, plus its fee."""
        stated = _Stated(self._stated.curves, factors, fees).copied()
        for k in in_batches(self.others, between):  # A function's values are kept by its identity.
            stated.curves[k] = stated.curve(k)
        stated.factors[self.others], stated.fees[self.others] = np.nan, 0.0
        table = _priced(self.table, np.where(np.isnan(factors), 1.0, factors), stated.fees)
        return CostList(self.variables, table, self.others, stated)

    def replaced(self, curves: dict[int, Curve], between: Callable[[], None]) -> "CostList":
        """With these in place of the costs at some k."""
        stated, factors, fees = self._stated.copied()
        for k, curve in curves.items():
            stated[k], factors[k], fees[k] = curve, np.nan, 0.0
        return CostList.of(stated, self.variables, between).priced(factors, fees, between)

    def curve(self, k: int) -> Any:
        return self._stated.curve(k)

    def other_types(self) -> set[type]:
        return {type(self._stated.curves[k]) for k in self.others}

    @cached_property
    def _by_variable(self) -> dict[int, Curve]:
        return dict(zip(self, map(self.curve, in_batches(range(len(self)))), strict=True))

    def __getitem__(self, variable: int) -> Curve:
        return self._by_variable[variable]

    def __iter__(self) -> Iterator[int]:
        return iter(self.variables.tolist())

    def __len__(self) -> int:
        return len(self.variables)

    def items(self) -> ItemsView[int, Curve]:
        return self._by_variable.items()

    def values(self) -> ValuesView[Curve]:
        return self._by_variable.values()


class _Stated(NamedTuple):
    """An object for each multiple would take most of the time and memory of stating a network."""

    curves: list[Any]
    factors: Vector
    fees: Vector

    def copied(self) -> "_Stated":
        return _Stated(self.curves.copy(), self.factors.copy(), self.fees.copy())

    def curve(self, k: int) -> Any:
        curve, factor, fee = self.curves[k], self.factors.item(k), self.fees.item(k)
        if curve is NO_CURVE:
            return FixedCharge(fee)
        curve = curve if math.isnan(factor) else times(curve, factor)
        return FixedCharge(fee) + curve if fee else curve


def _priced(table: CostTable, factors: Vector, fees: Vector) -> CostTable:
    """As the costs' own arithmetic has it: a fee comes first and absorbs a jump, and zeros go."""
    owners = owners_of(table)
    is_absorbed = (table.kinds == JUMP) & (fees[owners] != 0)
    with quiet_arithmetic():
        a = factors[owners] * table.a
        jumps = fees + np.bincount(owners[is_absorbed], a[is_absorbed], len(fees))
    is_kept, is_added = (a != 0) & ~is_absorbed, jumps != 0
    starts = np.append(0, is_kept.cumsum())[table.starts]
    places = starts[:-1][is_added]
    return CostTable(
        starts + np.append(0, is_added.cumsum()),
        np.insert(table.kinds[is_kept], places, JUMP),
        np.insert(a[is_kept], places, jumps[is_added]),
        np.insert(table.b[is_kept], places, 0.0),
    )


def as_cost_list(costs: Mapping[int, Curve]) -> CostList:
    return costs if isinstance(costs, CostList) else CostList.of([*costs.values()], [*costs])


def other_types(costs: Mapping[int, Curve]) -> set[type]:
    """Those of the costs that are not from the library."""
    if isinstance(costs, CostList):
        return costs.other_types()
    return {kind for kind in set(map(type, costs.values())) if not issubclass(kind, Cost)}
