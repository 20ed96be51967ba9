"""The state of a search as plain data, for checkpoints and for workers."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from anytime_sbb.search.nodes import Node

State = dict[str, Any]
"""Nested dictionaries and lists of numbers, strings, None, arrays and `OpenNodes`."""


class OpenNodes(list[Node]):
    """Marks the nodes within a state, which are packed for a file and left out for a worker."""


class Stateful:
    """Saves the attributes named in `saved`; one that is `Stateful` itself is saved in turn.

    The names, less a leading underscore, are keys of the checkpoint format.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        present = [(name, getattr(self, name)) for name in self.saved if hasattr(self, name)]
        return {
            name.lstrip("_"): value.state() if isinstance(value, Stateful) else value
            for name, value in present
        }

    def restore(self, state: State) -> None:
        """Continue from a state. Call it on an object that has not yet worked."""
        for name in self.saved:
            if (key := name.lstrip("_")) in state:
                part = getattr(self, name, None)
                if isinstance(part, Stateful):
                    part.restore(state[key])
                else:
                    setattr(self, name, state[key])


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
    return {
        "open": np.array([places[node] for node in nodes], np.int64),
        "parents": np.array([places[node.parent] for node in listed], np.int64),
        "slots": np.array([node.slot for node in listed], np.int64),
        "bounds": np.array([node.bound for node in listed], np.float64),
        "plan_ends": np.cumsum([len(plan) for plan in plans], dtype=np.int64),
        "plans": np.concatenate([np.zeros(0), *plans]),
        "basis_ends": np.cumsum([len(node.basis) for node in listed], dtype=np.int64),
        "bases": np.frombuffer(b"".join(node.basis for node in listed), np.uint8),
    }


def unpack_nodes(packed: dict[str, Any]) -> OpenNodes:
    plans, bases = packed["plans"], packed["bases"].tobytes()
    columns = (
        packed[key].tolist() for key in ("parents", "slots", "bounds", "plan_ends", "basis_ends")
    )
    listed: list[Node] = []
    plan_start = basis_start = 0
    for parent, slot, bound, plan_end, basis_end in zip(*columns, strict=True):
        node = Node(None if parent < 0 else listed[parent], slot, bound)
        node.plan, node.basis = plans[plan_start:plan_end].copy(), bases[basis_start:basis_end]
        plan_start, basis_start = plan_end, basis_end
        listed.append(node)
    return OpenNodes(listed[place] for place in packed["open"].tolist())
