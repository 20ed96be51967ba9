"""How a method divides a problem of two variables."""

from typing import Any

import numpy as np

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.methods.boxes.rectangular import RectangularBrancher
from anytime_sbb.methods.conical.cones import VertexCone
from anytime_sbb.methods.conical.phases import ConicalBrancher
from anytime_sbb.methods.simplicial.brancher import SimplicialBrancher
from anytime_sbb.methods.simplicial.simplex import Simplex
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem, name_of
from anytime_sbb.plot.figures import BESIDE, LITERAL_TEXT, Axes, label, new_axes
from anytime_sbb.search.nodes import Node
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.result import gap_in_percent
from anytime_sbb.search.tree import Tree
from anytime_sbb.solver import Solver

_GRID = 60
_FAR = 1e4  # In units; a side further out is drawn as if it were infinite.

_CLOSED: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.3", "linewidth": 0.6}
_OPEN: dict[str, Any] = _CLOSED | {"facecolor": (1.0, 0.6, 0.1, 0.3)}
_FEASIBLE: dict[str, Any] = {"facecolor": (0.1, 0.4, 0.8, 0.15), "edgecolor": "C0", "linewidth": 2}


def subdivision(
    problem: Problem,
    method: str = "simplicial_bb",
    *,
    max_iter: int = 20,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """Run `max_iter` iterations, and draw the simplices, boxes or cones over the feasible set.

    Regions that are still open are shaded, and a star marks the best point. The problem has two
    variables, both nonlinear. `options` go to `Solver`. Returns the axes.
    """
    if problem.n != 2:
        raise ModelError(f"a subdivision is drawn for two variables, not {problem.n}")
    ax = new_axes((7.8, 5.5)) if ax is None else ax
    solver = Solver(problem, method, **options)
    tree, nodes = _record(solver, max_iter)
    result, model = solver.run(max_iter=0), tree.run.model
    if len(model.variables) != 2:
        raise ModelError("a subdivision is drawn only if both variables are nonlinear")
    assert result.x is not None
    plane = result.x + _FAR * model.units[:2] * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    feasible = _cut(plane, np.vstack([np.eye(2), model.matrix.toarray()]), model.lower, model.upper)
    still_open = set() if result.success else set(tree.open_nodes())
    outlines = [_outline(tree, node, plane) for node in nodes]
    for node, outline in zip(nodes, outlines, strict=True):
        ax.fill(*outline.T, **(_OPEN if node in still_open else _CLOSED), zorder=2)
    ax.fill(*feasible.T, **_FEASIBLE, zorder=1)
    _draw_levels(ax, problem, feasible)
    (star,) = ax.plot(*result.x, "*", color="C3", markersize=15, zorder=3)
    _add_legend(ax, star)

    points = np.vstack([feasible, *outlines, result.x])
    points = points[(abs(points - result.x) < _FAR * model.units[:2] / 2).all(axis=1)]
    margin = 0.05 * np.maximum(np.ptp(points, axis=0), 1e-6 * model.units[:2])
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_title(f"{method}: {result.nit} iterations, gap {gap_in_percent(result.gap)}")
    ax.set_xlabel(label(name_of(problem, 0)), **LITERAL_TEXT)
    ax.set_ylabel(label(name_of(problem, 1)), **LITERAL_TEXT)
    return ax


def _add_legend(ax: "Axes", star: Any) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys = {
        "feasible set": Patch(**_FEASIBLE),
        "equal objective": Line2D([], [], color="C0", linewidth=1, linestyle=":"),
        "region ruled out": Patch(**_CLOSED),
        "region still open": Patch(**_OPEN),
        "best point": star,
    }
    ax.legend(list(keys.values()), list(keys), **BESIDE)


def _record(solver: Solver, iterations: int) -> tuple[Tree, list[Node]]:
    """The last tree that the run grew, and all its nodes."""
    driver = solver._driver
    driver.plan = driver.plan._replace(open=open_run)  # Or else the corners might settle it.
    grown: dict[Tree, list[Node]] = {}

    def watch(last_iteration: float) -> None:
        for tree, _ in driver.search.shareable() if driver.search else []:
            if isinstance(tree, Tree) and tree.started and tree not in grown:
                grown[tree] = [Node(None, 0, -np.inf)]
                tree.on_children = grown[tree].extend

    driver.between_steps.append(watch)
    result = solver.run(max_iter=iterations)
    if not grown:
        raise ModelError(f"{driver.method} divided nothing here. {result.message}")
    return grown.popitem()


def _outline(tree: Tree, node: Node, plane: Matrix) -> Matrix:
    brancher = tree.brancher
    if isinstance(brancher, SimplicialBrancher):
        outer = brancher.outer
        corners = Simplex.of(node, outer.values).vertices(np.arange(3))
        outline = np.empty((3, 2))
        outline[:, tree.run.model.variables] = [outer.point(corner) for corner in corners]
        return outline
    if isinstance(brancher, RectangularBrancher):
        coordinates = brancher.first.coordinates
        rows = np.vstack([np.eye(2), coordinates.region.matrix.toarray()])[coordinates.which]
        return _cut(plane, rows, *brancher.box_of(node))
    if isinstance(brancher, ConicalBrancher) and isinstance(brancher.first, VertexCone):
        cone = Simplex.of(node, brancher.extensions)
        generators = cone.values[:, None] * cone.vertices(np.arange(len(cone.values)))
        return np.array([brancher.first.place(t) for t in (0 * generators[0], *generators)])
    raise ModelError("these cones have three dimensions; only those of a quadratic can be drawn")


def _cut(polygon: Matrix, rows: Matrix, lower: Vector, upper: Vector) -> Matrix:
    """The part of a convex polygon with lower ≤ rows @ x ≤ upper."""
    for row, side in zip(np.vstack([rows, -rows]), np.append(upper, -lower), strict=True):
        if np.isfinite(side) and len(polygon):
            excess = polygon @ row - side - 1e-9 * (abs(side) + abs(polygon @ row).min())
            kept = []
            for k in range(len(polygon)):
                if excess[k - 1] * excess[k] < 0:
                    share = excess[k - 1] / (excess[k - 1] - excess[k])
                    kept.append(polygon[k - 1] + share * (polygon[k] - polygon[k - 1]))
                if excess[k] <= 0:
                    kept.append(polygon[k])
            polygon = np.array(kept).reshape(-1, 2)
    return polygon


def _draw_levels(ax: "Axes", problem: Problem, feasible: Matrix) -> None:
    """Only inside the feasible set, where the objective is sure to be defined."""
    from matplotlib.path import Path

    if len(feasible) < 3:
        return
    xs, ys = np.meshgrid(*np.linspace(feasible.min(axis=0), feasible.max(axis=0), _GRID)[1:-1].T)
    points = np.column_stack([xs.ravel(), ys.ravel()])
    inside = Path(feasible).contains_points(points)
    values = np.full(len(points), np.nan)
    values[inside] = [problem.objective(point) for point in points[inside]]
    if inside.sum() > _GRID and np.ptp(values[inside]) > 0:
        ax.contour(xs, ys, values.reshape(xs.shape), colors="C0", linewidths=0.5, linestyles=":")
