"""Reads the cells of a delimited table, however a spreadsheet saved it."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from anytime_sbb.io.networks.columns import Header, Naming, Schema
from anytime_sbb.io.networks.table import (
    MAX_HEADER_LINE,
    MAX_ROWS,
    Table,
    columns_under,
    rows_under,
    tidy,
    without_empty_rows,
)
from anytime_sbb.io.syntax import ParseError, faults_of, quote
from anytime_sbb.io.text import read_text

MAX_LINE_LENGTH = 100_000

_BLOCK = 1000  # Lines whose cells stay in the processor's cache.
_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"])"?[,;\s]*', re.IGNORECASE)


def delimited_table(path: str, encoding: str | None, schema: Schema, naming: Naming) -> Table:
    """The rows below the first line that names the most of our columns."""
    lines = read_text(path, encoding).split("\n")
    with faults_of(path):
        lengths = np.fromiter(map(len, lines), np.int64, len(lines))
        if len(long := np.flatnonzero(lengths > MAX_LINE_LENGTH)):
            cause = f"longer than the limit of {MAX_LINE_LENGTH:,} characters"
            raise ParseError(cause, long.item(0) + 1)
        line_number, delimiter, names = max(
            _possible_headers(lines), key=lambda found: naming.score(found[2], schema)
        )
        header = naming.resolve(names, schema, line_number)
        numbers = np.flatnonzero(lengths[line_number:]) + line_number + 1
        if len(numbers) <= MAX_ROWS and (
            columns := _even_columns([*filter(None, lines[line_number:])], delimiter, len(names))
        ):
            body = columns_under(header, names, *without_empty_rows(numbers, columns))
        else:
            records = _checked(_records(lines, line_number, delimiter), names, header, delimiter)
            body = rows_under(header, names, records)
        return Table(path, "line", delimiter, header, body)


def _even_columns(lines: list[str], delimiter: str, width: int) -> list[list[str]] | None:
    """None unless each line is one row with this many cells. `_records` takes any other table."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for start in range(0, len(lines), _BLOCK):
        if (cells := _even_cells(lines[start : start + _BLOCK], delimiter, width)) is None:
            return None
        for k, column in enumerate(columns):
            column += cells[k::width]
    return columns


def _even_cells(lines: list[str], delimiter: str, width: int) -> list[str] | None:
    text = delimiter.join(lines)
    if '"' not in text:
        widths = {count + 1 for count in set(map(str.count, lines, repeat(delimiter)))}
        cells = text.split(delimiter)
    else:
        try:
            rows = list(_strict_reader(lines, delimiter))
        except csv.Error:
            return None
        widths = set(map(len, rows)) if len(rows) == len(lines) else set()
        cells = list(chain.from_iterable(rows))
    if widths != {width}:
        return None
    return list(map(str.strip if text.isascii() else tidy, cells))


def _strict_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)


def _possible_headers(lines: list[str]) -> list[tuple[int, str, list[str]]]:
    declared = _SEPARATOR_LINE.fullmatch(lines[0])
    candidates = []
    for number, line in enumerate(lines[:MAX_HEADER_LINE], 1):
        if line.strip() and not (declared and number == 1):
            for delimiter in declared[1] if declared else _DELIMITERS:
                reader = csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " ")
                candidates.append((number, delimiter, [tidy(cell) for cell in next(reader)]))
    if not candidates:
        raise ParseError("no header; the file is empty or opens with empty lines only")
    return candidates


def _records(lines: list[str], header_line: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with the line on which it begins."""
    # Strict parsing notices a quote that is never closed, but allows no space after a closing one.
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    body = (padding.sub('"', line) + "\n" for line in lines[header_line:])
    reader = _strict_reader(body, delimiter)
    number = header_line + 1
    try:
        for record in reader:
            cells = [tidy(cell) for cell in record]
            if any(cells):
                yield number, cells
            number = header_line + reader.line_num + 1
    except csv.Error as error:
        cause = f"a quotation mark is misplaced or never closed ({error})"
        raise ParseError(cause, number) from None


def _fits(cells: list[str], header: list[str]) -> bool:
    return not any(cells[len(header) :]) and not any(header[len(cells) :])


def _wrong_width(found: int, expected: int, line: int) -> ParseError:
    advice = "keep the delimiters of empty cells"
    if found > expected:
        advice = "put quotation marks around a name or number that holds the delimiter"
    return ParseError(f"expected {expected} cells, but found {found}; {advice}", line)


def _checked(
    records: Iterator[tuple[int, list[str]]], names: list[str], header: Header, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    width = 0
    for line, cells in records:
        # Some programs end each row with a delimiter, but then they do so in every row.
        width = width or (len(cells) if _fits(cells, names) else len(names))
        if len(cells) != width:
            raise _wrong_width(len(cells), width, line)
        for k, cell in enumerate(cells):
            # A remark may run over several lines, unless two stray quotes have swallowed whole rows.
            if "\n" in cell and (k in header.ours or cell.count(delimiter) >= len(cells) - 1):
                raise ParseError(f"the quoted cell {quote(cell)} runs over several lines", line)
        yield line, cells
