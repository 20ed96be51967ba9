"""Splitting the text of an LP file into tokens that remember their line."""

import re
from bisect import bisect_right

from anytime_sbb.io.syntax import ParseError, quote

# A token's first character tells its kind. Neither of these two can begin a name.
LABEL = ":"
SECTION = "\\"
END_OF_FILE = SECTION

_SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to(?:\s*:)?|such\s+that(?:\s*:)?|s\.t\.?|st\.?",
    "bounds": r"bounds?",
    "unsupported": r"gen(?:eral)?\s+cons(?:traints?|trs?)?|lazy\s+constraints|user\s+cuts|pwlobj",
    "integer": r"generals?|gen|integers?|int",
    "binary": r"binary|binaries|bin",
    "semicontinuous": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
# What follows a word tells a keyword from a variable or a row that has the same name.
_KEYWORD = re.compile(
    r"\s*+(?:{})(?!\S)(?!\s*+(?:[:<>=*^]|free\s*$))".format(
        "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items())
    ),
    re.IGNORECASE,
)
_BOUNDS_WITH_COLON = re.compile(r"\s*+bounds\s*+:\s*+", re.IGNORECASE)

# Typographic dashes, powers and operators stay out of names, so that they cannot hide in one.
_NAME_CHARACTER = r"[^\s\x00-\x1f+\-*^<>=:\[\]\\\xb2\xb3\xb7\xd7\u200b-\u2015\u2200-\u22ff\ufeff]"
_SUBSCRIPT = r"\[[^\s\[\]*^]*+\]"
NAME = re.compile(rf"(?![0-9.,;/()]){_NAME_CHARACTER}++(?:{_SUBSCRIPT}{_NAME_CHARACTER}*+)*+")
# A number takes in its commas, so that the message can show all of it.
_NUMBER = r"(?:[0-9]++\.?|\.[0-9])[0-9]*+(?:,[0-9.]++)*+(?:[eE][+-]?[0-9]++)?"
_TOKEN = re.compile(rf"->|[+-]|{_NUMBER}|{NAME.pattern}|[<>=]=|=[<>]|\S")


class Tokens:
    """A cursor over the tokens of an LP file; `current` is the next one to be taken."""

    def __init__(self, text: str) -> None:
        self._tokens: list[str] = []
        self._line_starts: list[int] = []
        self._sections_seen: set[str] = set()
        for line in text.rstrip().replace("\u2212", "-").split("\n"):
            self._line_starts.append(len(self._tokens))
            self._add_line(line.partition("\\")[0])
        self._tokens.append(END_OF_FILE)
        self.position = 0
        self.current = self._tokens[0]

    @property
    def line(self) -> int:
        """The line of the last token taken."""
        return bisect_right(self._line_starts, max(self.position - 1, 0))

    @property
    def at_line_start(self) -> bool:
        """Whether the current token is the first on its line."""
        return bisect_right(self._line_starts, self.position) > self.line

    def take(self) -> str:
        """Return the current token and move on."""
        token = self.current
        if token == END_OF_FILE:
            raise ParseError("the file ends without 'End'; it may be truncated")
        self.position += 1
        self.current = self._tokens[self.position]
        return token

    def skip(self, token: str) -> bool:
        """Take the current token if it is `token`, and tell whether it was."""
        return self.current == token and bool(self.take())

    def rewind(self, position: int) -> None:
        """Go back to an earlier `position`."""
        self.position = position
        self.current = self._tokens[position]

    def unexpected(self, expected: str) -> ParseError:
        """Take the current token and return the error that it is not what was `expected`."""
        token = self.take()
        if token[0] == SECTION:
            found = "a section keyword"
        elif token[0] == LABEL:
            found = f"the label {quote(token[1:])}"
        else:
            found = quote(token)
        return ParseError(f"expected {expected}, found {found}")

    def _add_line(self, line: str) -> None:
        if _BOUNDS_WITH_COLON.fullmatch(line):
            cause = "'Bounds:' could be a section or a row; remove the colon or rename the row"
            raise ParseError(cause, len(self._line_starts))
        *labelled_parts, rest = self._after_keyword(line).split(":")
        for part in labelled_parts:
            *before, label = part.rsplit(None, 1) or [""]
            self._tokens += _TOKEN.findall("".join(before))
            self._tokens.append(LABEL + label)
        self._tokens += _TOKEN.findall(rest)

    def _after_keyword(self, line: str) -> str:
        """Add the section keyword that opens the line, if any, and return the remainder."""
        match = _KEYWORD.match(line)
        if not match or not match.lastgroup:
            return line
        kind, rest = match.lastgroup, line[match.end() :]
        if rest.strip() and not self._may_share_a_line(kind, rest):
            return line
        if kind == "unsupported":
            cause = f"the section {quote(match[kind])} is not supported"
            raise ParseError(cause, len(self._line_starts))
        self._sections_seen.add(kind)
        self._tokens.append(SECTION + kind)
        return rest

    def _may_share_a_line(self, kind: str, rest: str) -> bool:
        if kind in ("min", "max"):
            return not self._sections_seen
        if kind in ("rows", "bounds"):
            return kind not in self._sections_seen
        return rest.lstrip()[0] not in "+-"
