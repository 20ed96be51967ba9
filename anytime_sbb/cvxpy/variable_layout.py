"""Where the entries of the user's variables stand, in a result and among the solver's columns."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_floats

_REFUSED = ("PSD", "NSD", "hermitian", "complex", "imag")


class Layout:
    """The entries are those of each variable in turn, column by column.

    `selection` makes them from the columns. Mirrored entries share one, and forced zeros have none.
    """

    def __init__(self, variables: list[cp.Variable]) -> None:
        self.variables = variables
        self.starts = np.cumsum([0, *(variable.size for variable in variables)])
        if self.starts[-1] == 0:
            raise ModelError("the problem has no variables")
        for variable in variables:
            for attribute in filter(variable.attributes.get, _REFUSED):
                reason = "only real variables under linear constraints are supported"
                raise ModelError(f"the variable {variable.name()} is {attribute}, but {reason}")
        self.names = _distinct([variable.name() for variable in variables])
        sources = np.concatenate(list(map(_sources, variables, self.starts)))
        entries = np.flatnonzero(sources >= 0)
        self.entry_of_column, columns = np.unique(sources[entries], return_inverse=True)
        shape = len(sources), len(self.entry_of_column)
        self.selection = sparse.csr_array((np.ones(len(entries)), (entries, columns)), shape)

    def columns_marked(self, attribute: str) -> Indices:
        """The columns that are "boolean" or "integer"."""
        marks = np.concatenate([_marks(variable, attribute) for variable in self.variables])
        return np.flatnonzero(marks @ self.selection)

    def name_of(self, column: int) -> str:
        entry = self.entry_of_column[column]
        k = int(np.searchsorted(self.starts, entry, side="right")) - 1
        return self.names[k] + index_text(entry - self.starts[k], self.variables[k].shape)

    def named(self, x: Vector) -> dict[str, Any]:
        values = (value if value.ndim else float(value) for value in self._shaped(x))
        return dict(zip(self.names, values, strict=True))

    def assign(self, x: Vector) -> None:
        for variable, value in zip(self.variables, self._shaped(x), strict=True):
            is_diagonal = variable.attributes["diag"]
            variable.save_value(sparse.diags_array(value.diagonal()) if is_diagonal else value)

    def _shaped(self, x: Vector) -> list[np.ndarray]:
        pieces = zip(self.variables, np.split(x.copy(), self.starts[1:-1]), strict=True)
        return [piece.reshape(variable.shape, order="F") for variable, piece in pieces]

    def flattened(self, values: Mapping[Any, Any]) -> Vector:
        """The entries, from a value for each variable or each name."""
        name_by_id = {v.id: name for v, name in zip(self.variables, self.names, strict=True)}
        given = {}
        for key, value in values.items():
            name = name_by_id.get(key.id) if isinstance(key, cp.Variable) else key
            if not isinstance(name, str) or name not in self.names:
                raise ModelError(f"x0 names {key}, which is not a variable of the problem")
            given[name] = as_floats(dense(value), f"x0 of {name}")
        for name, variable in zip(self.names, self.variables, strict=True):
            if name not in given:
                raise ModelError(f"x0 has no value for {name}")
            if given[name].shape != variable.shape:
                raise ModelError(
                    f"x0 of {name} has shape {given[name].shape}, not {variable.shape}"
                )
        return np.concatenate([given[name].ravel(order="F") for name in self.names])

    def current_values(self) -> Vector | None:
        """Zero stands in for a missing value, unless all are missing."""
        values = [value_of(variable) for variable in self.variables]
        if all(value is None for value in values):
            return None
        pairs = zip(self.variables, values, strict=True)
        return self.flattened({v: np.zeros(v.shape) if x is None else x for v, x in pairs})


def value_of(leaf: cp.Variable | cp.Parameter) -> Any:
    return leaf.value if leaf.sparse_idx is None else leaf.value_sparse


def dense(value: Any) -> Any:
    return value.toarray() if sparse.issparse(value) else value


def index_text(entry: int, shape: tuple[int, ...]) -> str:
    return str([int(i) for i in np.unravel_index(entry, shape, order="F")]) if shape else ""


def _distinct(names: list[str]) -> list[str]:
    """cvxpy lets variables share a name. The second "x" becomes "x#2"."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return distinct


def _sources(variable: cp.Variable, start: int) -> Indices:
    """For each entry, the entry whose value it has, or -1 for a forced zero."""
    own = start + np.arange(variable.size).reshape(variable.shape, order="F")
    if variable.attributes["symmetric"]:
        own = np.maximum(own, own.swapaxes(-1, -2))
    elif variable.attributes["diag"]:
        own = np.where(np.eye(variable.shape[-1]), own, -1)
    elif variable.sparse_idx is not None:
        is_free = np.zeros(variable.shape, bool)
        is_free[tuple(variable.sparse_idx)] = True
        own = np.where(is_free, own, -1)
    return np.ravel(own, order="F")


def _marks(variable: cp.Variable, attribute: str) -> Vector:
    given, shape = variable.attributes[attribute], variable.shape or (1,)
    marks = np.full(math.prod(shape), float(given is True))
    if not isinstance(given, bool) and len(given):
        try:
            marks[np.ravel_multi_index(given, shape, order="F")] = 1
        except (TypeError, ValueError):
            wanted = f"one sequence of indices for each axis of its shape {shape}"
            raise ModelError(f"{attribute} of {variable.name()} must be {wanted}") from None
    return marks
