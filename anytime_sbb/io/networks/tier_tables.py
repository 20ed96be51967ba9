"""Reads a table of sizes and prices, and gives its lists to the arcs and the nodes."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from anytime_sbb.io.networks.columns import TIERS
from anytime_sbb.io.networks.stated_network import (
    Network,
    Numbers,
    Records,
    Tier,
    doubts_about_costs,
    records_of,
    refuse_negative,
)
from anytime_sbb.io.networks.table import RowChecks, Table, are_set, row_of
from anytime_sbb.io.networks.table_numbers import parsed_columns
from anytime_sbb.io.syntax import ParseError, quote
from anytime_sbb.model.errors import ModelError

_NUMBERS = tuple(name for name in TIERS.columns if name != "tiers")


def add_tiers(network: Network, table: Table, *, are_named: bool) -> None:
    """Unless the arcs or the nodes have a column that names lists, all arcs take the only one."""
    with table.faults():
        found = _records(table)
        network.tiers.update(_lists(found, table))
        network.doubts.extend(table.header.doubts + doubts_about_costs(found, "tier"))
        if not are_named and len(network.tiers) > 1:
            remedy = "give the arcs or the nodes a column 'tiers' that names one for each"
            raise ParseError(f"there are {len(network.tiers)} lists of tiers; {remedy}")
    if not are_named:
        network.on_arcs.tiers = [next(iter(network.tiers))] * network.on_arcs.count
    users: list[tuple[Records, Callable[[int], str]]] = [
        (network.on_arcs, lambda k: f"the arc of {network.keys[k]}"),
        (network.on_nodes, lambda k: f"node {quote(str(network.names[k]))}"),
    ]
    for records, place in users:
        for k, name in enumerate(records.tiers or ()):
            if name is not None and name not in network.tiers:
                known = ", ".join(quote(name) for name in network.tiers if name)
                held = (
                    f"has only {known}" if known else "has no column 'tiers' that names its lists"
                )
                raise ModelError(f"{place(k)} takes {quote(name)}, but {table.place} {held}")
    network.doubts.extend(_doubts(network))


def _records(table: Table) -> Records:
    columns = set(table.header.ours.values())
    if not columns & {"size", "least"}:
        raise ParseError("no column 'size' or 'least'; name one, or use --column size=NAME")
    if not len(table.body.lines):
        raise ParseError("there are no tiers")
    with RowChecks(table.body.lines) as checks:
        if "tiers" in columns:
            is_nameless = ~are_set(table.body.column("tiers"))
            checks.refuse(is_nameless, lambda _: "the name of the list is empty")
        found = records_of(table.body, parsed_columns(table, _NUMBERS), checks)
        is_blank = ~np.any([found.has(name) for name in _NUMBERS], axis=0)
        checks.refuse(is_blank, lambda _: "the tier has neither a size nor a price")
        refuse_negative(found.get("least", 0), "least amount", checks)
    return found


def _lists(found: Records, table: Table) -> dict[str, list[Tier]]:
    rows: dict[str, list[tuple[Numbers, int]]] = {}
    for k in range(found.count):
        numbers = found.numbers_at(k)
        rows.setdefault(numbers.pop("tiers", ""), []).append((numbers, k))
    return {name: _in_order(own, table) for name, own in rows.items()}


def _in_order(rows: list[tuple[Numbers, int]], table: Table) -> list[Tier]:
    """A tier begins where the one before it ends, or ends where the next one begins."""
    # The next float puts a tier that begins at 100 after one that ends there.
    rows.sort(key=lambda r: r[0].get("size", math.nextafter(r[0].get("least", math.inf), math.inf)))
    tiers: list[Tier] = []
    lines = [table.body.lines.item(row) for _, row in rows]
    for k, (found, row) in enumerate(rows):
        before = tiers[-1].size if tiers else 0.0
        following = rows[k + 1][0].get("least", math.inf) if k + 1 < len(rows) else math.inf
        ends = {"least": before, "size": following} | found
        least, size = ends["least"], ends["size"]
        if tiers and (least < before or size <= before):
            other = f"that of {table.unit} {lines[k - 1]}, which goes up to {before:.10g}"
            raise ParseError(f"this tier overlaps {other}", lines[k])
        if not least < size:
            cause = f"the tier must end above {least:.10g}, where it begins, not at {size:.10g}"
            raise ParseError(cause, lines[k])
        tiers.append(Tier(least, size, found, row_of(table.body.carried, row)))
    return tiers


def _doubts(network: Network) -> Iterator[str]:
    used = {*(network.on_arcs.tiers or ()), *(network.on_nodes.tiers or ())}
    for name, tiers in network.tiers.items():
        title = f"the tiers {quote(name)}" if name else "the tiers"
        if name not in used:
            yield f"no arc or node takes {title}"
        prices = [tier.numbers.get("price", 0) for tier in tiers]
        has_rates = any(tier.numbers.keys() & {"unit_price", "coefficient"} for tier in tiers)
        if not has_rates and any(a > b for a, b in itertools.pairwise(prices)):
            remedy = "if it is for each unit, name its column 'unit_price'"
            yield f"in {title} a greater size has a lower price for the whole; {remedy}"
    is_tiered = network.on_arcs.have_tiers()
    if (
        0
        < len(lacking := np.flatnonzero(is_tiered & ~network.on_arcs.has("scale")))
        < is_tiered.sum()
    ):
        yield f"the arc of {network.keys[lacking[0]]} has no length or scale for its tiers, and takes 1"
