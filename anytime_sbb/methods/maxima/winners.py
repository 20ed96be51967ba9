"""Branches on which row is the largest of a group, until the objective is linear."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.methods.maxima.multipliers import Multipliers
from anytime_sbb.model.errors import NoBound
from anytime_sbb.rounding import sum_below
from anytime_sbb.search import records
from anytime_sbb.search.nodes import BestBound, Node
from anytime_sbb.search.run import Run
from anytime_sbb.search.tree import Brancher, Tree


class WinnerBrancher(Brancher):
    """The groups whose row is chosen share one LP, and each other one adds its least row bound.

    `records.WINNERS` gives a node's plan.
    """

    record, saved = records.WINNERS, ("_multipliers",)

    def __init__(self, run: Run) -> None:
        self._run, self._multipliers = run, Multipliers(run)

    @cached_property
    def _group_bounds(self) -> Vector:
        return np.minimum.reduceat(self._multipliers.row_bounds, self._multipliers.starts[:-1])

    def root(self) -> Node:
        if not self._run.model.is_concave:
            raise NoBound
        self._multipliers.improve()
        return self._evaluate(Node(None, 0, -math.inf), np.zeros(0, np.int64))

    def children(self, node: Node, first: int) -> Iterator[Node]:
        assert node.plan is not None
        starts, row_bounds = self._multipliers.starts, self._multipliers.row_bounds
        chosen = [starts[int(plan[0])] + slot for plan, slot in zip(*node.path(), strict=True)]
        group, own_bound = int(node.plan[0]), node.plan[1]
        for row in range(starts[group] + first, starts[group + 1]):
            bound = sum_below(own_bound, row_bounds[row], -self._group_bounds[group])
            child = Node(
                node, int(row - starts[group]), bound if own_bound > -math.inf else -math.inf
            )
            yield (
                child
                if child.bound >= self._run.cutoff
                else self._evaluate(child, np.array([*chosen, row]))
            )

    def _evaluate(self, node: Node, chosen: Indices) -> Node:
        run, model, own = self._run, self._run.model, self._multipliers
        is_open = np.ones(len(own.prices), bool)
        is_open[own.groups[chosen]] = False
        terms = np.concatenate([own.rows[chosen], -own.prices[is_open], model.linear[None]])
        solution = own.minimize(terms.sum(axis=0), abs(terms).sum(axis=0))
        bound = sum_below(
            solution.bound, own.constants[chosen], self._group_bounds[is_open], model.offset
        )
        node.bound = max(node.bound, bound)
        if node.bound >= run.value and run.pool.size == 1:
            return node
        x = solution.x
        least = np.minimum.reduceat(own.rows @ x + own.constants, own.starts[:-1])
        if least.sum() + model.linear @ x + model.offset < max(run.value, run.pool.threshold):
            run.offer(x)
        if is_open.any():
            errors = np.where(is_open, least + own.prices @ x - self._group_bounds, -np.inf)
            node.plan = np.array([errors.argmax(), bound])
        return node


def winner_tree(run: Run) -> Tree:
    return Tree(run, WinnerBrancher(run), BestBound())
