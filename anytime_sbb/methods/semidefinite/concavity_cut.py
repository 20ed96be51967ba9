"""Tuy's cut, which takes from the polytope the part around a vertex that holds nothing better."""

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.lp.dense.dense_polytope import DensePolytope
from anytime_sbb.model.terms.quadratic_term import QuadraticTerm
from anytime_sbb.search.run import Run
from anytime_sbb.tolerances import MARGIN, ROUNDING
from heuristics.arithmetic import quotient
from heuristics.compiled.arcs import AT_UPPER

_LARGEST_EDGE, _SAFETY = 1e4, 10


def cut_off_vertex(run: Run, polytope: DensePolytope) -> Vector | None:
    """A function of (1, x) that is negative only where the objective is above the run's cutoff.

    Each edge from the polytope's vertex is followed until the objective falls halfway from the
    incumbent to the cutoff. By concavity it is no lower on the simplex that those points span. The
    other half is room for the rounding of the edges; None if that is not enough.
    """
    model, term, n = run.model, run.model.term, run.model.n
    assert isinstance(term, QuadraticTerm)
    (free, edges), x, margin = polytope.edges(), polytope.point(), (run.value - run.cutoff) / 2
    is_upper, y = polytope.basis()[free] == AT_UPPER, x[model.variables]
    limits, signs = np.where(is_upper, model.upper[free], model.lower[free]), 1 - 2 * is_upper
    normals = np.vstack([np.eye(n), model.matrix.toarray()])[free] / model.units[free, None]
    is_tame = np.isfinite(limits).all() and abs(edges).max(initial=0) < _LARGEST_EDGE
    edges, sizes = edges * model.units[:n, None], model.units[:n]
    error = ROUNDING + abs(normals @ edges - np.eye(len(free))).max(initial=0)
    room = term.underestimate(y) + model.linear @ x + model.offset - (run.value - margin)
    if not (is_tame and room > 0 and margin > _SAFETY * error * model.magnitude(abs(x) + sizes)):
        return None
    slopes, curved = signs * (model.cost(term.slope(y)) @ edges), edges[model.variables]
    bends = np.maximum(-(curved * (term.form.Q @ curved)).sum(axis=0), 0)
    roots = np.sqrt(slopes**2 + 2 * bends * room)
    inverses = quotient(bends, roots + slopes, slopes > 0) + (slopes <= 0) * (roots - slopes) / (
        2 * room
    )
    weights = signs * (inverses * (1 + 1e3 * MARGIN) + MARGIN)
    return np.append(-1 - weights @ (limits / model.units[free]), weights @ normals)
