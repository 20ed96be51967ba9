"""Numbers as spreadsheets write them, with either decimal mark and with grouped digits."""

import numbers
import re
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import compress, filterfalse
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.io.networks.table import Table, are_set
from anytime_sbb.io.syntax import ParseError, quote

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:([.,])[0-9]*)?|([.,])[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,'’ \u202f\u2009])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
_MINUS = "\u2212"


class Parsed(NamedTuple):
    """A column with its values, which are NaN where it is empty or has no number."""

    cells: list
    is_set: np.ndarray
    values: Vector
    refusals: dict[str, str]
    """Why each such text is no number."""


class _Plain(NamedTuple):
    """Texts of digits, signs, exponents and one kind of mark, or none, and their values."""

    mark: str | None
    values: Vector


def parsed_columns(table: Table, names: Iterable[str]) -> dict[str, Parsed]:
    """Those of these columns that the table has. Together they decide on its decimal mark."""
    columns = {name: table.body.cells[name] for name in names if name in table.body.cells}
    are_filled = {name: are_set(cells) for name, cells in columns.items()}
    filled = {name: _among(cells, are_filled[name]) for name, cells in columns.items()}
    plain = {name: _as_plain(cells) for name, cells in filled.items()}
    telling = (text for name in columns for text in _telling(filled[name], plain[name]))
    mark, parsed = decimal_mark(telling, table.delimiter), {}
    for name, cells in columns.items():
        if (own := plain[name]) and own.mark in (None, mark):
            parsed[name] = Parsed(
                cells, are_filled[name], _spread(own.values, are_filled[name]), {}
            )
        else:
            parsed[name] = parsed_by(partial(parse_number, mark=mark), cells)
    return parsed


def parsed_by(parse: Callable[[str], float], cells: list) -> Parsed:
    refusals = {}

    @cache
    def of_text(text: str) -> float:
        try:
            return parse(text)
        except ParseError as error:
            refusals[text] = str(error)
            return np.nan

    def of_cell(cell: Any) -> float:
        is_number = type(cell) is not str and isinstance(cell, numbers.Real)
        return float(cell) if is_number and not isinstance(cell, bool) else of_text(str(cell))

    is_set = are_set(cells)
    values = np.fromiter(map(of_cell, _among(cells, is_set)), float)
    return Parsed(cells, is_set, _spread(values, is_set), refusals)


def _among(cells: list, is_set: np.ndarray) -> list:
    return cells if is_set.all() else list(compress(cells, is_set.data))


def _spread(values: Vector, is_set: np.ndarray) -> Vector:
    spread = np.full(len(is_set), np.nan)
    spread[is_set] = values
    return spread


def _as_plain(cells: list) -> _Plain | None:
    try:
        text = "".join(cells)
    except TypeError:
        are_numbers = set(map(type, cells)) <= {float, int}
        return _Plain(None, np.array(cells, float)) if are_numbers else None
    mark = "," if "," in text else "." if "." in text else None
    if not text.isascii() or text.encode().translate(None, f"0123456789eE+-{mark or ''}".encode()):
        return None
    texts = (cell.replace(",", ".") for cell in cells) if mark == "," else cells
    try:
        return _Plain(mark, np.fromiter(map(float, texts), float, len(cells)))
    except ValueError:
        return None


def _telling(cells: list, plain: _Plain | None) -> Iterable[str]:
    """Texts that show every mark that the column shows. One is enough for a plain column."""
    if plain is None:
        return {cell for cell in cells if isinstance(cell, str)}
    clear = filterfalse(_AMBIGUOUS.fullmatch, cells)
    return next(([cell] for cell in clear if plain.mark in cell), []) if plain.mark else []


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The one decimal mark that a table's numbers show, or None if they leave it in doubt."""
    marks = {_mark_shown(cell.replace(_MINUS, "-")) for cell in cells} - {None}
    if not marks and delimiter == ",":  # Where the comma is the decimal mark, it is no delimiter.
        return "."
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None) -> float:
    """The value of a cell, in a table whose decimal mark is `mark`. Raises ParseError."""
    text = cell.replace(_MINUS, "-")
    if (ambiguous := _AMBIGUOUS.fullmatch(text)) and ambiguous[1] != mark:
        whole = text.replace(ambiguous[1], "")
        raise ParseError(
            f"{quote(cell)} is ambiguous, since {ambiguous[1]!r} could separate thousands or "
            f"decimals; write {whole} or {text}0"
        )
    if _PLAIN.fullmatch(text) or _INFINITE.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    raise ParseError(f"{quote(cell)} is not a number")


def _mark_shown(text: str) -> str | None:
    if _AMBIGUOUS.fullmatch(text):
        return None
    if plain := _PLAIN.fullmatch(text):
        return plain[1] or plain[2]
    if grouped := _GROUPED.fullmatch(text):
        return grouped["mark"] or {".": ",", ",": "."}.get(grouped["group"])
    return None
