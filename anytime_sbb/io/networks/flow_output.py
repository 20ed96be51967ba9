"""A flow as a list of arcs, and that list as a CSV file."""

import csv
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from anytime_sbb.io.networks.stated_network import Network

# A spreadsheet that splits at semicolons or tabs begins new cells within a name.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@＝＋－＠])|^(?=\s)')
_SIGNED_NUMBER = re.compile(r"-[0-9]+")


class ArcFlow(NamedTuple):
    source: str
    target: str
    flow: float


def arc_flows(network: Network, flow: Mapping[str, Any]) -> list[ArcFlow]:
    """The flow on every arc, in the order of the input."""
    # Adding zero turns −0.0 into 0.0.
    return [ArcFlow(u, v, flow[u][v][key] + 0.0) for u, v, key, _ in network.arcs]


def write_flow_table(path: str, flows: list[ArcFlow]) -> None:
    """Write the columns source, target and flow, with no name that a spreadsheet would evaluate."""
    # Excel needs a byte-order mark to recognize UTF-8, and other readers are better off without.
    is_ascii = all(arc.source.isascii() and arc.target.isascii() for arc in flows)
    with open(path, "w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(ArcFlow._fields)
        writer.writerows((_as_text(u), _as_text(v), amount) for u, v, amount in flows)


def _as_text(name: str) -> str:
    return name if _SIGNED_NUMBER.fullmatch(name) else _FORMULA_START.sub("'", name)
