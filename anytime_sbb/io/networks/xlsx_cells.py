"""The cells of an .xlsx file, at a cost that goes by what it holds and not by where.

openpyxl's own reader builds an object for every style and every gap between cells, which takes
minutes on a bloated workbook. Only its knowledge of dates is used here.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from typing import Any

from anytime_sbb.io.networks.xml_tree import scan_xml
from anytime_sbb.io.syntax import ParseError

MAX_UNPACKED_BYTES = 2**30
MAX_STRING_TAGS = 20_000_000
MAX_OTHER_TAGS = 3_000_000

NO_RESULT, ZERO_RESULT = object(), object()
"""A formula without a stored result, and one whose stored 0 may be a placeholder."""

_BLOCK = 2**16
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_RANGE = re.compile(r"([A-Z]+)([0-9]+):[A-Z]+([0-9]+)")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,100}")


class Workbook:
    """`sheets` maps the title of each visible sheet to its part. Raises ParseError at a limit."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ParseError("content larger than the limit of 1 GiB")
        self._archive = archive
        main = dict(self._relations("").values())["officeDocument"]
        relations = self._relations(main)
        self._parts = dict(relations.values())
        self.sheets: dict[str, str] = {}
        self.is_stale, self._epoch = False, WINDOWS_EPOCH
        for tag, given in self._elements(main, "sheet", "calcPr", "workbookPr"):
            if tag == "calcPr":
                is_asked = given.get("fullCalcOnLoad") in _TRUE
                self.is_stale = is_asked or given.get("calcOnSave") in _FALSE
            elif given.get("date1904") in _TRUE:
                self._epoch = MAC_EPOCH
            elif tag == "sheet" and given.get("state", "visible") == "visible":
                key = next((value for name, value in given.items() if name.endswith(":id")), "")
                kind, part = relations.get(key, ("", ""))
                if kind == "worksheet":
                    self.sheets[given["name"]] = part
        self._strings = _Strings()
        self._string_scan = self._scan_strings()

    def blocks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(part) as source:
            yield from iter(partial(source.read, _BLOCK), b"")

    def _limited_blocks(self, part: str, limit: int) -> Iterator[bytes]:
        """Counting the tags takes a small part of the time to parse them."""
        if sum(block.count(b"<") for block in self.blocks(part)) > limit:
            remedy = "copy the table's values into a new workbook, or save it as CSV"
            raise ParseError(f"its part {part} has more than the limit of {limit:,} tags; {remedy}")
        return self.blocks(part)

    def _elements(self, part: str, *tags: str) -> list[tuple[str, dict[str, str]]]:
        found = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            if (tag := tag.rpartition(":")[2]) in tags:
                found.append((tag, attributes))

        for _ in scan_xml(self._limited_blocks(part, MAX_OTHER_TAGS), start):
            pass
        return found

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listed = self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        return {
            given["Id"]: (
                posixpath.basename(given["Type"]),
                posixpath.normpath(posixpath.join(folder, given["Target"])).lstrip("/"),
            )
            for _, given in listed
        }

    def _scan_strings(self) -> Iterator[bool]:
        blocks = self._limited_blocks(self._parts["sharedStrings"], MAX_STRING_TAGS)
        yield from scan_xml(blocks, self._strings.start, self._strings.end, self._strings.text)

    def shared_string(self, index: int) -> str:
        """Only as many are parsed as the cells ask for."""
        while index >= len(self._strings.found) and next(self._string_scan, False):
            pass
        return self._strings.found[index]

    @cached_property
    def _date_styles(self) -> dict[int, bool]:
        """For each style that shows a number as a date, whether that is a duration."""
        from openpyxl.styles.numbers import builtin_format_code, is_date_format, is_timedelta_format

        if self._parts.get("styles") not in self._archive.namelist():
            return {}
        codes: dict[int, str] = {}
        formats: list[int] = []
        section = ""
        tags = "numFmts", "cellStyleXfs", "cellXfs", "dxfs", "numFmt", "xf"
        for tag, given in self._elements(self._parts["styles"], *tags):
            if tag not in ("numFmt", "xf"):
                section = tag
            elif section == "numFmts":
                codes[int(given["numFmtId"])] = given["formatCode"]
            elif section == "cellXfs":
                formats.append(int(given.get("numFmtId", 0)))
        used = {k: codes.get(k) or builtin_format_code(k) for k in set(formats)}
        dates = {k: is_timedelta_format(code) for k, code in used.items() if is_date_format(code)}
        return {style: dates[k] for style, k in enumerate(formats) if k in dates}

    def number(self, text: str, style: int) -> Any:
        """A date stays one, since a spreadsheet readily makes it from a mistyped number."""
        value = int(text) if _WHOLE_NUMBER.fullmatch(text) else float(text)
        if style not in self._date_styles:
            return value
        from openpyxl.utils.datetime import from_excel

        try:
            return from_excel(value, self._epoch, timedelta=self._date_styles[style])
        except (OverflowError, ValueError):
            return "#VALUE!"


class _Strings:
    """Joins the runs of each text, without the phonetic guide that Japanese Excel adds."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self._pieces: list[str] = []
        self._is_text = self._is_guide = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._is_guide |= tag == "rPh"
        self._is_text = tag in ("t", "v") and not self._is_guide

    def text(self, piece: str) -> None:
        if self._is_text:
            self._pieces.append(piece)

    def end(self, tag: str) -> None:
        self._is_text = False
        if (tag := tag.rpartition(":")[2]) == "rPh":
            self._is_guide = False
        elif tag == "si":
            self.found.append(self.take().replace("_x005F_", "_"))

    def take(self) -> str:
        text, self._pieces = "".join(self._pieces), []
        return text


class Sheet:
    """What follows is complete once `rows` is exhausted.

    `merged` has the last row of each merged cell, by its row and column.
    `is_computed` tells whether some formula has a result that is no placeholder.
    """

    def __init__(self, book: Workbook, title: str) -> None:
        self._book, self._part = book, book.sheets[title]
        self.merged: dict[tuple[int, int], int] = {}
        self.is_computed = self._has_formula = False
        self._texts = _Strings()
        self._ready: list[tuple[int, dict[int, Any]]] = []
        self._line, self._column = 0, -1
        self._cells: dict[int, Any] = {}
        self._attributes: dict[str, str] = {}

    def rows(self) -> Iterator[tuple[int, dict[int, Any]]]:
        """The number of each row that holds something, and its values by column, from 0."""
        for _ in scan_xml(self._book.blocks(self._part), self._start, self._end, self._texts.text):
            ready, self._ready = self._ready, []
            yield from ready

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if (tag := tag.rpartition(":")[2]) == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_of(letters) if letters else self._column + 1
            self._attributes, self._has_formula = attributes, False
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":
            self._line = int(float(attributes.get("r", self._line + 1)))
            self._column, self._cells = -1, {}
        elif tag == "mergeCell" and (ends := _RANGE.fullmatch(attributes["ref"])):
            self.merged[int(ends[2]), _column_of(ends[1])] = int(ends[3])
        else:
            self._texts.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if (tag := tag.rpartition(":")[2]) == "c":
            if (value := self._value(self._texts.take())) != "":
                self._cells[self._column] = value
        elif tag != "row":
            self._texts.end(tag)
        elif self._cells:
            self._ready.append((self._line, self._cells))

    def _value(self, text: str) -> Any:
        kind = self._attributes.get("t", "n")
        if self._has_formula:
            if kind == "n" and not text:
                return NO_RESULT
            if kind == "n" and self._book.is_stale and float(text) == 0:
                return ZERO_RESULT
            self.is_computed |= bool(text)
        if not text:
            return ""
        if kind == "n":
            return self._book.number(text, int(self._attributes.get("s") or 0))
        if kind == "s":
            return self._book.shared_string(int(text))
        return text in _TRUE if kind == "b" else text


@lru_cache(maxsize=2**14)
def _column_of(letters: str) -> int:
    """A is 0, and AA is 26."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no valid reference")
    return sum((int(c, 36) - 9) * 26**k for k, c in enumerate(reversed(letters))) - 1
