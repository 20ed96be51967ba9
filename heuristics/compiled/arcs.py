"""A flow at a vertex, as the network simplex method and the annealing both see it."""

from typing import NamedTuple

from heuristics.compiled.kernels import inner
from heuristics.compiled.layouts import Flags, Indices, Vector

AT_LOWER, AT_UPPER, BASIC = range(3)


class Arcs(NamedTuple):
    """The real arcs, and then for each node an artificial one to or from the root, a last node."""

    tail: Indices
    head: Indices
    lower: Vector
    upper: Vector
    flow: Vector
    cost: Vector
    side: Flags


class SpanningTree(NamedTuple):
    """Each node's parent and the arc to it, and the flow below which an amount is only rounding."""

    arcs: Arcs
    parent: Indices
    arc: Indices
    rounding: float


@inner
def room(arcs: Arcs, arc: int, rises: bool) -> float:
    return arcs.upper[arc] - arcs.flow[arc] if rises else arcs.flow[arc] - arcs.lower[arc]


@inner
def ends_of(arcs: Arcs, entering: int) -> tuple[bool, int, int]:
    """Whether the flow of an arc outside the tree can rise, and from which node to which it moves."""
    forward = arcs.side[entering] == AT_LOWER
    source = arcs.tail[entering] if forward else arcs.head[entering]
    return forward, source, arcs.tail[entering] + arcs.head[entering] - source
