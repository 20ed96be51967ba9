import numpy as np
import pytest
from catalogue import first_simplex_of

import anytime_sbb as sbb
from anytime_sbb.methods.conical.cones import CornerCone, VertexCone
from anytime_sbb.methods.conical.phases import split_cone
from anytime_sbb.methods.simplicial.simplex import Simplex


def test_conical_omega_bisection_follows_equations_15_to_17():
    # q = (4, 0, 0), (0, 3, 0), (0, 0, 1) and λ = (1, 1, 2): δ is 2.5, 1.37 and 1.05 for the pairs.
    cone = Simplex.first(np.array([4.0, 3, 1]))
    direction = cone.point(split_cone(cone, np.array([4.0, 3, 2]), "omega_bisection"))
    assert direction / direction[0] * 2 == pytest.approx([2, 1.5, 0])


def test_gamma_extensions_end_on_the_level_or_at_the_edge_of_the_domain():
    # From the vertex (2, 0) of x + y ≤ 2, one edge reaches −x² − y²/2 = −9 at x = −3.
    bowl = sbb.Problem(sbb.Quadratic(np.diag([-2, -1])), [[1, 1]], [2])
    outer = first_simplex_of(bowl)
    outer.start.polytope.minimize(np.array([-1.0, 0]))
    cone = VertexCone(outer, -9, outer.start.polytope.basis())
    assert cone.least_corner(np.eye(2)) == pytest.approx(-9)
    assert cone.extension(np.array([0.5, 0.5])) > 1

    roots = sbb.Problem(lambda x: np.sqrt(x).sum(), [[-1, -1]], [-1], bounds=(0, 4))
    cone = CornerCone(first_simplex_of(roots), 0.99)
    assert cone.extension(np.array([1.0, 0, 0])) == pytest.approx(1.1)
    down = np.array([0.1, 0.1, 0.8])
    assert cone.least_corner(cone.extension(down) * down[None]) == pytest.approx(0.99, abs=1e-6)
