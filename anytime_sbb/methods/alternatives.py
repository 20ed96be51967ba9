"""Looks around a proved optimum for further points, since a quick proof may have met none."""

from collections.abc import Callable

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.choice_search import cell_search
from anytime_sbb.search.landscape import RunLandscape
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import PRIMAL
from heuristics.iterated_search import IteratedSearch

# The search ends after the first so many steps in vain, or the second so many for each place.
_PATIENCE, _STEPS_PER_PLACE = 40, 30


def fill_pool(run: Run) -> None:
    pool = run.pool
    step = _among_vertices(run) if run.model.choices is None else cell_search(run).step
    in_vain = 0
    for _ in range(_PATIENCE + _STEPS_PER_PLACE * pool.size):
        changes = pool.changes
        step()
        in_vain = 0 if pool.changes > changes else in_vain + 1
        if in_vain > _PATIENCE:
            return


def _among_vertices(run: Run) -> Callable[[], None]:
    """A step visits the neighbours of one point of the pool, or kicks once all have been visited."""
    polytope = run.new_polytope()
    polytope.load_basis(run.polytope.basis())
    land, visited = RunLandscape(run, polytope), set()
    kicks = IteratedSearch(land, run.rng)

    def step() -> None:
        x = next((e.x for e in run.pool.entries if e.x.tobytes() not in visited), None)
        if x is None:
            kicks.step(*land.best)
            return
        visited.add(x.tobytes())
        land.minimize(_cost_least_at(run, x))
        for _, points in land.neighbours():
            values = land.values(points)
            for k in np.argsort(values)[: run.pool.size].tolist():
                run.offer(np.clip(points[k], *run.model.bounds))

    return step


def _cost_least_at(run: Run, x: Vector) -> Vector:
    """The sum of the normals of the limits on which x lies."""
    model = run.model
    values, near = np.append(x, model.matrix @ x), PRIMAL * model.units
    normals = (1.0 * (values <= model.lower + near) - (values >= model.upper - near)) / model.units
    return normals[: model.n] + normals[model.n :] @ model.matrix
