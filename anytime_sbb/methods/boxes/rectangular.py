"""Branch and bound on boxes, after Falk and Soland, with bound tightening at each node."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Sparse, Vector, absolute, rows_from
from anytime_sbb.lp.polytope import Intervals, Polytope, Status, pack_basis, unpack_basis
from anytime_sbb.methods.boxes.branching_decision import (
    BranchingDecision,
    branch_on_largest_error,
    branch_on_open_choice,
)
from anytime_sbb.methods.boxes.coordinates import Box, Plane
from anytime_sbb.methods.boxes.first_box import FirstBox, open_beside
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError, NoBound
from anytime_sbb.model.standard.propagation import activity_range
from anytime_sbb.model.statement.kinds import discrete_part, kinds_of
from anytime_sbb.model.statement.objectives import Function
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.rounding import sum_below
from anytime_sbb.search import records
from anytime_sbb.search.nodes import BestBound, Node
from anytime_sbb.search.run import Search
from anytime_sbb.search.tree import Brancher, Tree
from anytime_sbb.tolerances import ABOVE_ZERO, ABSOLUTE, ROUNDING


@dataclass
class Rectangular(Exact):
    def check(self, problem: Problem) -> None:
        self.check_opening(problem)
        has_function = any(issubclass(kind, Function) for kind in kinds_of(problem.objective))
        if has_function and not discrete_part(problem):
            needed = "a Quadratic or Separable objective, or another of known form"
            raise ModelError(f"rectangular needs {needed}; use auto or omega for this one")

    def prover(self, start: Start) -> Search:
        return box_tree(FirstBox(start))


class Effort(NamedTuple):
    """How much bound tightening a node gets before it is branched on."""

    rounds: int
    progress: float
    """A round that closes less than this share of the node's gap moves on to the next step."""
    steps: tuple[tuple[int, int], ...]
    """For each step, how many of the worst coordinates get parametric pivots, and how many a bound."""


_AT_ROOT = Effort(100, 0.1, ((0, 0), (10, 50), (10**9, 500)))
_AT_NODES = Effort(6, 0.3, ((30, 100),))


_MOST_DEPTH_WITHOUT_BOUND = 8
_SLACK = 1e-3
_NODES_BETWEEN_SEARCHES = 50
_WORK_PER_ROUND = 6e-5


class RectangularBrancher(Brancher):
    """Each cost lies above its chord on the box, so the LP over the chords is a bound. The range
    whose chord is worst at the LP's solution is divided there. `records.BOXES` gives a node's plan.
    """

    record, saved = records.BOXES, ("first",)

    def __init__(self, first: FirstBox, *, local_search: bool = True) -> None:
        self._local_search = local_search
        self.first = first
        self._run = first.run
        self._root_box: Box | None = None
        self._evaluated = 0

    @cached_property
    def _polytope(self) -> Polytope:
        return open_beside(self._run, self.first.coordinates)

    @cached_property
    def _implied(self) -> Box | None:
        """The range of each coordinate that is a row, from the variables' own bounds."""
        region, which = self.first.coordinates.region, self.first.coordinates.which
        m, n = self._run.model.m, self._run.model.n
        if (which < n).all():
            return None
        least, most = activity_range(rows_from(region.matrix, m), region.lower, region.upper)
        free = np.full(len(which) - len(least), np.inf)
        return Box(np.append(-free, least), np.append(free, most))

    def root(self) -> Node:
        self.first.prepare()
        if self._root_box is None:  # Kept, so that a stop loses none of the root's many rounds.
            self._root_box = Box(*map(np.copy, self.first.box))
        return self._evaluate(self.first.box, self._root_box, None, 0)

    def tightened_box(self) -> Box:
        """The part of the first box that holds every point as good as the incumbent."""
        self._run.raise_bound(self.root().bound)
        assert self._root_box is not None
        return self._root_box

    def box_of(self, node: Node) -> Box:
        """The node's box before its own bound tightening."""
        box = Box(*map(np.copy, self.first.box))
        for plan, slot in zip(*node.path(), strict=True):
            _apply(box, plan, slot)
        return box

    def children(self, node: Node, first: int) -> Iterator[Node]:
        assert node.plan is not None
        box = self.box_of(node)
        for slot in range(first, 2):
            part = Box(*map(np.copy, box))
            _apply(part, node.plan, slot)
            polytope = self._polytope
            if node.basis:
                polytope.load_basis(unpack_basis(node.basis, polytope.n + polytope.m))
            yield self._evaluate(part, Box(*map(np.copy, part)), node, slot)

    def _evaluate(self, given: Box, box: Box, parent: Node | None, slot: int) -> Node:
        """Alternate the LP with tightening `box` against the incumbent, for as long as that pays."""
        run, polytope, coordinates = self._run, self._polytope, self.first.coordinates
        node = Node(parent, slot, -math.inf)
        effort, step = _AT_NODES if parent else _AT_ROOT, 0
        which, region = coordinates.which, coordinates.region
        lower, upper = region.lower.copy(), region.upper.copy()
        self._evaluated += 1
        z = None
        for turn in range(effort.rounds):
            if not coordinates.tighten(box):
                node.bound = math.inf
                return node
            plane = Plane(coordinates, box, z)
            lower[which], upper[which] = self._limits(box)
            polytope.set_bounds(lower, upper)
            solution = polytope.minimize(plane.cost)
            run.meter.work += _WORK_PER_ROUND
            if run.x is None and solution.status == Status.UNBOUNDED:
                self._try_point(solution.x, search=True)  # A ray proves nothing without a point.
            if run.inspect(solution).status == Status.INFEASIBLE:
                node.bound = math.inf
                return node
            if solution.status != Status.OPTIMAL:
                return _planned(node, given, box, self._branch_without_bound(node, box, plane))
            bound = plane.sharpened(sum_below(solution.bound, plane.constant))
            earlier, node.bound = node.bound, max(node.bound, bound)
            if node.bound >= run.value:
                return node
            z = polytope.values()[which]
            self._try_point(solution.x, search=self._is_search_due(parent, turn))
            if parent is None:
                run.raise_bound(node.bound)
            if node.bound >= run.cutoff or not len(which):
                return node
            errors = plane.errors(z)
            if turn > 0:
                stalled = not node.bound - earlier >= effort.progress * (run.value - earlier)
                step = step + 1 if stalled else min(step, 1)
            if (
                step == len(effort.steps)
                or turn == effort.rounds - 1
                or math.isinf(run.value - bound)
            ):
                break
            intervals = Intervals(which, _pivots(errors, *effort.steps[step]), *box, plane.bends)
            ceiling = -sum_below(plane.constant, -run.value)
            _intersect(box, *polytope.limits_below(ceiling, solution.bound, intervals))
        assert z is not None
        if decision := branch_on_largest_error(coordinates, box, z, errors, run.value - node.bound):
            node.basis = pack_basis(polytope.basis())
        elif math.isinf(node.bound):
            decision = self._branch_without_bound(node, box, plane)
        elif coordinates.choices is not None and run.model.admitted(solution.x) is None:
            decision = branch_on_open_choice(coordinates, box)
            if decision is None and _misses_a_row(region.matrix, lower, upper):
                node.bound = math.inf
        return _planned(node, given, box, decision)

    def _limits(self, box: Box) -> Box:
        """A bound that the variables' bounds imply is relaxed, or it would only add degeneracy."""
        if self._implied is None:
            return box
        slack = np.nan_to_num(_SLACK * (box.upper - box.lower), posinf=0)
        is_low, is_high = box.lower <= self._implied.lower, box.upper >= self._implied.upper
        return Box(box.lower - slack * is_low, box.upper + slack * is_high)

    def _is_search_due(self, parent: Node | None, turn: int) -> bool:
        """A dive among discrete choices takes too many LPs to follow each round of the root."""
        if parent is None:
            return turn == 0 or self._run.model.choices is None
        return turn == 0 and self._evaluated % _NODES_BETWEEN_SEARCHES == 0

    def _try_point(self, x: Vector, *, search: bool) -> None:
        run = self._run
        x[x == ABOVE_ZERO] = 0
        before = run.value
        run.offer(x)
        if self._local_search and (search or run.value < before):
            self.first.start.multistart.search_near(x)

    def _branch_without_bound(self, node: Node, box: Box, plane: Plane) -> BranchingDecision | None:
        """Without any bound, branch on a range that has no chord, or for a while the widest one."""
        (lower, upper), coordinates, intercepts = box, self.first.coordinates, plane.intercepts
        if math.isfinite(node.bound) or not len(lower):
            return None
        if decision := branch_on_open_choice(coordinates, box):
            return decision
        k = int((upper - lower).argmax() if np.isfinite(intercepts).all() else intercepts.argmin())
        if np.isinf(lower[k]) and np.isinf(upper[k]):
            return BranchingDecision(k, 0.0, 0.0)
        if np.isinf(upper[k] - lower[k]):
            self._run.note_obstacle(str(NoBound.asks_for_bound(coordinates.name(k))))
        elif node.depth < _MOST_DEPTH_WITHOUT_BOUND:
            return BranchingDecision(k, *[(lower[k] + upper[k]) / 2] * 2)
        return None


def box_tree(first: FirstBox, *, local_search: bool = True) -> Tree:
    return Tree(first.run, RectangularBrancher(first, local_search=local_search), BestBound())


def _misses_a_row(matrix: Sparse, lower: Vector, upper: Vector) -> bool:
    """Whether the variables' limits alone rule one out. An LP's tolerance may hide that."""
    n, (least, most) = matrix.shape[1], activity_range(matrix, lower, upper)
    ends = np.nan_to_num([lower[:n], upper[:n]], posinf=0, neginf=0)
    allowed = ABSOLUTE + ROUNDING * (absolute(matrix) @ abs(ends).max(axis=0))
    return bool(((least > upper[n:] + allowed) | (most < lower[n:] - allowed)).any())


def _pivots(errors: Vector, count: int, each: int) -> Indices:
    pivots = np.zeros(len(errors), np.int64)
    if count:
        worst = np.argsort(-errors)[:count]
        pivots[worst[errors[worst] > 1e-3 * errors[worst[0]]]] = each
    return pivots


def _intersect(box: Box, lower: Vector, upper: Vector) -> None:
    np.minimum(np.maximum(box.lower, lower), box.upper, out=box.lower)
    np.maximum(np.minimum(box.upper, upper), box.lower, out=box.upper)


def _planned(node: Node, given: Box, box: Box, decision: BranchingDecision | None) -> Node:
    if decision is not None:
        changed = np.flatnonzero((box.lower != given.lower) | (box.upper != given.upper))
        node.plan = np.concatenate((decision, changed, box.lower[changed], box.upper[changed]))
    return node


def _apply(box: Box, plan: Vector, slot: int) -> None:
    changed, lower, upper = plan[3:].reshape(3, -1)
    places = changed.astype(np.int64)
    box.lower[places], box.upper[places] = lower, upper
    (box.lower if slot else box.upper)[int(plan[0])] = plan[1 + slot]
