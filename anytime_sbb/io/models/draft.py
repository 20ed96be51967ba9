"""A model as a parser collects it, entry by entry, and its conversion to a Problem."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from anytime_sbb.io.models.quadratic_row import quadratic_refusal, without_helper
from anytime_sbb.io.models.variable_domains import Domains, is_empty
from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.statement.objectives import Quadratic
from anytime_sbb.model.statement.problem import Problem


class Entries:
    """The entries of a sparse matrix; those at the same place add up."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []

    def add(self, row: int, column: int, value: float) -> None:
        """Add `value` at (row, column)."""
        self._rows.append(row)
        self._columns.append(column)
        self._values.append(value)

    def add_product(self, first: int, second: int, value: float) -> None:
        """Add the Hessian of the term value * x[first] * x[second]."""
        self.add(first, second, value)
        self.add(second, first, value)

    def to_matrix(self, height: int, width: int) -> csr_array:
        """Return the matrix, without stored zeros."""
        places = np.array([self._rows, self._columns], dtype=np.int32)
        matrix = csr_array((self._values, tuple(places)), shape=(height, width), dtype=float)
        matrix.eliminate_zeros()
        return matrix


class _QuadraticRow(NamedTuple):
    row: int
    line: int
    hessian: Entries


class Draft:
    """A model under construction, with the objective x'(hessian)x / 2 + costs'x + offset."""

    def __init__(self) -> None:
        self.sense: Literal["min", "max"] = "min"
        self.columns: dict[str, int] = {}
        self.costs: dict[int, float] = {}
        self.offset = 0.0
        self.hessian = Entries()
        self.matrix = Entries()
        self.domains = Domains()
        self._doubts: list[tuple[str, int]] = []
        self._only_bounded: dict[str, int] = {}
        self._quadratic_row: _QuadraticRow | None = None
        self._row_names: list[str] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []

    def column(self, name: str) -> int:
        """Return a variable's index, adding the variable if it is new."""
        if self._only_bounded:
            self._only_bounded.pop(name, None)
        return self.columns.setdefault(name, len(self.columns))

    def add_bounded(self, name: str, line: int) -> None:
        """Add the variable of a bound if it is new, without counting that as a use of it."""
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self._only_bounded[name] = line

    def doubt(self, cause: str, line: int) -> None:
        """Record a reading that may not be the one that was meant."""
        self._doubts.append((cause, line))

    def doubts(self) -> list[tuple[str, int]]:
        """Return the cause and the line of each warning."""
        if not self._only_bounded:
            return self._doubts
        # Writers list unused variables among the bounds, but a misspelt name looks the same.
        (name, line), *others = self._only_bounded.items()
        more = f" (and {len(others)} more)" if others else ""
        cause = f"the variable {quote(name)}{more} has a bound, but is in no row or objective"
        return [*self._doubts, (f"{cause}; check its spelling, or remove it if unused", line)]

    def add_row(self, lower: float, upper: float, line: int, name: str) -> int:
        """Add a row with these limits and return its index."""
        if is_empty(lower, upper):
            raise ParseError(f"no value lies between the row's limits {lower} and {upper}", line)
        self._row_names.append(name or f"{self.row_count} (line {line})")
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return len(self._row_lower) - 1

    @property
    def row_count(self) -> int:
        """The number of rows so far, which is the index of the next."""
        return len(self._row_lower)

    def row_hessian(self, row: int, line: int) -> Entries:
        """Return the quadratic part of a row. Only one row may have one."""
        if self._quadratic_row is None:
            self._quadratic_row = _QuadraticRow(row, line, Entries())
        if self._quadratic_row.row != row:
            first = self._quadratic_row.line
            raise quadratic_refusal(f"this is a second quadratic row, after that on line {first}")
        return self._quadratic_row.hessian

    def to_problem(self) -> Problem:
        """Check the model as a whole and return it."""
        n = len(self.columns)
        if n == 0:
            raise ParseError("the model has no variables")
        costs = np.zeros(n)
        costs[list(self.costs)] = list(self.costs.values())
        matrix = self.matrix.to_matrix(self.row_count, n)
        objective = Quadratic(self.hessian.to_matrix(n, n), costs, self.offset)
        rows, names = LinearConstraint(matrix, self._row_lower, self._row_upper), list(self.columns)
        problem = Problem(
            objective,
            integrality=self.domains.integrality(self.columns),
            bounds=self.domains.bounds(names),
            constraints=rows,
            sense=self.sense,
            names=names,
        )
        problem.row_names = self._row_names
        if self._quadratic_row is None:
            return problem
        row, line, entries = self._quadratic_row
        hessian = entries.to_matrix(n, n)
        try:
            return without_helper(problem, row, hessian) if hessian.nnz else problem
        except ParseError as error:
            error.line = line
            raise
