"""Splitting a data line of an MPS file into fields, in free or in fixed format."""

import re
from collections.abc import Callable

from anytime_sbb.io.syntax import ParseError

# The standard fields, with the numbers allowed to run on into the blanks after them.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 38), (39, 47), (49, None))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (38, 39), (47, 49))
_NAME_FIELDS = ((14, 22), (39, 47))
_THIRD_FIELD = 14
_DOLLAR_WORD = re.compile(r"(?<=\s)\$")
_NOT_FIXED = "the line does not fit the columns of the fixed MPS format"
_MOST_WORDS = 100
_WIDEST = 1000


def split_words(line: str) -> list[str]:
    """Return the first _MOST_WORDS words. Only a comment or the model's name can have more."""
    return line.split(None, _MOST_WORDS)[:_MOST_WORDS]


def by_columns(line: str) -> str:
    """Return a fixed-format line with its tabs expanded, and a very long comment cut short."""
    if len(line) > _WIDEST and not _DOLLAR_WORD.search(line, 0, _WIDEST):
        line = line.rstrip()
        if len(line) > _WIDEST:
            raise ParseError(_NOT_FIXED)
    return line[:_WIDEST].expandtabs()


def last_line_content(line: str) -> str:
    """Strip any comment from a line that holds no name."""
    return "" if line.lstrip().startswith("*") else line.partition("$")[0]


def fixed_fields(line: str, section: str) -> list[str]:
    """Return the fields by their position. Of the blank ones, only a set name is kept."""
    line = by_columns(line)
    if any(line[start:stop].strip() for start, stop in _GAPS):
        raise ParseError(_NOT_FIXED)
    fields = [line[start:stop].strip() for start, stop in _FIELDS]
    has_set_name = section in ("RHS", "RANGES", "BOUNDS")
    return [field for index, field in enumerate(fields) if field or (has_set_name and index == 1)]


def is_comment(line: str, first_word: str) -> bool:
    """Tell a comment from an indented name that begins with an asterisk."""
    return line[0] == "*" or not first_word.strip("*")


def words_before_comment(
    line: str, words: list[str], section: str, is_name: Callable[[str], bool]
) -> list[str]:
    """Drop a "$" comment in free format. A name, where it is declared or used, may open with "$"."""
    if words[0][0] == "$" and not line[:_THIRD_FIELD].strip():
        first = 0
    else:
        first = 2 if _second_is_new(words, section) else 1
    for index in range(first, len(words)):
        if words[index][0] == "$" and not is_name(words[index]):
            return words[:index]
    return words


def _second_is_new(words: list[str], section: str) -> bool:
    """Whether the second word names a row or a set of bounds, and does not follow a header."""
    is_type = section in ("ROWS", "BOUNDS") and len(words[0]) <= 2
    return is_type or (words[0].upper() == "OBJNAME" and len(words) == 2)


def comment_position(line: str, is_name: Callable[[str], bool]) -> int | None:
    """Find a "$" comment in fixed format, where the sign may also stand within a name."""
    for match in _DOLLAR_WORD.finditer(line, _THIRD_FIELD):
        at = match.start()
        if not any(a <= at < b and is_name(line[a:b].strip()) for a, b in _NAME_FIELDS):
            return at
    return None


def expect_fields(fields: list[str], counts: tuple[int, ...], layout: str) -> None:
    """Raise ParseError, describing the `layout`, unless the number of fields is in `counts`."""
    if len(fields) not in counts:
        found = len(fields) if len(fields) < _MOST_WORDS else f"{_MOST_WORDS} or more"
        raise ParseError(f"expected {layout}, found {found} fields")
