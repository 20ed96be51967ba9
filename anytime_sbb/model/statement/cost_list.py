"""Many costs of one variable, which are looked at one by one only once."""

from collections.abc import Callable, ItemsView, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.background.errands import in_batches, rest
from anytime_sbb.model.statement.library_costs import Cost, atoms_of_each
from heuristics.compiled.cost_table import CostTable

Curve = Callable[[float], float]


class CostList(Mapping[int, Curve]):
    """curves[k] is the cost of variables[k], and row k of `table` holds its atoms.

    A plain function or `Tiers` has no atoms, and its k is among `others`.
    """

    def __init__(
        self, variables: Indices, curves: list[Any], table: CostTable, types: set[type]
    ) -> None:
        self.variables, self.curves, self.table, self.types = variables, curves, table, types
        foreign = {kind for kind in types if not issubclass(kind, Cost)}
        is_other = map(foreign.__contains__, map(type, curves)) if foreign else ()
        self.others: list[int] = np.flatnonzero(np.fromiter(is_other, bool)).tolist()

    @classmethod
    def of(
        cls, curves: list[Any], variables: Any = None, between: Callable[[], None] = rest
    ) -> "CostList":
        """By default the variables are 0, 1, 2 and so on. `between` is called now and then."""
        types = set(map(type, in_batches(curves, between)))
        atoms = list(in_batches(atoms_of_each(curves, types), between))
        starts = np.fromiter(chain([0], map(len, in_batches(atoms, between))), np.int64).cumsum()
        flat = chain.from_iterable(chain.from_iterable(in_batches(atoms, between)))
        kinds, a, b = np.fromiter(flat, float, 3 * starts[-1]).reshape(-1, 3).T
        table = CostTable(starts, kinds.astype(np.int64), a.copy(), b.copy())
        indices = np.arange(len(curves)) if variables is None else np.asarray(variables, np.int64)
        return cls(indices, curves, table, types)

    @classmethod
    def joined(cls, parts: Sequence[tuple[Indices, "CostList"]]) -> "CostList":
        """The lists one after another, each for new variables."""
        variables, lists = zip(*parts, strict=True)
        tables = [(np.diff(each.table.starts), *each.table[1:]) for each in lists]
        counts, *columns = map(np.concatenate, zip(*tables, strict=True))
        table = CostTable(np.append(0, counts.cumsum()), *columns)
        curves = list(chain.from_iterable(each.curves for each in lists))
        types = set[type]().union(*(each.types for each in lists))
        return cls(np.concatenate(variables), curves, table, types)

    def __getstate__(self) -> dict[str, Any]:
        """The type of a function such as math.sqrt cannot be pickled."""
        return {name: vars(self)[name] for name in ("variables", "curves", "table", "others")}

    @cached_property
    def types(self) -> set[type]:
        return set(map(type, self.curves))

    @cached_property
    def _by_variable(self) -> dict[int, Curve]:
        return dict(zip(self, self.curves, strict=True))

    def __getitem__(self, variable: int) -> Curve:
        return self._by_variable[variable]

    def __iter__(self) -> Iterator[int]:
        return iter(self.variables.tolist())

    def __len__(self) -> int:
        return len(self.curves)

    def items(self) -> ItemsView[int, Curve]:
        return self._by_variable.items()

    def values(self) -> ValuesView[Curve]:
        return self._by_variable.values()


def as_cost_list(costs: Mapping[int, Curve]) -> CostList:
    return costs if isinstance(costs, CostList) else CostList.of([*costs.values()], [*costs])


def types_among(costs: Mapping[int, Curve]) -> set[type]:
    return costs.types if isinstance(costs, CostList) else set(map(type, costs.values()))
