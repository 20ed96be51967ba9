"""The basis of the network simplex method: a spanning tree under an artificial root.

Node v has the artificial arc n + v to or from the root, which is the last node. The tree is kept
strongly feasible (every node can send flow to the root), which rules out cycling.
"""

import math
from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.tolerances import LAST_DIGITS
from heuristics.compiled.arcs import AT_LOWER, AT_UPPER, BASIC, Arcs
from heuristics.compiled.kernels import inner, kernel


class Tree(NamedTuple):
    parent: Indices
    arc: Indices  # To the parent.
    depth: Indices
    first_child: Indices
    next_sibling: Indices
    previous_sibling: Indices
    potential: Vector
    level: Vector  # The potential for the artificial costs, which outrank all real ones.


def empty_tree(nodes: int) -> Tree:
    links = (np.full(nodes + 1, -1) for _ in range(6))
    return Tree(*links, np.zeros(nodes + 1), np.zeros(nodes + 1))  # type: ignore[call-arg]


@inner
def attach(tree: Tree, node: int, parent: int, arc: int) -> None:
    first = tree.first_child[parent]
    tree.parent[node], tree.arc[node] = parent, arc
    tree.next_sibling[node], tree.previous_sibling[node] = first, -1
    tree.first_child[parent] = node
    if first >= 0:
        tree.previous_sibling[first] = node


@inner
def detach(tree: Tree, node: int) -> None:
    before, after = tree.previous_sibling[node], tree.next_sibling[node]
    if before >= 0:
        tree.next_sibling[before] = after
    else:
        tree.first_child[tree.parent[node]] = after
    if after >= 0:
        tree.previous_sibling[after] = before


@kernel
def relabel(arcs: Arcs, tree: Tree, top: int, penalty: float) -> int:
    """Derive depths and potentials below `top` from its parent's. Returns how many changed."""
    root, real = len(tree.parent) - 1, len(arcs.tail) - len(tree.parent) + 1
    node, count = top, 0
    while True:
        if node != root:
            parent, arc = tree.parent[node], tree.arc[node]
            sign = 1.0 if arcs.head[arc] == node else -1.0
            tree.depth[node] = tree.depth[parent] + 1
            tree.potential[node] = tree.potential[parent] + sign * arcs.cost[arc]
            tree.level[node] = tree.level[parent] + (sign * penalty if arc >= real else 0.0)
        count += 1
        if tree.first_child[node] >= 0:
            node = tree.first_child[node]
            continue
        while node != top and tree.next_sibling[node] < 0:
            node = tree.parent[node]
        if node == top:
            return count
        node = tree.next_sibling[node]


@kernel
def grow(
    arcs: Arcs,
    tree: Tree,
    starts: Indices,
    incident: Indices,
    seeds: Indices,
    order: Indices,
    need: Vector,
) -> float:
    """Build the tree and the flows from `arcs.side` and the demands in `need`.

    A basic arc that closes a cycle or cannot carry its flow gives way to an artificial one. Each
    part hangs from the first of `seeds` in it, where the rounding of the others' sum ends up.
    Returns the flow below which an amount is only rounding.
    """
    root = len(need)
    real = len(arcs.tail) - root
    for node in range(root + 1):
        tree.parent[node], tree.first_child[node] = -1, -1
    count = 0
    for turn in range(root):  # Breadth first, so that parents come before their children.
        seed = seeds[turn]
        if tree.parent[seed] >= 0:
            continue
        tree.parent[seed], tree.arc[seed], order[count] = root, real + seed, seed
        done, count = count, count + 1
        while done < count:
            node = order[done]
            done += 1
            for entry in range(starts[node], starts[node + 1]):
                arc = incident[entry]
                other = arcs.tail[arc] + arcs.head[arc] - node
                if arcs.side[arc] == BASIC and tree.parent[other] < 0:
                    tree.parent[other], tree.arc[other], order[count] = node, arc, other
                    count += 1

    size = 0.0
    for node in range(root):
        size += abs(need[node])
        arcs.side[real + node], arcs.flow[real + node] = AT_LOWER, 0.0
    for arc in range(real):
        if tree.arc[arcs.tail[arc]] != arc and tree.arc[arcs.head[arc]] != arc:
            full = arcs.side[arc] == AT_UPPER and math.isfinite(arcs.upper[arc])
            _rest(arcs, arc, full, need)
            size += abs(arcs.flow[arc])
    rounding = LAST_DIGITS * size

    for place in range(root - 1, -1, -1):
        node = order[place]
        arc, parent = tree.arc[node], tree.parent[node]
        if arc < real:
            inward = arcs.head[arc] == node
            flow = need[node] if inward else -need[node]
            above, below = flow - arcs.lower[arc], arcs.upper[arc] - flow
            upward, downward = (above, below) if inward else (below, above)
            if upward > rounding and downward >= -rounding:
                arcs.flow[arc] = flow
                if downward <= rounding:
                    arcs.flow[arc] = arcs.upper[arc] if inward else arcs.lower[arc]
                need[parent] += need[node]
                attach(tree, node, parent, arc)
                continue
            _rest(arcs, arc, below < above, need)
        arc = real + node
        arcs.tail[arc], arcs.head[arc] = (root, node) if need[node] > rounding else (node, root)
        arcs.flow[arc] = abs(need[node]) if abs(need[node]) > rounding else 0.0
        arcs.side[arc] = BASIC
        attach(tree, node, root, arc)
    return rounding


@inner
def _rest(arcs: Arcs, arc: int, full: bool, need: Vector) -> None:
    arcs.side[arc] = AT_UPPER if full else AT_LOWER
    arcs.flow[arc] = arcs.upper[arc] if full else arcs.lower[arc]
    if arcs.head[arc] != arcs.tail[arc]:
        need[arcs.head[arc]] -= arcs.flow[arc]
        need[arcs.tail[arc]] += arcs.flow[arc]
