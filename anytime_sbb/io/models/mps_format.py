"""The parser of the MPS format, free and fixed, with its quadratic objective sections."""

import math
from collections.abc import Callable
from typing import Literal

from anytime_sbb.io.models import mps_lines, pulp_sense
from anytime_sbb.io.models.draft import Draft, Entries
from anytime_sbb.io.models.model_lines import refuse_if_unfinished, split_lines
from anytime_sbb.io.models.mps_bounds import BOUND_TYPES
from anytime_sbb.io.models.mps_columns import LateColumns, MarkedColumns
from anytime_sbb.io.models.mps_lines import expect_fields, fixed_fields, is_comment, split_words
from anytime_sbb.io.models.mps_quadratic import Products
from anytime_sbb.io.models.quadratic_row import quadratic_refusal
from anytime_sbb.io.syntax import ParseError, parse_coefficient, parse_limit, quote

_SENSES: dict[str, Literal["min", "max"]] = {
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE"), "min"),
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), "max"),
}
_UNSUPPORTED_SECTIONS = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
    "PWLOBJ": "piecewise-linear objectives",
}
_OBJECTIVE_SECTIONS = ("OBJSENSE", "OBJNAME")
_PAIR_SECTIONS = ("COLUMNS", "RHS", "RANGES")
_HEADERS_WITH_ARGUMENT = (*_OBJECTIVE_SECTIONS, "QSECTION", "QCMATRIX")
_QUADRATIC_SECTIONS = {"QUADOBJ", "QSECTION", "QMATRIX"}


def parse_mps(text: str) -> Draft:
    """Parse the text of an MPS file, or raise ParseError."""
    refuse_if_unfinished(text, "ENDATA", mps_lines.last_line_content, _parse)
    return _parse(text)


def _parse(text: str) -> Draft:
    """Parse in either format.

    Nothing in a file marks its format. The free one covers the fixed one except for names with
    spaces, so it is tried first. If both fail, the one that got further knows the real fault.
    """
    errors = []
    for fixed in (False, True):
        parser = _Parser(fixed)
        try:
            return parser.parse(text)
        except ParseError as error:
            error.line = error.line or parser.line
            errors.append((parser.line, error.with_traceback(None)))
    raise max(errors, key=lambda failure: failure[0])[1]


class _Parser:
    def __init__(self, fixed: bool) -> None:
        self.fixed = fixed
        self.draft = Draft()
        self.late_columns = LateColumns(self.draft)
        self.marked_columns = MarkedColumns(self.draft)
        self.line = 0
        self.section = ""
        self.sections_seen: set[str] = set()
        self.sense: str | None = None
        self.pulp_comment_line = 0
        self.objective: str | None = None
        self.row_types: dict[str, str] = {}
        self.rows: dict[str, int] = {}
        self.row_lines: dict[str, int] = {}
        self.row_values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.coefficients_seen: set[tuple[str, int]] = set()
        self.quadratic = Products(self.late_columns)
        self.row_products = Products(self.late_columns)
        self.row_hessian = Entries()
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._objective_sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._row_value,
            "RANGES": self._row_value,
            "BOUNDS": self._bound,
            "QCMATRIX": self._quadratic_entry,
            **dict.fromkeys(_QUADRATIC_SECTIONS, self._quadratic_entry),
            **dict.fromkeys(_UNSUPPORTED_SECTIONS, self._unsupported_entry),
        }

    def parse(self, text: str) -> Draft:
        for line in split_lines(text):
            self.line += 1
            if words := split_words(line):
                self._read_line(line, words)
        if self.section != "ENDATA":
            raise ParseError("the file ends without ENDATA; it may be truncated")
        self.marked_columns.declare_all()
        self._finish_rows()
        self.quadratic.add_to(self.draft.hessian, self.draft.columns, 1)
        # A row's matrix stands for x'Qx, and the objective's for half of that.
        self.row_products.add_to(self.row_hessian, self.draft.columns, 2)
        if at := self.pulp_comment_line:
            has_sense, is_linear = self.sense is not None, not self.quadratic.entries
            pulp_sense.apply_comment(self.draft, text, at, has_sense=has_sense, is_linear=is_linear)
        return self.draft

    def _read_line(self, line: str, words: list[str]) -> None:
        keyword = words[0].upper()
        if keyword[0] == "*" and (not self.section or is_comment(line, keyword)):
            if keyword == pulp_sense.COMMENT and not self.section:
                self.pulp_comment_line = self.line
        elif self.section == "ENDATA":
            raise ParseError(f"expected nothing after ENDATA, found {quote(words[0])}")
        elif "$" in line:
            self._read_before_comment(line, words)
        else:
            self._read_content(line, words)

    def _read_before_comment(self, line: str, words: list[str]) -> None:
        kept = mps_lines.words_before_comment(line, words, self.section, self._is_name)
        if self.fixed and not self._is_header(words[0].upper(), len(kept)):
            line = mps_lines.by_columns(line)
            line = line[: mps_lines.comment_position(line, self._is_name)]
            kept = split_words(line)
        if len(kept) == 1 < len(words) and self._is_line_without_pairs(line, kept[0].upper()):
            if self.section == "COLUMNS":
                self.marked_columns.add(kept[0], self.line)
        elif kept:
            self._read_content(line, kept)

    def _is_line_without_pairs(self, line: str, keyword: str) -> bool:
        """Tell a column or a set that stands alone before a comment from a header that does."""
        is_next_header = keyword != self.section and self._is_header(keyword, 1)
        return self.section in _PAIR_SECTIONS and line[0].isspace() and not is_next_header

    def _is_name(self, word: str) -> bool:
        return word in self.row_types or word in self.draft.columns

    def _read_content(self, line: str, words: list[str]) -> None:
        keyword = words[0].upper()
        if self._is_header(keyword, len(words)):
            self._start_section(keyword, words[1:])
        elif self.section not in self.readers or (
            len(words) == 1 and self.section not in _OBJECTIVE_SECTIONS
        ):
            raise ParseError(f"{quote(words[0])} is an unknown section or an incomplete line")
        else:
            by_position = self.fixed and len(words) > 1
            self.readers[self.section](fixed_fields(line, self.section) if by_position else words)

    def _is_header(self, keyword: str, word_count: int) -> bool:
        """Go by the words: free-format files do not all keep to the rule on indentation."""
        if keyword == "NAME":
            return not self.row_types
        if word_count == 1:
            return keyword in self.readers or keyword == "ENDATA"
        return keyword == "CSECTION" or (word_count == 2 and keyword in _HEADERS_WITH_ARGUMENT)

    def _start_section(self, section: str, arguments: list[str]) -> None:
        if section == "QSECTION" and arguments not in ([], [self.objective]):
            raise quadratic_refusal("its terms belong in QCMATRIX, and not in QSECTION")
        if section == "QCMATRIX":
            self._start_quadratic_row(" ".join(arguments))
        if section in self.sections_seen:
            raise ParseError(f"a second {section} section")
        if section in _QUADRATIC_SECTIONS and self.quadratic.entries:
            raise ParseError("a second section for the quadratic objective")
        if self.section == "OBJSENSE" and self.sense is None:
            raise ParseError("OBJSENSE is not followed by MIN or MAX")
        self.section = section
        self.sections_seen.add(section)
        if arguments and section in _OBJECTIVE_SECTIONS:
            self.readers[section](arguments)

    def _start_quadratic_row(self, name: str) -> None:
        if name not in self.rows:
            raise ParseError(f"expected an L, G or E row after QCMATRIX, found {quote(name)}")
        self.row_hessian = self.draft.row_hessian(self.rows[name], self.line)

    def _unsupported_entry(self, fields: list[str]) -> None:
        raise ParseError(f"{_UNSUPPORTED_SECTIONS[self.section]} are not supported")

    def _objective_sense(self, fields: list[str]) -> None:
        word = " ".join(fields)
        if word.upper() not in _SENSES or self.sense:
            raise ParseError(f"expected a single MIN or MAX after OBJSENSE, found {quote(word)}")
        self.sense = self.draft.sense = _SENSES[word.upper()]

    def _objective_name(self, fields: list[str]) -> None:
        if self.objective is not None or self.row_types:
            raise ParseError("OBJNAME must give a single name, before the ROWS section")
        self.objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        expect_fields(fields, (2,), "a row type and a name")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "L", "G", "E"):
            raise ParseError(f"unknown row type {quote(fields[0])}")
        if name in self.row_types:
            raise ParseError(f"row {quote(name)} is declared twice")
        self.row_types[name] = kind
        if kind != "N":
            self.rows[name] = len(self.rows)
        elif self.objective is None:
            self.objective = name

    def _column(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].upper() == "'MARKER'":
            self.marked_columns.read_marker(fields[2])
            return
        expect_fields(fields, (3, 5), "a column and one or two pairs of a row and a value")
        self.marked_columns.add(fields[0], self.line)
        self._coefficient(*fields[:3])
        if len(fields) == 5:
            self._coefficient(fields[0], fields[3], fields[4])

    def _coefficient(self, name: str, row: str, text: str) -> None:
        self._require_row(row)
        column, value = self.draft.column(name), parse_coefficient(text)
        # Even an equal repeat is ambiguous: some solvers add it and others drop it.
        if (row, column) in self.coefficients_seen:
            raise ParseError(f"duplicate entry for column {quote(name)} in row {quote(row)}")
        self.coefficients_seen.add((row, column))
        if row in self.rows:
            self.draft.matrix.add(self.rows[row], column, value)
        elif row == self.objective:
            self.draft.costs[column] = value

    def _row_value(self, fields: list[str]) -> None:
        if len(fields) % 2 == 0 and not self.fixed:
            fields = ["", *fields]
        expect_fields(fields, (3, 5), "a set name and one or two pairs of a row and a value")
        for row, text in zip(fields[1::2], fields[2::2], strict=True):
            self._require_row(row)
            if self.section == "RANGES" and row == self.objective:
                raise ParseError(f"the objective row {quote(row)} cannot have a range")
            self._require_single_set(fields[0])
            value = parse_coefficient(text) if row == self.objective else parse_limit(text)
            if self.row_values[self.section].setdefault(row, value) != value:
                raise ParseError(f"conflicting {self.section} entries for row {quote(row)}")
            self.row_lines[row] = self.line

    def _bound(self, fields: list[str]) -> None:
        if (bound := BOUND_TYPES.get(fields[0].upper())) is None:
            raise ParseError(f"unknown bound type {quote(fields[0])}")
        if not self.fixed and self._lacks_set_name(fields, bound.needs_value):
            fields = [fields[0], "", *fields[1:]]
        if len(fields) == 3 and bound.kind in ("semicontinuous", "semiinteger"):
            raise ParseError(f"{fields[0]} needs the upper bound as its value; 1e30 means none")
        counts = (4,) if bound.needs_value else (3, 4)
        expect_fields(fields, counts, "a type, a set, a column and a value")
        self.late_columns.add_bounded(fields[2], self.line)
        self._require_single_set(fields[1])
        given = parse_limit(fields[3]) if len(fields) == 4 else math.nan
        bound.apply(self.draft.domains, fields[2], given, self.line)

    def _lacks_set_name(self, fields: list[str], needs_value: bool) -> bool:
        if len(fields) != 3:
            return len(fields) < 3
        if "BOUNDS" in self.set_names:
            return not self.set_names["BOUNDS"]
        # "FR x 0" has a value that is not needed, and "UP set x" lacks one that is.
        is_column = [field in self.draft.columns for field in fields[1:]]
        if not any(is_column):
            return needs_value or fields[2][0] in "+-.0123456789"
        return is_column[0] and (needs_value or not is_column[1])

    def _quadratic_entry(self, fields: list[str]) -> None:
        products = self.row_products if self.section == "QCMATRIX" else self.quadratic
        products.read(fields, self.section, self.line)

    def _require_row(self, name: str) -> None:
        if name not in self.row_types:
            raise ParseError(f"unknown row {quote(name)}")

    def _require_single_set(self, name: str) -> None:
        """Some solvers merge several sets and others keep the first."""
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            raise ParseError(f"a second {self.section} set {quote(name)} after {quote(first)}")

    def _finish_rows(self) -> None:
        if self.objective is not None and self.row_types.get(self.objective) != "N":
            raise ParseError(f"OBJNAME names {quote(self.objective)}, which is not an N row")
        sides, ranges = self.row_values["RHS"], self.row_values["RANGES"]
        for row in self.rows:
            limits = _row_limits(self.row_types[row], sides.get(row, 0.0), ranges.get(row))
            self.draft.add_row(*limits, self.row_lines.get(row, 0), row)
        if self.objective in sides:
            self.draft.offset -= sides[self.objective]


def _row_limits(kind: str, side: float, width: float | None) -> tuple[float, float]:
    if width is None:
        return (-math.inf if kind == "L" else side, math.inf if kind == "G" else side)
    if kind == "L" or (kind == "E" and width < 0):
        return side - abs(width), side
    return side, side + abs(width)
