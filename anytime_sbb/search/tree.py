"""The one branch-and-bound loop."""

import math
import threading
from collections.abc import Iterator
from typing import Protocol

from anytime_sbb.search.nodes import Frontier, Node
from anytime_sbb.search.run import Run, Search

_WORK_PER_NODE = 3e-5
_QUICK_TO_FREE = 10_000


class Brancher(Protocol):
    """A relaxation with a subdivision rule."""

    def root(self) -> Node:
        """The first node, with its bound and plan."""

    def children(self, node: Node, first: int) -> Iterator[Node]:
        """The children from number `first` on, each with its bound and plan."""


class Tree(Search):
    """Divides one node in each iteration.

    No stop can lose a region: a node stays in hand until all its children are in the frontier,
    and a closed node leaves its bound behind.
    """

    def __init__(self, run: Run, brancher: Brancher, frontier: Frontier) -> None:
        self.run = run
        self.brancher = brancher
        self.frontier = frontier
        self._nbytes = 0
        self.started = False
        self.closed_bound = math.inf
        self._in_hand: Node | None = None
        self._born: list[Node] = []

    @property
    def proves(self) -> bool:
        return True

    @property
    def nbytes(self) -> int:
        return self._nbytes

    @property
    def exhausted(self) -> bool:
        return self.started and self._in_hand is None and not self.frontier

    @property
    def bound(self) -> float:
        in_hand = math.inf if self._in_hand is None else self._in_hand.bound
        return min(self.frontier.bound, self.closed_bound, in_hand)

    def start(self) -> None:
        if not self.started:
            self._admit([self.brancher.root()])
            self.started = True
            self.run.raise_bound(self.bound)

    def step(self) -> None:
        node = self._in_hand or self._take()
        if node is not None:
            for child in self.brancher.children(node, len(self._born)):
                assert child.bound >= node.bound
                self._born.append(child)
                self.run.meter.work += _WORK_PER_NODE
            self._admit(self._born)
            self._born = []
            self._in_hand = None
            self._nbytes -= len(node.basis)
            node.basis = b""
            self._release(node)
        self.run.raise_bound(self.bound)

    def close(self) -> None:
        if len(self.frontier) > _QUICK_TO_FREE:
            threading.Thread(target=_drain, args=(self.frontier,), daemon=True).start()
        else:
            _drain(self.frontier)

    def _take(self) -> Node | None:
        """The next node that the incumbent has not closed meanwhile."""
        run = self.run
        while self.frontier:
            node = self.frontier.peek(math.inf if run.target is None else run.target)
            if node.bound < run.cutoff:
                self._in_hand = node
                self.frontier.pop()
                return node
            self.closed_bound = min(self.closed_bound, node.bound)
            self.frontier.pop()
            self._release(node)
            run.meter.tick()
        return None

    def _admit(self, nodes: list[Node]) -> None:
        kept = []
        for node in nodes:
            if node.plan is None or node.bound >= self.run.cutoff:
                self.closed_bound = min(self.closed_bound, node.bound)
            else:
                kept.append(node)
                self._nbytes += node.nbytes
                if node.parent is not None:
                    node.parent.kin += 1
        self.frontier.push(kept)

    def _release(self, node: Node | None) -> None:
        """Take a finished node off the books, and the ancestors that were kept only for it."""
        while node is not None and node.kin == 0:
            self._nbytes -= node.nbytes
            node = node.parent
            if node is not None:
                node.kin -= 1


def _drain(frontier: Frontier) -> None:
    """Free the nodes one by one, so that other threads get their turns."""
    while frontier:
        frontier.pop()
