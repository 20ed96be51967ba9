"""The nodes of a tree, and the orders in which open ones are taken."""

import heapq
import itertools
import math
from collections.abc import Iterator

from anytime_sbb.arrays import Vector

# The node, its entry in the frontier, and the headers of its array, bytes and floats.
_OVERHEAD_BYTES = 400


class Node:
    """A region, stored as a change from its parent: it is part `slot` of the parent's `plan`.

    `plan` says how to divide this node in turn, in numbers that only its brancher reads. It is None
    if the node needs or allows no division. `basis` is where its children's LPs start.
    """

    __slots__ = ("basis", "bound", "depth", "holds", "parent", "plan", "slot")

    def __init__(self, parent: "Node | None", slot: int, bound: float) -> None:
        self.parent = parent
        self.slot = slot
        self.bound = bound
        self.depth: int = 0
        self.plan: Vector | None = None
        self.basis = b""
        self.holds = 0  # One while it is open, and one for each child that is held.
        if parent is not None:
            self.depth = parent.depth + 1
            if not bound > parent.bound:
                self.bound = parent.bound

    def path(self) -> tuple[list[Vector], list[int]]:
        """The plans of the ancestors from the root down, and the part taken in each."""
        plans, slots = [], []
        node = self
        while node.parent is not None:
            slots.append(node.slot)
            node = node.parent
            assert node.plan is not None
            plans.append(node.plan)
        return plans[::-1], slots[::-1]

    @property
    def nbytes(self) -> int:
        return _OVERHEAD_BYTES + len(self.basis) + (0 if self.plan is None else self.plan.nbytes)


class BestBound:
    """The node of least bound comes first, and of equal ones the oldest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._ids = itertools.count()

    def push(self, nodes: list[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (node.bound, next(self._ids), node))

    def peek(self, target: float) -> Node:
        return self._heap[0][2]

    def pop(self) -> None:
        heapq.heappop(self._heap)

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Node]:
        return (node for _, _, node in sorted(self._heap))


class DepthFirst:
    """The children of the last node come first, the one of least bound before its siblings.

    Each entry also holds the least bound below it, so the global bound is known at any time.
    """

    def __init__(self) -> None:
        self._stack: list[tuple[float, Node]] = []
        self._postponed = BestBound()

    def push(self, nodes: list[Node]) -> None:
        for node in sorted(nodes, key=lambda node: node.bound)[::-1]:
            below = self._stack[-1][0] if self._stack else math.inf
            self._stack.append((min(below, node.bound), node))

    def peek(self, target: float) -> Node:
        while self._stack and self._stack[-1][1].bound > target:
            self._postponed.push([self._stack[-1][1]])
            self._stack.pop()
        return self._stack[-1][1] if self._stack else self._postponed.peek(target)

    def pop(self) -> None:
        (self._stack or self._postponed).pop()

    @property
    def bound(self) -> float:
        return min(self._stack[-1][0] if self._stack else math.inf, self._postponed.bound)

    def __len__(self) -> int:
        return len(self._stack) + len(self._postponed)

    def __iter__(self) -> Iterator[Node]:
        return itertools.chain((node for _, node in reversed(self._stack)), self._postponed)


Frontier = BestBound | DepthFirst
"""The open nodes. `peek` gives the next, with those whose bound is above `target` last."""
