"""What the yardstick runs: instances, each with our statement and a peer's model."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from studies.peers import Trace


class Network(NamedTuple):
    """The arguments of `min_concave_cost_flow`."""

    G: Any
    keywords: dict[str, Any]


class Published(NamedTuple):
    """A value that some point attains, and a bound, in the problem's own sense or NaN."""

    value: float = math.nan
    bound: float = math.nan
    tolerance: float = 1e-6


class Peer(NamedTuple):
    """`run` takes the instance's data and a time limit."""

    name: str
    run: Callable[[Any, float], Trace]


class Case(NamedTuple):
    """`load` reads or draws the data, and `state` makes a `Problem` or a `Network` of them."""

    name: str
    load: Callable[[], Any]
    peer: Peer
    state: Callable[[Any], Any] = lambda data: data
    published: Published = Published()
    calls: int = 1
    """The least number of calls of which the median is taken."""
