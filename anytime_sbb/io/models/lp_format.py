"""The parser of the CPLEX LP format."""

import math
import re
from functools import cached_property
from typing import get_args

from anytime_sbb.io.models.draft import Draft, Entries
from anytime_sbb.io.models.lp_tokens import END_OF_FILE, LABEL, NAME, SECTION, Tokens
from anytime_sbb.io.models.model_lines import refuse_if_unfinished
from anytime_sbb.io.models.variable_domains import Kind, Side
from anytime_sbb.io.syntax import ParseError, parse_coefficient, parse_limit, quote

# The sides of x that "x RELATION value" limits.
_RELATIONS: dict[str, tuple[Side, ...]] = {
    **dict.fromkeys(("<", "<=", "=<"), ("upper",)),
    **dict.fromkeys((">", ">=", "=>"), ("lower",)),
    **dict.fromkeys(("=", "=="), ("lower", "upper")),
}
_OPPOSITE: dict[Side, Side] = {"lower": "upper", "upper": "lower"}
_SIGNS = {"+": 1.0, "-": -1.0}
_NUMBER_WORDS = ("inf", "infinity", "nan")
_KINDS: dict[str, Kind] = {kind: kind for kind in get_args(Kind)}
# HiGHS writes these sections one after another, and indents the names but not the keywords.
_HIGHS_ORDER = {("bin", "gen"), ("gen", "semi")}
_DIVISION_OR_PUNCTUATION = re.compile(r"(?:/[0-9.]*+|[,;])$")

_Limits = dict[Side, float]


def parse_lp(text: str) -> Draft:
    """Parse the text of an LP file, or raise ParseError."""
    refuse_if_unfinished(text, "End", lambda line: line.partition("\\")[0], _parse)
    return _parse(text)


def _parse(text: str) -> Draft:
    tokens = Tokens(text)
    try:
        return _Parser(tokens).parse()
    except ParseError as error:
        error.line = error.line or tokens.line
        raise


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.draft = Draft()

    def parse(self) -> Draft:
        self._objective()
        while (section := self.tokens.current.removeprefix(SECTION)) != "end":
            keyword = self.tokens.keyword
            self.tokens.take()
            if section in ("min", "max"):
                raise ParseError("a second objective is not supported")
            if section in _KINDS:
                self._declarations(_KINDS[section], keyword)
            else:
                self._section(section)
        self.tokens.take()
        if self.tokens.current != END_OF_FILE:
            raise self.tokens.unexpected("nothing after 'End'")
        return self.draft

    def _section(self, section: str) -> None:
        while self.tokens.current[0] != SECTION:
            if section == "rows":
                self._row()
            elif section == "bounds":
                self._bound()
            else:
                self.tokens.take()
                raise ParseError("SOS constraints are not supported")

    def _declarations(self, kind: Kind, keyword: str) -> None:
        tokens = self.tokens
        while tokens.current[0] != SECTION:
            self.draft.domains.declare(self._name(), kind, tokens.line)
        # In a list of names, nothing tells the two apart. A false 'End' shows by what follows it.
        is_sure = tokens.current == SECTION + "end" or (keyword, tokens.keyword) in _HIGHS_ORDER
        if (word := tokens.keyword.strip()) in self.draft.columns and not is_sure:
            tokens.take()
            raise ParseError(f"{quote(word)} could be a section or a variable; rename the variable")

    def _objective(self) -> None:
        tokens = self.tokens
        if tokens.skip(SECTION + "max"):
            self.draft.sense = "max"
        elif not tokens.skip(SECTION + "min"):
            raise tokens.unexpected("'Minimize' or 'Maximize' (the CPLEX LP format)")
        self._label()
        self.draft.costs, self.draft.offset = self._expression(in_objective=True)
        if tokens.current[0] != SECTION:
            raise tokens.unexpected("'+', '-' or a known section such as 'Subject To'")

    def _row(self) -> None:
        label = self._label()
        limits = self._leading_limits()
        first_line = self.tokens.line
        terms, constant = self._expression(in_objective=False)
        # "2 <= x" followed by the line "- y <= 5" could be one row or two.
        if limits and not label and self.tokens.line != first_line:
            raise ParseError("a row that opens with its limit and spans lines needs a label")
        if self.tokens.current in _RELATIONS or not limits:
            self._add_trailing_limits(limits)
        self._end_statement()
        lower, upper = limits.get("lower", -math.inf), limits.get("upper", math.inf)
        row = self.draft.add_row(lower - constant, upper - constant, self.tokens.line, label)
        for column, value in terms.items():
            self.draft.matrix.add(row, column, value)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.lower(): name for name in self.draft.columns}

    def _bound(self) -> None:
        limits = self._leading_limits()
        name = self._name()
        # Writers list unused variables here, so only a likely slip is refused.
        if name not in self.draft.columns and name.lower() in self._spellings:
            used = self._spellings[name.lower()]
            raise ParseError(f"unknown variable {quote(name)}; the model has {quote(used)}")
        self.draft.add_bounded(name, self.tokens.line)
        if not limits and self.tokens.current.lower() == "free":
            self.tokens.take()
            limits = {"lower": -math.inf}
            # An upper bound may follow "free". One that came before conflicts with it.
            if self.draft.domains.has_bound(name, "upper"):
                limits["upper"] = math.inf
        elif self.tokens.current in _RELATIONS or not limits:
            self._add_trailing_limits(limits)
        self._end_statement()
        for side, value in limits.items():
            self.draft.domains.set_bound(name, side, value, self.tokens.line)

    def _leading_limits(self) -> _Limits:
        """Take the "2 <=" of "2 <= x + y <= 5", or nothing if the statement opens otherwise."""
        tokens = self.tokens
        start = tokens.position
        value = self._limit()
        if value is not None and tokens.current in _RELATIONS:
            sides = _RELATIONS[tokens.take()]
            after_relation = tokens.position
            # "0 <= 5" is a whole row, one without variables.
            if self._limit() is None or not tokens.at_line_start:
                tokens.rewind(after_relation)
                return {_OPPOSITE[side]: value for side in sides}
        tokens.rewind(start)
        return {}

    def _add_trailing_limits(self, limits: _Limits) -> None:
        tokens = self.tokens
        if tokens.current not in _RELATIONS:
            if tokens.at_line_start and tokens.current != END_OF_FILE:
                raise ParseError("expected '<=', '>=' or '=' (or this is an unknown section)")
            raise tokens.unexpected("'+', '-', '<=', '>=' or '='")
        sides = _RELATIONS[tokens.take()]
        if any(side in limits for side in sides):
            raise ParseError("the two relations of a range must both be '<=' or both be '>='")
        value = self._limit()
        if value is None:
            raise tokens.unexpected("a number on the right side")
        limits.update(dict.fromkeys(sides, value))

    def _end_statement(self) -> None:
        """Keep the "y" of "x <= 2 y" from being taken as the start of the next statement."""
        tokens = self.tokens
        if tokens.current == "->":
            raise ParseError("indicator constraints are not supported")
        if not tokens.at_line_start and tokens.current[0] not in (LABEL, SECTION):
            raise tokens.unexpected("the end of the line (the right side is a single number)")

    def _expression(self, in_objective: bool) -> tuple[dict[int, float], float]:
        """Take a sum, and return its linear terms by column and its constant."""
        tokens = self.tokens
        terms: dict[int, float] = {}
        constant = 0.0
        more = tokens.current not in _RELATIONS and tokens.current[0] != SECTION
        while more:
            factor = self._sign()
            has_number = _is_number(tokens.current)
            if has_number:
                factor *= parse_coefficient(tokens.take())
            if has_number and not (tokens.skip("*") or self._at_name()):
                constant += factor
            elif not has_number and tokens.skip("["):
                (self._objective_bracket if in_objective else self._row_bracket)(factor)
            else:
                column = self.draft.column(self._name())
                terms[column] = terms.get(column, 0.0) + factor
            more = tokens.current in _SIGNS
        if tokens.current in ("*", "^"):
            raise ParseError("a quadratic term must stand within '[ ... ] / 2' in the objective")
        return terms, constant

    def _objective_bracket(self, sign: float) -> None:
        self._quadratic_part(self.draft.hessian, sign / 2)
        # Without the divisor some solvers halve the terms and others do not.
        if not (self.tokens.skip("/") and self._skip_two()):
            raise ParseError("the quadratic part of the objective must end with '] / 2'")

    def _row_bracket(self, sign: float) -> None:
        self._quadratic_part(self.draft.row_hessian(self.draft.row_count, self.tokens.line), sign)
        if self.tokens.current == "/":
            raise ParseError("quadratic constraints have no divisor after ']'")

    def _quadratic_part(self, hessian: Entries, scale: float) -> None:
        tokens = self.tokens
        while not tokens.skip("]"):
            self._quadratic_term(hessian, scale)
            if tokens.current != "]" and tokens.current not in _SIGNS:
                raise tokens.unexpected("'+', '-' or ']'")

    def _quadratic_term(self, hessian: Entries, scale: float) -> None:
        tokens = self.tokens
        factor = scale * self._sign()
        if _is_number(tokens.current):
            factor *= parse_coefficient(tokens.take())
            tokens.skip("*")
        first = second = self.draft.column(self._name())
        if tokens.skip("*"):
            second = self.draft.column(self._name())
        elif not (tokens.skip("^") and self._skip_two()):
            raise tokens.unexpected("a square 'x ^ 2' or a product 'x * y' within the brackets")
        hessian.add_product(first, second, factor)

    def _skip_two(self) -> bool:
        token = self.tokens.current
        return _is_number(token) and parse_limit(token) == 2 and self.tokens.skip(token)

    def _label(self) -> str:
        """Take the label that follows, if any."""
        token = self.tokens.current
        return token[1:] if token[0] == LABEL and self.tokens.skip(token) else ""

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.current in _SIGNS:
            sign *= _SIGNS[self.tokens.take()]
        return sign

    def _limit(self) -> float | None:
        """Take any signs, then a number or an infinity if one follows."""
        sign = self._sign()
        token = self.tokens.current
        if _is_number(token) or token.lower() in _NUMBER_WORDS:
            return sign * parse_limit(self.tokens.take())
        return None

    def _at_name(self) -> bool:
        token = self.tokens.current
        return token in self.draft.columns or NAME.fullmatch(token) is not None

    def _name(self) -> str:
        if not self._at_name():
            raise self.tokens.unexpected("a variable")
        name = self.tokens.take()
        if name not in self.draft.columns:
            _check_new_name(name)
        return name


def _is_number(token: str) -> bool:
    return token[0] in "0123456789."


def _check_new_name(name: str) -> None:
    """Refuse a name that was more likely meant as a number or a formula, such as x/2."""
    if name.lower() in _NUMBER_WORDS:
        raise ParseError(f"{quote(name)} is neither a finite number nor a valid name")
    if name.count("(") != name.count(")") or _DIVISION_OR_PUNCTUATION.search(name):
        reason = "the format has no parentheses, division or separators"
        raise ParseError(f"{quote(name)} is not a valid name, and {reason}")
