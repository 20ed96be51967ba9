"""The first cone of the conical method: coordinates t ≥ 0 that cover the feasible set."""

import math
from abc import ABC, abstractmethod

import numpy as np

from anytime_sbb.arrays import Flags, Matrix, Vector
from anytime_sbb.lp.backends import with_rows
from anytime_sbb.lp.dense.dense_polytope import DensePolytope
from anytime_sbb.lp.polytope import Region, Status
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.vertex_region import VertexRegion
from anytime_sbb.model.statement.checks import compress
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.rounding import sum_below
from anytime_sbb.tolerances import SNAP, STEEP_STEP
from heuristics.compiled.arcs import AT_UPPER, BASIC

# An extension that would be infinite ends at this multiple of the polytope's extent.
_LONGEST_EXTENSION = 100.0

# A function is asked for values only this far, as a multiple of the first simplex.
_DOMAIN_REACH = 1.1

_ROOT_STEPS = 60
_MOST_EDGES = 300


class NoVertexCone(Exception):
    """The basis gives no usable cone."""


class FirstCone(ABC):
    """The objective is concave in t and above `level` at the apex t = 0.

    The first `size` columns of `region` are t.
    """

    region: Region
    size: int
    level: float

    @abstractmethod
    def extension(self, direction: Vector) -> float:
        """The γ-extension: the largest θ, within reach, with the value at θ·direction ≥ level."""

    @abstractmethod
    def least_corner(self, generators: Matrix) -> float:
        """The least value at the apex and these rows of t, or -inf if one is out of reach."""

    @abstractmethod
    def point(self, t: Vector, others: Vector) -> Vector:
        """The model's x, from t and the region's other columns."""


class VertexCone(FirstCone):
    """The paper's cone: the edges of a basis at a locally optimal vertex, for a quadratic.

    At a degenerate vertex some of those edges leave the polytope at once. The cone still holds all
    of it, and a quadratic is defined out there.
    """

    def __init__(self, outer: FirstSimplex, level: float, basis: Flags) -> None:
        model, polytope = outer.run.model, outer.start.polytope
        if not (isinstance(model.term, QuadraticTerm) and isinstance(polytope, DensePolytope)):
            raise NoVertexCone("no tableau of a quadratic")
        if model.n > _MOST_EDGES:
            raise NoVertexCone("the cone has too many dimensions")
        self._model, self.level, self.basis = model, level, basis
        _, lower, upper, units = outer.start.region
        polytope.load_basis(basis)
        (free, edges), apex = polytope.edges(), polytope.values()
        if ((polytope.basis() == BASIC) != (basis == BASIC)).any() or not len(free):
            raise NoVertexCone("the basis is singular or the polytope a point")
        if (np.isinf(lower) & np.isinf(upper))[free].any():
            raise NoVertexCone("a free variable is not basic")

        signs = np.where(basis[free] == AT_UPPER, -1.0, 1.0)
        edges = np.vstack([edges, polytope.tableau.matrix @ edges])
        edges[basis != BASIC] = 0
        edges[free, np.arange(len(free))] = 1
        edges = np.where(abs(edges) > SNAP, edges, 0) * signs * units[:, None]
        depth = np.zeros(len(apex))
        depth[free] = signs / units[free]
        farthest = polytope.minimize(-depth)
        extent = -farthest.bound - depth @ apex
        if farthest.status != Status.OPTIMAL or not STEEP_STEP < extent < math.inf:
            raise NoVertexCone("the polytope is unbounded or a point")

        self.size, self._apex = len(free), apex[: model.n]
        y = self._apex[model.variables]
        self._at_apex = model.term.underestimate(y) + model.linear @ self._apex + model.offset
        curved = edges[model.variables]
        self._slopes = model.cost(model.term.slope(y)) @ edges[: model.n]
        self._curvature = curved.T @ (model.term.form.Q @ curved)
        self._depths = np.full(self.size, 1 / (_LONGEST_EXTENSION * extent))
        lengths = self._extensions(self._slopes, self._curvature.diagonal(), self._depths)
        if not (self._at_apex > level and lengths.min() > STEEP_STEP * extent):
            raise NoVertexCone("an edge leads below the level at once")

        # From here on the first generators are the extended edges.
        edges *= lengths
        self._edges = edges[: model.n]
        self._slopes *= lengths
        self._depths *= lengths
        self._curvature *= np.outer(lengths, lengths)
        rows = np.flatnonzero((basis == BASIC) | (np.isfinite(upper - lower) & (lower < upper)))
        self.region = Region(
            compress(edges[rows]),
            np.concatenate([np.zeros(self.size), (lower - apex)[rows]]),
            np.concatenate([np.full(self.size, np.inf), (upper - apex)[rows]]),
            np.concatenate([np.ones(self.size), units[rows]]),
        )

    @np.errstate(invalid="ignore")  # Where there is no root, `fmin` takes the other limit.
    def _extensions(self, slopes: Vector, curvatures: Vector, depths: Vector) -> Vector:
        """The positive root θ of apex + slope·θ + curvature·θ²/2 = level, in its stable form."""
        room, bends = self._at_apex - self.level, abs(np.minimum(curvatures, 0))
        root = np.sqrt(slopes**2 + 2 * bends * room)
        crossings = np.where(slopes > 0, (slopes + root) / bends, 2 * room / (root - slopes))
        return np.fmin(crossings, 1 / depths)

    def extension(self, direction: Vector) -> float:
        curvature = direction @ self._curvature @ direction
        slope, depth = self._slopes @ direction, self._depths @ direction
        return float(self._extensions(*map(np.asarray, (slope, curvature, depth))))

    def least_corner(self, generators: Matrix) -> float:
        bends = ((generators @ self._curvature) * generators).sum(axis=1)
        return float(self._at_apex + (generators @ self._slopes + bends / 2).min(initial=0))

    def point(self, t: Vector, others: Vector) -> Vector:
        problem = self._model.problem
        return np.minimum(np.maximum(self.place(t), problem.lower), problem.upper)

    def place(self, t: Vector) -> Vector:
        """The x at t, which need not be within its bounds."""
        return self._apex + self._edges @ t


class CornerCone(FirstCone):
    """A cone that stays inside the objective's domain, in p + 1 dimensions.

    The first p axes are those of the first simplex, from its corner. The last lowers the value of
    the linear variables from `top`, above which no point can be below the level.
    """

    def __init__(self, outer: FirstSimplex, level: float) -> None:
        self._outer, self.level = outer, level
        self._vertices = VertexRegion(outer)
        self.size = len(outer.values)
        run, model, linear = outer.run, outer.run.model, self._vertices.linear
        self._on_y = model.linear[model.variables]
        corners = outer.values + np.append(self._on_y * outer.lengths, 0)
        corners += self._on_y @ outer.origin + model.offset
        cost = model.linear.copy()
        cost[model.variables] = 0
        least = run.inspect(outer.start.polytope.minimize(cost)).bound
        top = max(level - corners.min(), least) + max(np.ptp(corners), STEEP_STEP * abs(level))
        self._drop = top - least if math.isfinite(least) and top > least else 1.0
        self._base = top + model.offset
        self._at_apex = top + corners[-1]
        row = np.concatenate([np.zeros(self.size - 1), [self._drop], cost[linear]])
        self.region = with_rows(self._vertices.region, row[None], np.array([top]), np.array([top]))

    def _value(self, t: Vector) -> float:
        y = self._outer.point(t)
        curved = self._outer.run.model.term.underestimate(y)
        if not math.isfinite(curved):
            return -math.inf
        return sum_below(curved, self._on_y * y, self._base, -self._drop * t.item(-1))

    def extension(self, direction: Vector) -> float:
        """The root by the Illinois method. The end above the level is returned, which is safe."""
        spread = float(direction[:-1].sum())
        inside, above = 0.0, self._at_apex - self.level
        outside = min(_DOMAIN_REACH / max(spread, 1e-300), _LONGEST_EXTENSION)
        below = self._value(outside * direction) - self.level
        if below >= 0:
            return outside
        run, last_moved = self._outer.run, 0
        close_enough = 0.01 * (run.value - run.cutoff)
        for _ in range(_ROOT_STEPS):
            share = above / (above - below) if math.isfinite(below) else 0.5
            middle = inside + (outside - inside) * share
            excess = self._value(middle * direction) - self.level - close_enough / 2
            if abs(excess) <= close_enough / 2:
                return middle
            if excess > 0:
                inside, above, below = middle, excess, below / (2 if last_moved > 0 else 1)
            else:
                outside, below, above = middle, excess, above / (2 if last_moved < 0 else 1)
            last_moved = 1 if excess > 0 else -1
        return inside

    def least_corner(self, generators: Matrix) -> float:
        if generators[:, :-1].sum(axis=1).max() > _DOMAIN_REACH * (1 + SNAP):
            return -math.inf
        return min(self._at_apex, *map(self._value, generators))

    def point(self, t: Vector, others: Vector) -> Vector:
        return self._vertices.point(t, others)
