"""A simplex inside the first one, and the splits that lead to it."""

from typing import NamedTuple

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.search.nodes import Node
from heuristics.compiled.kernels import kernel


class Split(NamedTuple):
    """Subdivide around Σ weights[k]·(vertex slots[k]). Child k has that point in slots[k]."""

    slots: Indices
    weights: Vector

    def as_plan(self) -> Vector:
        """The first entry is kept for the value at the point, which is known on expansion."""
        return np.concatenate(((np.nan,), self.slots, self.weights))

    @classmethod
    def from_plan(cls, plan: Vector) -> "Split":
        middle = (len(plan) + 1) // 2
        return cls(plan[1:middle].astype(np.int64), plan[middle:])


class Simplex(NamedTuple):
    """Vertices in barycentric coordinates of the first simplex, each with a value.

    Vertex slots[k] is moved[k]. Every other vertex j is still the unit vector e_j and is not
    stored, so a shallow simplex is small however many dimensions it has.
    """

    slots: Indices
    moved: Matrix
    values: Vector

    @classmethod
    def first(cls, values: Vector) -> "Simplex":
        return cls(np.zeros(0, np.int64), np.zeros((0, len(values))), values)

    @classmethod
    def of(cls, node: Node, first_values: Vector) -> "Simplex":
        """Replay the splits from the root down to the node."""
        plans, taken = node.path()
        if not plans:
            return cls.first(first_values)
        size, count = len(first_values), len(set(taken))
        simplex = cls(np.empty(count, np.int64), np.empty((count, size)), first_values.copy())
        lengths = np.array([len(plan) for plan in plans])
        rows = np.full(size, -1)
        _replay(np.concatenate(plans), lengths, np.array(taken), *simplex, rows, np.empty(size))
        return simplex

    def combine(self, weights: Vector) -> Vector:
        """Σ weights[j]·(vertex j)."""
        point = weights.copy()
        point[self.slots] = 0
        return point + weights[self.slots].dot(self.moved)

    def point(self, split: Split) -> Vector:
        weights = np.zeros(len(self.values))
        weights[split.slots] = split.weights
        return self.combine(weights)

    def heights(self, linear: Vector) -> Vector:
        """linear·(vertex j), for each j."""
        heights = linear.copy()
        heights[self.slots] = self.moved.dot(linear)
        return heights

    def vertices(self, which: Indices) -> Matrix:
        """These vertices, as rows."""
        rows = np.zeros((len(which), len(self.values)))
        rows[np.arange(len(which)), which] = 1
        here, there = np.nonzero(which[:, None] == self.slots)
        rows[here] = self.moved[there]
        return rows

    def replace(self, slot: int, point: Vector, value: float) -> "Simplex":
        values = self.values.copy()
        values[slot] = value
        slots = self.slots.tolist()
        if slot in slots:
            moved = self.moved.copy()
            moved[slots.index(slot)] = point
            return Simplex(self.slots, moved, values)
        return Simplex(np.array([*slots, slot]), np.concatenate((self.moved, point[None])), values)


@kernel
def _replay(
    plans: Vector,
    lengths: Indices,
    taken: Indices,
    slots: Indices,
    moved: Matrix,
    values: Vector,
    rows: Indices,
    point: Vector,
) -> None:
    """At each level, put the split's weighted mean of the vertices into the slot that was taken."""
    start, count = 0, 0
    for level, slot in enumerate(taken):
        width = lengths[level] // 2
        for j in range(len(point)):
            point[j] = 0.0
        for k in range(start + 1, start + 1 + width):
            source, weight = int(plans[k]), plans[k + width]
            if rows[source] < 0:
                point[source] += weight
            else:
                for j in range(len(point)):
                    point[j] += weight * moved[rows[source], j]
        if rows[slot] < 0:
            rows[slot], slots[count] = count, slot
            count += 1
        for j in range(len(point)):
            moved[rows[slot], j] = point[j]
        values[slot] = plans[start]
        start += lengths[level]
