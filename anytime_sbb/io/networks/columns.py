"""Decides what each column of a table means, from its header and from what the user has said."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from anytime_sbb.io.networks.spelling import CONSERVED, mentioned, misspelt, neutral_amount
from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.errors import ModelError


class Schema(NamedTuple):
    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


_COSTS = ("weight", "fixed", "coefficient", "exponent")
ARCS = Schema("arcs", ("source", "target"), ("capacity", "lower", *_COSTS))
NODES = Schema("nodes", ("node",), ("demand", "supply", "penalty", "capacity", *_COSTS, "x", "y"))
COMMODITIES = Schema("commodities", ("source", "target", "amount"), ())
TIERS = Schema(
    "tiers", (), ("tiers", "least", "size", "price", "unit_price", "coefficient", "exponent")
)
NOTE = "note"

# These count only beside a table of tiers, and are any other column without one.
_FOR_TIERS = {"arcs": ("tiers", "scale"), "nodes": ("tiers",)}

_ALL = tuple(dict.fromkeys(ARCS.columns + NODES.columns + COMMODITIES.columns))
_ALIASES = {
    "source": "from fromnode sourcenode origin start startnode tail src u node1",
    "target": "to tonode targetnode destination end endnode head dst dest v node2",
    "node": "nodeid id name nodename label",
    "amount": "demand quantity volume traffic",
    "x": "lon lng longitude easting",
    "y": "lat latitude northing",
    "tiers": "catalogue catalog pricelist",
    "scale": "length",
    "least": "from min minimum lower",
    "size": "upto to max maximum capacity limit",
    "price": "fixed",
    "unit_price": "unitprice priceperunit perunit weight",
}
_RESERVED = {*_ALL, "cost", "flow", "backflow", "paid", "supplied", "unmet", "pos"}


class Header(NamedTuple):
    """Our name for each column that counts, the name of each that is carried along, and doubts."""

    ours: dict[int, str]
    carried: dict[int, str]
    constants: dict[str, float]
    doubts: list[str]


class Naming:
    """`given` maps our name to the user's, or to a number for all rows. `NOTE` lists bystanders.

    `met` collects the title of each table with each of our columns that it has.
    """

    def __init__(self, given: Mapping[str, Any] | None = None, *, has_tiers: bool = False) -> None:
        if not isinstance(given, Mapping | None):
            raise ModelError(f"columns must map our names to the table's, unlike {given!r}")
        self._given = dict(given or {})
        notes = self._given.pop(NOTE, [])
        self._notes = {_key(name): name for name in ([notes] if isinstance(notes, str) else notes)}
        self._has_tiers, self.met = has_tiers, set[tuple[str, str]]()
        known = dict.fromkeys(_ALL + (*TIERS.columns, "scale") * has_tiers)
        if unknown := [name for name in self._given if name not in known]:
            raise ModelError(f"{unknown[0]!r} is none of our columns: {', '.join(known)} or {NOTE}")
        self._unused = [*self._given.items(), *((NOTE, name) for name in self._notes.values())]

    def _widened(self, schema: Schema) -> Schema:
        more = _FOR_TIERS.get(schema.title, ()) * self._has_tiers
        return schema._replace(optional=schema.optional + more)

    def places(self, header: Sequence[str], schema: Schema) -> dict[str, int]:
        """Where each of our columns stands: as the user says, or by its name or a common one."""
        schema = self._widened(schema)
        keys = [None if _key(name) in self._notes else _key(name) for name in header]
        plain = [key and re.sub(r"[\s_-]", "", key) for key in keys]
        stated = [(ours, _key(self._given[ours])) for ours in schema.columns if ours in self._given]
        aliases = [(ours, a) for ours in schema.columns for a in _ALIASES.get(ours, "").split()]
        found: dict[str, int] = {}
        for pairs, names in (
            (stated, keys),
            ([(c, c) for c in schema.columns], keys),
            (aliases, plain),
        ):
            for ours, name in pairs:
                if ours not in found and name in names and names.index(name) not in found.values():
                    found[ours] = names.index(name)
        return found

    def score(self, header: Sequence[str], schema: Schema) -> tuple[int, int]:
        found = self.places(header, schema)
        return len(found.keys() & schema.required), len(found)

    def resolve(self, header: Sequence[str], schema: Schema, line: int) -> Header:
        found, keys = self.places(header, schema), [_key(name) for name in header]
        schema = self._widened(schema)
        if missing := [name for name in schema.required if name not in found]:
            raise ParseError(
                f"no column {missing[0]!r} in {quote(', '.join(header))}; the header must name "
                f"{' and '.join(schema.required)}, or say which it is with {_flag(missing[0], 'NAME')}",
                line,
            )
        constants = {
            ours: float(value)
            for ours, value in self._unused
            if isinstance(value, numbers.Real) and ours in schema.optional and ours not in found
        }
        met = {(ours, keys[k]) for ours, k in found.items()} | {(NOTE, key) for key in keys}
        self._unused = [
            (ours, theirs)
            for ours, theirs in self._unused
            if (ours, _key(theirs)) not in met and ours not in constants
        ]
        self.met |= {(schema.title, ours) for ours in (*found, *constants)}
        reserved = _RESERVED | ({"size"} if self._has_tiers else set())
        result = Header({k: ours for ours, k in found.items()}, {}, constants, [])
        absent = [name for name in schema.columns if name not in found and name not in constants]
        first = {key: k for k, key in reversed([*enumerate(keys)])}
        taken = set()
        for k, name in enumerate(header):
            if k not in result.ours and name and name[0] != "#":
                if first[keys[k]] in result.ours:
                    raise ParseError(f"the column {keys[k]!r} appears twice", line)
                if keys[k] not in self._notes:
                    result.doubts.extend(_doubts(name, schema, absent, line))
                while name.lower() in reserved or name in taken:
                    name += " (input)"
                result.carried[k] = name
                taken.add(name)
        return result

    def check_all_used(self) -> None:
        for ours, theirs in self._unused:
            if isinstance(theirs, numbers.Real):
                raise ModelError(f"{_flag(ours, theirs)}: no table lacks such a column of numbers")
            raise ModelError(f"{_flag(ours, theirs)}: no table that takes {ours} has that column")


def _key(name: object) -> str:
    return str(name).strip().lower()


def _flag(ours: str, theirs: object) -> str:
    return f"--column {ours}={theirs!r}" if " " in str(theirs) else f"--column {ours}={theirs}"


def _doubts(name: str, schema: Schema, absent: list[str], line: int) -> list[str]:
    """Raises ParseError for a column that is almost surely meant to count."""
    otherwise = f"or carry it along with {_flag(NOTE, name)}"
    rate, fee = ("unit_price", "price") if schema == TIERS else ("weight", "fixed")
    if meant := misspelt(name, absent):
        cause = f"unknown column {quote(name)} (did you mean {meant!r}?)"
        raise ParseError(f"{cause}; use it with {_flag(meant, name)}, {otherwise}", line)
    if _key(name) == "cost" and schema.optional:
        ways = f"for each unit ({_flag(rate, name)}) or for any use ({_flag(fee, name)})"
        raise ParseError(
            f"the column 'cost' would be ignored; say if it is {ways}, {otherwise}", line
        )
    unused = f"the column {quote(name)} of the {schema.title} does not count"
    meant = mentioned(name, absent)
    if not meant and rate in absent and mentioned(name, ("cost", "price")):
        meant = fee if schema == TIERS and fee in absent else rate
    if not meant and "scale" in absent and mentioned(name, ("length",)):
        meant = "scale"
    if _key(name) == "tiers" and "tiers" not in schema.columns:
        return [f"{unused} without a table of tiers; give that with --tiers, {otherwise}"]
    if meant:
        return [f"{unused}; use it with {_flag(meant, name)}, {otherwise}"]
    if neutral_amount(name) is not None:
        return [f"{unused}, since {CONSERVED}; allow for it in the demands or prices, {otherwise}"]
    if _key(name) in set(ARCS.optional + NODES.optional) - {"x", "y", *schema.columns}:
        return [f"{unused}, since it belongs in another table; move it, {otherwise}"]
    return []
