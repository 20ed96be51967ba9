"""The columns of an MPS file: those that COLUMNS lists, and those that it leaves out."""

from anytime_sbb.io.models.draft import Draft
from anytime_sbb.io.syntax import ParseError, quote


class MarkedColumns:
    """The columns in COLUMNS, which are integers between the markers INTORG and INTEND."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._is_within_markers = False
        self._integers: dict[str, int] = {}

    def read_marker(self, marker: str) -> None:
        """Take note of the last field of a MARKER line."""
        if marker.upper() not in ("'INTORG'", "'INTEND'"):
            raise ParseError(f"the marker {quote(marker)} is not supported")
        self._is_within_markers = marker.upper() == "'INTORG'"

    def add(self, name: str, line: int) -> None:
        """Take note of the name that opens a line."""
        if name in self._draft.columns and (name in self._integers) != self._is_within_markers:
            raise ParseError(f"column {quote(name)} is both within and outside the integer markers")
        self._draft.column(name)
        if self._is_within_markers:
            self._integers[name] = line

    def declare_all(self) -> None:
        """Call this after BOUNDS: by convention, an integer that has no line there is binary."""
        domains = self._draft.domains
        for name, line in self._integers.items():
            is_bounded = domains.has_bound(name, "lower") or domains.has_bound(name, "upper")
            domains.declare(name, "integer" if is_bounded else "binary", line)


class LateColumns:
    """HiGHS leaves out a column that is only quadratic, and OR-Tools one that is unused."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._spellings: dict[str, str] = {}

    def add_bounded(self, name: str, line: int) -> None:
        """Take note of a name in BOUNDS."""
        if name not in self._draft.columns:
            self._check_spelling(name)
            self._draft.add_bounded(name, line)

    def add_quadratic(self, name: str) -> None:
        """Take note of a name in a quadratic term."""
        if name not in self._draft.columns:
            self._check_spelling(name)
        self._draft.column(name)

    def _check_spelling(self, name: str) -> None:
        if not self._spellings:
            self._spellings = {known.lower(): known for known in self._draft.columns}
        known = self._spellings.setdefault(name.lower(), name)
        if known != name:
            raise ParseError(f"unknown column {quote(name)}; the model has {quote(known)}")
