"""Splitting a data line of an MPS file into fields, in free or in fixed format."""

from anytime_sbb.io.syntax import ParseError

# The standard fields, with the numbers allowed to run on into the blanks after them.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 38), (39, 47), (49, None))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (38, 39), (47, 49))


def fixed_fields(line: str, section: str) -> list[str]:
    """Return the fields by their position. Of the blank ones, only a set name is kept."""
    line = line.expandtabs()
    if any(line[start:stop].strip() for start, stop in _GAPS):
        raise ParseError("the line does not fit the columns of the fixed MPS format")
    fields = [line[start:stop].strip() for start, stop in _FIELDS]
    has_set_name = section in ("RHS", "RANGES", "BOUNDS")
    return [field for index, field in enumerate(fields) if field or (has_set_name and index == 1)]


def is_comment(line: str, first_word: str) -> bool:
    """Tell a comment from an indented name that begins with an asterisk."""
    return line[0] == "*" or not first_word.strip("*")


def expect_fields(fields: list[str], counts: tuple[int, ...], layout: str) -> None:
    """Raise ParseError, describing the `layout`, unless the number of fields is in `counts`."""
    if len(fields) not in counts:
        raise ParseError(f"expected {layout}, found {len(fields)} fields")
