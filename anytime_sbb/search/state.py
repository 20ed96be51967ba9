"""The state of a search as plain data, for checkpoints and for workers."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from anytime_sbb.search.nodes import Node
from anytime_sbb.search.records import NODES, Record

State = dict[str, Any]
"""Nested dictionaries and lists of numbers, strings, None, arrays, `OpenNodes` and `Bulk`."""


class OpenNodes(list[Node]):
    """Marks the nodes within a state, which are packed for a file and left out for a worker."""


class Bulk(NamedTuple):
    """A large part of a state, which is made for a file and left out for a worker."""

    make: Callable[[], State]


class Stateful:
    """Saves the attributes named in `saved` under the keys of `record`, in their order.

    An attribute that is `Stateful` itself is saved in turn.
    """

    record: ClassVar[Record] = Record()
    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        parts = (attrgetter(name)(self) for name in self.saved)
        return self.record.pack(*(p.state() if isinstance(p, Stateful) else p for p in parts))

    def restore(self, state: State) -> None:
        """Continue from a state. Call it on an object that has not yet worked."""
        for name, value in zip(self.saved, self.record.unpack(state), strict=True):
            path, _, last = name.rpartition(".")
            if isinstance(part := attrgetter(name)(self), Stateful):
                part.restore(value)
            elif value is not None:
                setattr(attrgetter(path)(self) if path else self, last, value)


def map_values(state: Any, change: Callable[[Any], Any]) -> Any:
    """A copy in which `change` is applied to everything but plain dictionaries and lists."""
    if type(state) is dict:
        return {key: map_values(value, change) for key, value in state.items()}
    if type(state) in (list, tuple):
        return [map_values(value, change) for value in state]
    return change(state)


def pack_nodes(nodes: list[Node]) -> dict[str, Any]:
    """The nodes and their ancestors in flat arrays, parents first."""
    places: dict[Node | None, int] = {None: -1}
    listed: list[Node] = []
    for node in nodes:
        lineage = []
        ancestor: Node | None = node
        while ancestor is not None and ancestor not in places:
            lineage.append(ancestor)
            ancestor = ancestor.parent
        for member in reversed(lineage):
            places[member] = len(listed)
            listed.append(member)
    plans = [node.plan for node in listed if node.plan is not None]
    assert len(plans) == len(listed)
    return NODES.pack(
        np.array([places[node] for node in nodes], np.int64),
        np.array([places[node.parent] for node in listed], np.int64),
        np.array([node.slot for node in listed], np.int64),
        np.array([node.bound for node in listed], np.float64),
        np.cumsum([len(plan) for plan in plans], dtype=np.int64),
        np.concatenate([np.zeros(0), *plans]),
        np.cumsum([len(node.basis) for node in listed], dtype=np.int64),
        np.frombuffer(b"".join(node.basis for node in listed), np.uint8),
    )


def unpack_nodes(packed: dict[str, Any]) -> OpenNodes:
    still_open, parents, slots, bounds, plan_ends, plans, basis_ends, bases = NODES.unpack(packed)
    columns = (column.tolist() for column in (parents, slots, bounds, plan_ends, basis_ends))
    bases = bases.tobytes()
    listed: list[Node] = []
    plan_start = basis_start = 0
    for parent, slot, bound, plan_end, basis_end in zip(*columns, strict=True):
        node = Node(None if parent < 0 else listed[parent], slot, bound)
        node.plan, node.basis = plans[plan_start:plan_end].copy(), bases[basis_start:basis_end]
        plan_start, basis_start = plan_end, basis_end
        listed.append(node)
    return OpenNodes(listed[place] for place in still_open.tolist())
