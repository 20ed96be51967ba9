"""A network as a file states it, with the checks that hold for every format."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.io.networks.columns import ARCS
from anytime_sbb.io.networks.table import Body, RowChecks, is_set, row_of
from anytime_sbb.io.networks.table_numbers import Parsed
from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.statement.library_costs import Cost, FixedCharge, Power
from anytime_sbb.tolerances import INFINITY

Numbers = dict[str, Any]
"""By our names for the columns. Only "tiers" is text: the name of a list."""

ARC_NUMBERS = (*ARCS.optional, "scale")
_MAY_BE_INFINITE = ("capacity", "supply", "penalty", "size")


@dataclass
class Records:
    """What a file says of its arcs, nodes or tiers, by columns. Empty is NaN or None or ""."""

    count: int
    numbers: dict[str, Vector] = field(default_factory=dict)
    tiers: list[str | None] | None = None
    """The name of each one's list."""
    carried: dict[str, list] = field(default_factory=dict)

    def has(self, name: str) -> np.ndarray:
        return ~np.isnan(self.numbers[name]) if name in self.numbers else np.zeros(self.count, bool)

    def get(self, name: str, default: float) -> Vector:
        return np.where(self.has(name), self.numbers.get(name, default), default)

    def have_tiers(self) -> np.ndarray:
        if self.tiers is None:
            return np.zeros(self.count, bool)
        return np.array([name is not None for name in self.tiers], bool)

    def numbers_at(self, k: int) -> Numbers:
        found = {name: x for name, own in self.numbers.items() if (x := own.item(k)) == x}
        return (
            found if not self.tiers or self.tiers[k] is None else found | {"tiers": self.tiers[k]}
        )

    def padded(self, count: int) -> "Records":
        more = count - self.count
        return Records(
            count,
            {name: np.append(own, np.full(more, np.nan)) for name, own in self.numbers.items()},
            self.tiers and self.tiers + [None] * more,
            {name: cells + [""] * more for name, cells in self.carried.items()},
        )


class Arc(NamedTuple):
    source: Hashable
    target: Hashable
    key: str
    """Tells parallel arcs apart, and says where the arc is in its file when a message names it."""
    numbers: Numbers
    carried: dict[str, Any]


class Tier(NamedTuple):
    """A range of amounts, with the prices of its row."""

    least: float
    size: float
    numbers: Numbers
    carried: dict[str, Any]

    def cost(self) -> Cost:
        given = dict.fromkeys(("price", "unit_price", "coefficient"), 0.0) | self.numbers
        curve = Power(given["coefficient"], given.get("exponent", 1.0))
        return FixedCharge(given["price"], given["unit_price"]) + curve


@dataclass
class Network:
    """Arc k leads from names[tails[k]] to names[heads[k]]. The arcs are in the file's order."""

    names: list[Hashable]
    on_nodes: Records
    tails: Indices
    heads: Indices
    keys: list[str]
    on_arcs: Records
    is_directed: bool
    states_demands: bool
    doubts: list[str]
    """Warnings about what is valid, but is often not what was meant."""
    tiers: dict[str, list[Tier]] = field(default_factory=dict)
    """Each list by its name, in the order of the amounts."""

    @cached_property
    def nodes(self) -> dict[Hashable, Numbers]:
        return {name: self.on_nodes.numbers_at(k) for k, name in enumerate(self.names)}

    @cached_property
    def carried(self) -> dict[Hashable, dict[str, Any]]:
        """The nodes' other columns."""
        return {name: row_of(self.on_nodes.carried, k) for k, name in enumerate(self.names)}

    @cached_property
    def arcs(self) -> list[Arc]:
        names, own = self.names, self.on_arcs
        each = enumerate(zip(self.tails.tolist(), self.heads.tolist(), self.keys, strict=True))
        return [
            Arc(names[u], names[v], key, own.numbers_at(k), row_of(own.carried, k))
            for k, (u, v, key) in each
        ]

    def are_among(self, ends: Indices) -> np.ndarray:
        return np.bincount(ends, minlength=len(self.names)) > 0


def arc_records(body: Body, parsed: dict[str, Parsed], checks: RowChecks) -> Records:
    found = records_of(body, parsed, checks)
    scale, lower, capacity = (
        found.get("scale", 0),
        found.get("lower", 0),
        found.get("capacity", np.inf),
    )
    checks.refuse(scale < 0, lambda k: f"the length or scale must be at least 0, not {scale[k]:g}")
    checks.refuse(
        capacity < lower,
        lambda k: f"the capacity {capacity[k]:g} is below the lower bound {lower[k]:g}",
    )
    checks.refuse(
        (lower < 0) & ((found.get("fixed", 0) != 0) | (found.get("coefficient", 0) != 0)),
        lambda _: "an arc with 'fixed' or 'coefficient' cannot carry a negative flow",
    )
    return found


def node_records(body: Body, parsed: dict[str, Parsed], checks: RowChecks) -> Records:
    found = records_of(body, parsed, checks)
    checks.refuse(found.has("x") != found.has("y"), lambda _: "a position needs both x and y")
    for name in ("supply", "capacity"):
        refuse_negative(found.get(name, 0), name, checks)
    return found


def refuse_negative(amounts: Vector, name: str, checks: RowChecks) -> None:
    checks.refuse(amounts < 0, lambda k: f"the {name} must be at least 0, not {amounts[k]:g}")


def records_of(body: Body, parsed: dict[str, Parsed], checks: RowChecks) -> Records:
    numbers = {name: _checked(name, column, checks) for name, column in parsed.items()}
    found = Records(len(body.lines), numbers, None, body.carried)
    if "tiers" in body.cells:
        found.tiers = [_list_name(cell) if is_set(cell) else None for cell in body.cells["tiers"]]
    exponent = found.get("exponent", 1)
    checks.refuse(
        (found.get("coefficient", 0) != 0) & (exponent <= 0),
        lambda k: f"the exponent must be positive, not {exponent[k]:g}",
    )
    return found


def _checked(name: str, column: Parsed, checks: RowChecks) -> Vector:
    def cause(k: int) -> str:
        text = str(column.cells[k])
        infinite = f"{quote(text)} is infinite (of magnitude {INFINITY:g} or more)"
        return f"{name}: {column.refusals.get(text, infinite)}"

    values = column.values
    is_allowed = values > -INFINITY if name in _MAY_BE_INFINITE else abs(values) < INFINITY
    checks.refuse(column.is_set & ~is_allowed, cause)
    return values if name in ("supply", "size") else np.where(values < INFINITY, values, np.nan)


def _list_name(cell: Any) -> str:
    """A frame holds whole numbers as floats if their column has an empty cell."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def doubts_about_costs(found: Records, kind: str) -> list[str]:
    """Refuses exponents that would all be without effect."""
    exponents, coefficients = found.has("exponent"), found.has("coefficient")
    if exponents.any() and not coefficients.any():
        raise ParseError(f"there are exponents, but no {kind} has the 'coefficient' of x^exponent")
    if coefficients.any() and not exponents.any():
        remedy = "add that column, or one for all with --column exponent=0.5"
        return [f"no {kind} has an exponent, so each coefficient is a price for a unit; {remedy}"]
    if blank := np.count_nonzero(exponents & ~coefficients):
        return [
            f"{blank} of the {kind}s have an exponent but an empty coefficient, which counts as 0"
        ]
    return []


def check_demands_have_arcs(network: Network, lines: Indices) -> None:
    """Refuse a supply or demand that no arc touches, since its name is most likely misspelt."""

    def cause(k: int) -> str:
        name = "demand" if amounts["demand"][k] else "supply"
        node = quote(str(network.names[k]))
        return f"node {node} has the {name} {amounts[name][k]:g}, but is in no arc"

    amounts = {name: network.on_nodes.get(name, 0) for name in ("demand", "supply")}
    is_alone = ~network.are_among(network.tails) & ~network.are_among(network.heads)
    with RowChecks(lines) as checks:
        checks.refuse(is_alone & np.any([*amounts.values()], axis=0), cause)
