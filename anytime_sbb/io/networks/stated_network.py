"""A network as a file states it, with the checks that hold for every format."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.library_costs import FixedCharge, Power
from anytime_sbb.tolerances import INFINITY

ARC_NUMBERS = ("capacity", "lower", "weight", "fixed", "coefficient", "exponent")
NODE_NUMBERS = ("demand", "x", "y")

Numbers = dict[str, float]


class Arc(NamedTuple):
    source: str
    target: str
    key: str
    """Tells parallel arcs apart, and says where the arc is in its file when a message names it."""
    numbers: Numbers


class Network(NamedTuple):
    nodes: dict[str, Numbers]
    arcs: list[Arc]
    """In the file's order, which a graph does not keep."""

    def to_graph(self) -> Any:
        """A MultiDiGraph with the attributes that `min_concave_cost_flow` reads."""
        import networkx as nx

        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.nodes.items())
        graph.add_edges_from((*arc[:3], _edge_attributes(arc.numbers)) for arc in self.arcs)
        return graph


def arc_numbers(cells: Mapping[str, str], parse: Callable[[str], float], line: int) -> Numbers:
    """The checked numbers among an arc's cells."""
    numbers = _numbers(cells, ARC_NUMBERS, parse, line)
    lower, capacity = numbers.get("lower", 0.0), numbers.get("capacity", math.inf)
    if capacity < lower:
        raise ParseError(f"the capacity {capacity:g} is below the lower bound {lower:g}", line)
    if numbers.get("coefficient") and numbers.get("exponent", 1.0) <= 0:
        raise ParseError(f"the exponent must be positive, not {numbers['exponent']:g}", line)
    if lower < 0 and (numbers.get("fixed") or numbers.get("coefficient")):
        raise ParseError("an arc with 'fixed' or 'coefficient' cannot carry a negative flow", line)
    return numbers


def node_numbers(cells: Mapping[str, str], parse: Callable[[str], float], line: int) -> Numbers:
    """The checked numbers among a node's cells."""
    numbers = _numbers(cells, NODE_NUMBERS, parse, line)
    if ("x" in numbers) != ("y" in numbers):
        raise ParseError("a position needs both x and y", line)
    return numbers


def check_arcs(arcs: list[Arc]) -> None:
    """Refuse an empty list, and exponents that would all be without effect."""
    if not arcs:
        raise ParseError("there are no arcs")
    given = {name for arc in arcs for name in arc.numbers}
    if "exponent" in given and "coefficient" not in given:
        raise ParseError("there are exponents, but no arc has the 'coefficient' of x^exponent")


def check_demands_have_arcs(network: Network, lines: Mapping[str, int]) -> None:
    """Refuse a supply or demand that no arc touches, since its name is most likely misspelt."""
    ends = {end for arc in network.arcs for end in (arc.source, arc.target)}
    for node, numbers in network.nodes.items():
        if numbers.get("demand") and node not in ends:
            cause = f"node {quote(node)} has the demand {numbers['demand']:g}, but is in no arc"
            raise ParseError(cause, lines[node])


def _numbers(
    cells: Mapping[str, str], names: tuple[str, ...], parse: Callable[[str], float], line: int
) -> Numbers:
    numbers = {}
    for name in filter(cells.get, names):
        try:
            value = parse(cells[name])
        except ParseError as error:
            raise ParseError(f"{name}: {error}", line) from None
        if abs(value) < INFINITY:
            numbers[name] = value
        elif name != "capacity" or value < 0:
            cause = f"{quote(cells[name])} is infinite (of magnitude {INFINITY:g} or more)"
            raise ParseError(f"{name}: {cause}", line)
    return numbers


def _edge_attributes(numbers: Numbers) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        name: numbers[name] for name in ("capacity", "lower", "weight") if name in numbers
    }
    costs: list[Any] = [FixedCharge(numbers["fixed"])] if numbers.get("fixed") else []
    if numbers.get("coefficient"):
        costs.append(Power(numbers["coefficient"], numbers.get("exponent", 1.0)))
    if costs:
        attributes["cost"] = sum(costs[1:], costs[0])
    return attributes
