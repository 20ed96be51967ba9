"""A table's columns by our names for them, whether they come from text, a sheet or a frame."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.io.networks.columns import Header
from anytime_sbb.io.syntax import ParseError, faults_of, quote

MAX_ROWS = 1_000_000
MAX_HEADER_LINE = 100

# Text copied from a web page, or files joined together, bring these along.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Body(NamedTuple):
    """The columns. A cell is text, or whatever a sheet or frame held, and an empty one is ""."""

    lines: Indices
    cells: dict[str, list]
    carried: dict[str, list]

    def column(self, name: str) -> list:
        return self.cells[name] if name in self.cells else [""] * len(self.lines)


class Table(NamedTuple):
    place: str
    unit: str
    """What a message calls one of its rows."""
    delimiter: str
    header: Header
    body: Body

    def faults(self) -> AbstractContextManager:
        return faults_of(self.place, self.unit)


class RowChecks:
    """Checks whole columns, and reports what a check of one row after another would find first."""

    def __init__(self, lines: Indices) -> None:
        self._lines, self._row, self._cause = lines, len(lines), ""

    def refuse(self, is_faulty: np.ndarray, cause: Callable[[int], str]) -> None:
        if is_faulty[: self._row].any():
            self._row = int(is_faulty.argmax())
            self._cause = cause(self._row)

    def __enter__(self) -> "RowChecks":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._cause and error is None:
            raise ParseError(self._cause, self._lines.item(self._row))


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    # A line break stays, since it may betray a stray quotation mark.
    return cell if "\n" in cell else cell.strip()


def rows_under(header: Header, names: Sequence[str], records: Iterable[tuple[int, list]]) -> Body:
    """Each record is a line's number and its cells. All have as many."""
    lines, rows = [], []
    for line, cells in records:
        lines.append(line)
        rows.append(cells)
        if len(rows) > MAX_ROWS:
            break
    columns = list(map(list, zip(*rows, strict=True)))
    return columns_under(header, names, np.array(lines, np.int64), columns)


def without_empty_rows(lines: Indices, columns: list[list]) -> tuple[Indices, list[list]]:
    is_kept = np.zeros(len(lines), bool)
    for cells in columns:
        if (is_kept := is_kept | are_set(cells)).all():
            return lines, columns
    return lines[is_kept], [list(compress(cells, is_kept.data)) for cells in columns]


def columns_under(
    header: Header, names: Sequence[str], lines: Indices, columns: list[list]
) -> Body:
    with RowChecks(lines) as checks:
        for k, cells in enumerate(columns):
            if not (k < len(names) and names[k]):
                _refuse_unnamed(cells, checks, may_count_rows=k == 0)
        checks.refuse(
            np.arange(len(lines)) >= MAX_ROWS, lambda _: f"more than the limit of {MAX_ROWS:,} rows"
        )
    ours, carried = (
        {name: columns[k] for k, name in part.items() if k < len(columns)} for part in header[:2]
    )
    constants = {name: [value] * len(lines) for name, value in header.constants.items()}
    return Body(lines, ours | constants, carried)


def _refuse_unnamed(cells: list, checks: RowChecks, *, may_count_rows: bool) -> None:
    is_stray = are_set(cells)
    if may_count_rows:  # As pandas and R write it.
        is_stray &= ~np.fromiter(map(str.isdigit, map(str, cells)), bool, len(cells))
    checks.refuse(
        is_stray, lambda k: f"the cell {quote(str(cells[k]))} is in a column without a name"
    )


def are_set(cells: list) -> np.ndarray:
    types = set(map(type, cells))
    if not any(issubclass(kind, str) for kind in types) or (types == {str} and all(cells)):
        return np.ones(len(cells), bool)
    return np.fromiter(map(bool if types == {str} else is_set, cells), bool, len(cells))


def row_of(columns: dict[str, list], k: int) -> dict[str, Any]:
    """The cells that are not empty."""
    return {name: cells[k] for name, cells in columns.items() if is_set(cells[k])}


def is_set(cell: Any) -> bool:
    """A frame's cell may be an array, which cannot be compared with text."""
    return not isinstance(cell, str) or cell != ""
