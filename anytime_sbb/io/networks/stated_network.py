"""A network as a file states it, with the checks that hold for every format."""

import math
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from anytime_sbb.io.networks.columns import ARCS, NODES
from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.statement.library_costs import Cost, FixedCharge, Power
from anytime_sbb.tolerances import INFINITY

Numbers = dict[str, Any]
"""By our names for the columns. Only "tiers" is text: the name of a list."""
Parse = Callable[[str], float]

_MAY_BE_INFINITE = ("capacity", "supply", "penalty", "size")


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


class Network(NamedTuple):
    nodes: dict[Hashable, Numbers]
    carried: dict[Hashable, dict[str, Any]]
    """The nodes' other columns."""
    arcs: list[Arc]
    """In the file's order, which a graph does not keep."""
    is_directed: bool
    states_demands: bool
    doubts: list[str]
    """Warnings about what is valid, but is often not what was meant."""
    tiers: dict[str, list[Tier]]
    """Each list by its name, in the order of the amounts."""


def arc_numbers(cells: Mapping[str, Any], parse: Parse, line: int) -> Numbers:
    """The checked numbers among an arc's cells."""
    found = numbers_in(cells, (*ARCS.optional, "scale"), parse, line) | _tiers_in(cells)
    if found.get("scale", 0) < 0:
        raise ParseError(f"the length or scale must be at least 0, not {found['scale']:g}", line)
    lower, capacity = found.get("lower", 0.0), found.get("capacity", math.inf)
    if capacity < lower:
        raise ParseError(f"the capacity {capacity:g} is below the lower bound {lower:g}", line)
    if lower < 0 and (found.get("fixed") or found.get("coefficient")):
        raise ParseError("an arc with 'fixed' or 'coefficient' cannot carry a negative flow", line)
    return found


def node_numbers(cells: Mapping[str, Any], parse: Parse, line: int) -> Numbers:
    """The checked numbers among a node's cells."""
    found = numbers_in(cells, NODES.optional, parse, line) | _tiers_in(cells)
    if ("x" in found) != ("y" in found):
        raise ParseError("a position needs both x and y", line)
    for name in ("supply", "capacity"):
        if found.get(name, 0) < 0:
            raise ParseError(f"the {name} must be at least 0, not {found[name]:g}", line)
    return found


def _tiers_in(cells: Mapping[str, Any]) -> Numbers:
    return {"tiers": list_name(cells["tiers"])} if "tiers" in cells else {}


def list_name(cell: Any) -> str:
    """A frame holds whole numbers as floats if their column has an empty cell."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def doubts_about_costs(each: list[Numbers], kind: str) -> list[str]:
    """Refuses exponents that would all be without effect."""
    given = {name for found in each for name in found}
    if "exponent" in given and "coefficient" not in given:
        raise ParseError(f"there are exponents, but no {kind} has the 'coefficient' of x^exponent")
    if "coefficient" in given and "exponent" not in given:
        remedy = "add that column, or one for all with --column exponent=0.5"
        return [f"no {kind} has an exponent, so each coefficient is a price for a unit; {remedy}"]
    if blank := sum("exponent" in found and "coefficient" not in found for found in each):
        return [
            f"{blank} of the {kind}s have an exponent but an empty coefficient, which counts as 0"
        ]
    return []


def check_demands_have_arcs(network: Network, lines: Mapping[Hashable, int]) -> None:
    """Refuse a supply or demand that no arc touches, since its name is most likely misspelt."""
    ends = {end for arc in network.arcs for end in (arc.source, arc.target)}
    for node, found in network.nodes.items():
        if node not in ends and (given := [n for n in ("demand", "supply") if found.get(n)]):
            cause = f"node {quote(str(node))} has the {given[0]} {found[given[0]]:g}"
            raise ParseError(f"{cause}, but is in no arc", lines[node])


def numbers_in(
    cells: Mapping[str, Any], names: tuple[str, ...], parse: Parse, line: int
) -> Numbers:
    found = {}
    for name in filter(cells.__contains__, names):
        cell = cells[name]
        try:
            is_number = type(cell) is not str and isinstance(cell, numbers.Real)
            value = float(cell) if is_number and not isinstance(cell, bool) else parse(str(cell))
        except ParseError as error:
            raise ParseError(f"{name}: {error}", line) from None
        if not abs(value) < INFINITY and not (name in _MAY_BE_INFINITE and value > 0):
            cause = f"{quote(str(cell))} is infinite (of magnitude {INFINITY:g} or more)"
            raise ParseError(f"{name}: {cause}", line)
        if value < INFINITY or name in ("supply", "size"):
            found[name] = value
    if found.get("coefficient") and found.get("exponent", 1.0) <= 0:
        raise ParseError(f"the exponent must be positive, not {found['exponent']:g}", line)
    return found
