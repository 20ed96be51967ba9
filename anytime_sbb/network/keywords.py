"""The names under which a graph holds its data, and warnings about what they use twice or never."""

import itertools
import numbers
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from anytime_sbb.io.networks.spelling import CONSERVED, mentioned, misspelt, neutral_amount

_ON_NODES = ("demand", "supply", "penalty", "node_cost", "node_capacity")
_CURVE = "give cost=Power(1, exponent), scale='coefficient', or make each edge's 'cost' a Power"
_CHARGES = {
    "weight": "a price of each unit",
    "fixed": "a charge for any use",
    "scale": "a factor of the cost",
}
_LIMITS = {"capacity": "the most flow", "lower": "the least flow"}
_REMEDIES = {
    "edges": {
        "fixed": "pass fixed={!r} to charge it",
        "scale": "pass scale={!r} to multiply the cost by it",
        "coefficient": _CURVE,
        "exponent": _CURVE,
        **dict.fromkeys(("demand", "supply", "penalty"), "it belongs on nodes"),
    },
    "nodes": {
        **{name: f"pass {name}={{!r}} to use it" for name in _ON_NODES[1:]},
        "capacity": "pass node_capacity={!r} to limit what a node takes in",
        "cost": "pass node_cost={!r} to charge for what a node takes in",
        "fixed": "make it a FixedCharge, and name that with node_cost=",
    },
}


class Keywords(NamedTuple):
    """Each is an attribute's name, or None for off. The two costs may be curves instead."""

    demand: Hashable = "demand"
    capacity: Hashable = "capacity"
    weight: Hashable = "weight"
    cost: Any = "cost"
    lower: Hashable = "lower"
    scale: Hashable = None
    fixed: Hashable = None
    supply: Hashable = None
    penalty: Hashable = None
    node_cost: Any = None
    node_capacity: Hashable = None

    def completed(self, G: Any) -> "Keywords":
        """With those that `read` has left in the graph."""
        stated = G.graph.get(NEEDED, {})
        return self._replace(**{k: v for k, v in stated.items() if getattr(self, k) is None})


NEEDED, CARRIED = "flow_keywords", "carried_along"
"""The keys of `G.graph` for the keywords that it needs, and the attributes that mean nothing to us."""


_Attributes = tuple[list[dict], dict[Any, None]]
"""Those of each node or edge, and all their names."""


def doubts_about_attributes(
    names: Keywords, *places: _Attributes, carried: Iterable[Hashable]
) -> Iterator[str]:
    """The places are the nodes and the edges."""
    for place, (items, present) in zip(("nodes", "edges"), places, strict=True):
        own = {k: v for k, v in names._asdict().items() if (k in _ON_NODES) == (place == "nodes")}
        own = {k: v for k, v in own.items() if v is not None and not callable(v)}
        absent = {name: keyword for keyword, name in own.items() if name not in present}
        for name, keyword in absent.items():
            if name != Keywords._field_defaults[keyword] and items:
                others = ", ".join(map(repr, list(present)[:10])) or "none"
                yield f"{keyword}={name!r} names no attribute of the {place}; they have {others}"
        remedies = {k: text for k, text in _REMEDIES[place].items() if k not in own}
        spellings = {str(name): keyword for name, keyword in absent.items()}
        for name in present:
            is_known = name in own.values() or name in carried or not isinstance(name, str)
            if is_known:
                continue
            if remedy := _remedy(name, remedies, spellings, names) or _about_losses(name, items):
                yield f"the attribute {name!r} is ignored on {place}: {remedy}"
        if place == "edges" and callable(names.cost) and "cost" in present.keys() - own.values():
            yield "the attribute 'cost' is ignored on edges, since cost= gives them all one curve"
    yield from _doubts_about_double_use(names, places[1][0])


def _doubts_about_double_use(names: Keywords, on_edges: list[dict]) -> Iterator[str]:
    pairs = list(itertools.combinations(_CHARGES, 2))
    if names.weight == "weight":  # It is charged without being asked for.
        pairs += [("weight", limit) for limit in _LIMITS]
    roles = _CHARGES | _LIMITS
    for first, second in pairs:
        name = getattr(names, first)
        if name is None or name != getattr(names, second):
            continue
        charged = (data for data in on_edges if _differs(data.get(name), 0))
        if second == "scale" and not callable(names.cost):
            charged = (data for data in charged if callable(data.get(names.cost)))
        if any(charged):
            uses = f"as {roles[first]} ({first}=) and as {roles[second]} ({second}=)"
            remedy = f"pass {first}=None, or copy it under a second name if both are meant"
            yield f"the attribute {name!r} counts twice, {uses}: {remedy}"


def _about_losses(name: str, items: list[dict]) -> str:
    neutral = neutral_amount(name)
    if neutral is None or not any(_differs(data.get(name), neutral) for data in items):
        return ""
    return f"{CONSERVED}; allow for it in the demands or prices, and rename or remove it"


def _differs(value: Any, neutral: int) -> bool:
    """NaN, which is an empty cell, does not."""
    return isinstance(value, numbers.Real) and abs(float(value) - neutral) > 0


def _remedy(name: str, remedies: dict[str, str], absent: dict[str, str], names: Keywords) -> str:
    if f"node_{name}" in names._fields and getattr(names, f"node_{name}") is not None:
        return ""
    for find in (misspelt, mentioned):
        if meant := find(name, absent | remedies):
            if meant in remedies:
                return remedies[meant].format(name)
            return f"rename it to {meant!r}, or pass {absent[meant]}={name!r}"
    return ""


def remedy_for_no_cost(on_edges: list[dict], names: Keywords, *, is_read: bool) -> str:
    sample = {key: value for data in on_edges[:100] for key, value in data.items()}
    unused = sample.keys() - {names.capacity, names.lower}
    numeric = sorted((key for key in unused if isinstance(sample[key], numbers.Real)), key=str)
    name = "length" if "length" in numeric or not numeric else numeric[0]
    ways = f"weight={name!r}, or a curve, as in cost=Power(1, 0.5), scale={name!r}"
    if is_read:
        ways = f"--column weight={name}, or a curve, with coefficient={name} and exponent=0.5"
    return f"name a price, as in {ways}"
