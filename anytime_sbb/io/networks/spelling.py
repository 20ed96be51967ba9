"""Tells whether the name of a column or an attribute looks meant for one of ours."""

import difflib
import re
from collections.abc import Iterable

_ALIKE = 0.8
_LOSSES = {"loss", "losses", "leak", "leakage", "efficiency"}
# These mean a loss only by themselves: "elevation_gain" and "cost_multiplier" are none.
_GAINS = {"gain", "multiplier", "yield"}

CONSERVED = "all that enters an arc or a node leaves it, with no loss or gain"


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip of. "height" is none of "weight"."""
    name = name.strip().lower()
    candidates = [other for other in known if len(other) > 2 and other[0].lower() == name[:1]]
    close = difflib.get_close_matches(name, candidates, 1, _ALIKE)
    return next(
        iter(close + [other for other in candidates if sorted(other) == sorted(name)]), None
    )


def mentioned(name: str, known: Iterable[str]) -> str | None:
    """The known name that is a word of this one, as in "fixed_cost" or "Demand (kW)"."""
    return next((word for word in _words(name) if len(word) > 2 and word in known), None)


def neutral_amount(name: str) -> int | None:
    """If the name suggests that flow is lost or gained, the value at which none is: 0 or 1."""
    words = set(_words(name)) - {"factor", "rate", "ratio", "flow"}
    if words & _LOSSES and not words & {"cost", "price"}:
        return int("efficiency" in words)
    return 1 if words and words <= _GAINS else None


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
