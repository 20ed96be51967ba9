"""A table's rows by our names for its columns, whether they come from text, a sheet or a frame."""

import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from anytime_sbb.io.networks.columns import Header
from anytime_sbb.io.syntax import ParseError, faults_of, quote

MAX_ROWS = 1_000_000
MAX_HEADER_LINE = 100

# Text copied from a web page, or files joined together, bring these along.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Row(NamedTuple):
    """Only the cells that are not empty are kept. They are text, or whatever a sheet or frame held."""

    line: int
    cells: dict[str, Any]
    carried: dict[str, Any]


class Table(NamedTuple):
    place: str
    unit: str
    """What a message calls one of its rows."""
    delimiter: str
    header: Header
    rows: list[Row]

    def faults(self) -> AbstractContextManager:
        return faults_of(self.place, self.unit)


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    # A line break stays, since it may betray a stray quotation mark.
    return cell if "\n" in cell else cell.strip()


def rows_under(
    header: Header, names: Sequence[str], records: Iterable[tuple[int, list]]
) -> list[Row]:
    """Each record is a line's number and its cells, of which an empty one is ""."""
    rows, ours, carried = [], header.ours.items(), header.carried.items()
    for line, cells in records:
        cells += [""] * (len(names) - len(cells))
        for k, cell in enumerate(cells if len(cells) > len(ours) + len(carried) else ()):
            is_row_number = k == 0 and str(cell).isdigit()  # As pandas and R write it.
            if is_set(cell) and not (k < len(names) and names[k]) and not is_row_number:
                raise ParseError(f"the cell {quote(str(cell))} is in a column without a name", line)
        counted = {name: cells[k] for k, name in ours if is_set(cells[k])} | header.constants
        rows.append(Row(line, counted, {name: cells[k] for k, name in carried if is_set(cells[k])}))
        if len(rows) > MAX_ROWS:
            raise ParseError(f"more than the limit of {MAX_ROWS:,} rows", line)
    return rows


def is_set(cell: Any) -> bool:
    """A frame's cell may be an array, which cannot be compared with text."""
    return not isinstance(cell, str) or cell != ""
