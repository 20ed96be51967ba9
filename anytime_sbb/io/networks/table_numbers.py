"""Numbers as spreadsheets write them, with either decimal mark and with grouped digits."""

import re
from collections.abc import Iterable

from anytime_sbb.io.syntax import ParseError, quote

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:([.,])[0-9]*)?|([.,])[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,'’ \u202f\u2009])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
_MINUS = "\u2212"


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
