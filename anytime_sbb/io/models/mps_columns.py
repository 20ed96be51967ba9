"""The columns of an MPS file that its COLUMNS section leaves out."""

from anytime_sbb.io.models.draft import Draft
from anytime_sbb.io.syntax import ParseError, quote


class LateColumns:
    """Tells a variable that is only quadratic, which HiGHS does not declare, from a misspelling."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._spellings: dict[str, str] = {}
        self._only_bounded: dict[str, int] = {}

    def add_bounded(self, name: str, line: int) -> None:
        """Take note of a name in BOUNDS."""
        if name not in self._draft.columns:
            self._add(name)
            self._only_bounded[name] = line

    def add_quadratic(self, name: str) -> None:
        """Take note of a name in a quadratic term."""
        if name not in self._draft.columns:
            self._add(name)
        self._only_bounded.pop(name, None)

    def check_all_used(self) -> None:
        """Refuse a name that has a bound and nothing else: the bound was meant for another."""
        for name, line in self._only_bounded.items():
            cause = f"unknown column {quote(name)}: it is in neither COLUMNS nor a quadratic term"
            raise ParseError(cause, line)

    def _add(self, name: str) -> None:
        if not self._spellings:
            self._spellings = {known.lower(): known for known in self._draft.columns}
        known = self._spellings.setdefault(name.lower(), name)
        if known != name:
            raise ParseError(f"unknown column {quote(name)}; the model has {quote(known)}")
        self._draft.column(name)
