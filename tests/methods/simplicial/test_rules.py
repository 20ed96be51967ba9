"""Each subdivision rule and relaxation on its own."""

import itertools
import math

import numpy as np
import pytest
from catalogue import first_simplex_of
from oracle import vertices
from scipy.optimize import linprog

import anytime_sbb as sbb
from anytime_sbb.methods.conical.phases import RULES, split_cone
from anytime_sbb.methods.simplicial.bisection import bisect
from anytime_sbb.methods.simplicial.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplicial.extended_relaxation import (
    ExtendedRelaxation,
    Inverse,
    extended_weights,
)
from anytime_sbb.methods.simplicial.omega_rules import subdivide, widest_face
from anytime_sbb.methods.simplicial.penalized_relaxation import PenalizedRelaxation
from anytime_sbb.methods.simplicial.simplex import Simplex, Split
from anytime_sbb.methods.simplicial.tangent_relaxation import TangentRelaxation, solve_with_slope
from anytime_sbb.search.nodes import Node

SPLITTERS = {
    "bisection": lambda s, w: bisect(s, len(w) - 1, 0.3),
    "omega": lambda s, w: subdivide(s, w, 0, k=math.inf, period=50),
    "2-section": lambda s, w: subdivide(s, w, 0, k=2, period=50),
    "3-section": lambda s, w: subdivide(s, w, 0, k=3, period=50),
    "extended": lambda s, w: subdivide(s, extended_weights(3 * w - 0.4), 0, k=math.inf, period=50),
} | {f"cone {rule}": lambda s, w, rule=rule: split_cone(s, w, rule) for rule in RULES}


def corners(simplex):
    return simplex.vertices(np.arange(len(simplex.values)))


@pytest.mark.parametrize("name", SPLITTERS)
def test_the_children_partition_the_parent_and_are_replayed_exactly(name):
    rng = np.random.default_rng(0)
    first = rng.uniform(1, 2, 5)
    simplex, node = Simplex.first(first), Node(None, 0, 0.0)
    for _ in range(6):
        split = SPLITTERS[name](simplex, rng.dirichlet(np.ones(5)))
        point, value = simplex.point(split), rng.uniform(1, 2)
        children = [simplex.replace(slot, point, value) for slot in split.slots]
        samples = rng.dirichlet(np.ones(5), 200) @ corners(simplex)
        inside = [(samples @ np.linalg.inv(corners(c)) >= 0).all(axis=1) for c in children]
        assert (np.sum(inside, axis=0) == 1).all()
        volumes = [abs(np.linalg.det(corners(c))) for c in (simplex, *children)]
        assert sum(volumes[1:]) == pytest.approx(volumes[0])

        node.plan = split.as_plan()
        node.plan[0] = value
        simplex, node = children[-1], Node(node, split.slots[-1], 0.0)
        replayed = Simplex.of(node, first)
        assert corners(replayed) == pytest.approx(corners(simplex))
        assert (replayed.values == simplex.values).all()


def test_bisection_takes_a_longest_edge_at_the_ratio_alpha():
    rng, simplex = np.random.default_rng(1), Simplex.first(np.zeros(6))
    for _ in range(30):
        split, points = bisect(simplex, 5, 0.25), corners(simplex)[:, :5]
        r, s = points[split.slots]
        longest = max(np.linalg.norm(a - b) for a, b in itertools.combinations(points, 2))
        assert np.linalg.norm(r - s) == pytest.approx(longest)
        assert simplex.point(split)[:5] == pytest.approx(0.75 * r + 0.25 * s)
        simplex = simplex.replace(rng.choice(split.slots), simplex.point(split), 0)


def test_the_omega_rules_on_a_worked_triangle():
    # v = (1, 0), (0, 1), (0, 0) and ω = (0.5, 0.2). ρ is 0.404 on the edge {0, 1}, 0.375 on
    # {0, 2} and 0.4 on {1, 2}.
    triangle, weights = Simplex.first(np.zeros(3)), np.array([0.5, 0.2, 0.3])
    for k, expected in [(2, [5 / 7, 2 / 7]), (3, [0.5, 0.2]), (99, [0.5, 0.2])]:
        split = subdivide(triangle, weights, 0, k=k, period=50)
        assert triangle.point(split)[:2] == pytest.approx(expected)
    assert (
        triangle.point(subdivide(triangle, weights, 49, k=3, period=50))[:2].tolist() == [0.5] * 2
    )
    on_an_edge = subdivide(triangle, np.array([0.5, 0, 0.5]), 0, k=3, period=50)
    assert on_an_edge.slots.tolist() == [0, 2]


def test_the_widest_face_is_the_best_of_all_subsets_and_greedy_beyond():
    rng = np.random.default_rng(2)
    points, weights = rng.normal(size=(30, 6)), rng.uniform(size=30)

    def rho(face):
        face = list(face)
        centre = np.average(points[face], axis=0, weights=weights[face])
        return np.linalg.norm(points[face] - centre, axis=1).min()

    best = max(itertools.combinations(range(9), 4), key=rho)
    assert tuple(widest_face(points[:9], weights[:9], 4)) == best
    greedy = widest_face(points, weights, 10)
    assert len(set(greedy)) == 10 and set(widest_face(points, weights, 2)) < set(greedy)


def test_the_extended_point_follows_equations_9_to_11():
    # S has the vertices (0.5, 0.5), (0, 1), (0, 0). ω′ = (0.6, 0.2) gives μ = (1.2, −0.4, 0.2).
    split = Split(np.array([0, 1]), np.array([0.5, 0.5]))
    first = Simplex.first(np.zeros(3))
    simplex = first.replace(0, first.point(split), 0)
    coordinates = Inverse.identity().after(split, 0).coordinates(np.array([0.6, 0.2, 0.2]))
    assert coordinates == pytest.approx([1.2, -0.4, 0.2])
    assert simplex.combine(extended_weights(coordinates))[:2] == pytest.approx([3 / 7, 3 / 7])


def test_the_updated_inverse_solves_system_6():
    rng = np.random.default_rng(3)
    simplex, inverse = Simplex.first(rng.normal(size=8)), Inverse.identity()
    for _ in range(12):
        split = Split(rng.choice(8, 3, replace=False), rng.dirichlet(np.full(3, 5)))
        simplex = simplex.replace(split.slots[1], simplex.point(split), rng.normal())
        inverse = inverse.after(split, split.slots[1])
        expected = np.linalg.solve(corners(simplex), simplex.values)
        assert inverse.envelope(simplex.values) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_relaxations_are_ordered_as_in_lemma_3_1(seed):
    rng = np.random.default_rng(seed)
    L, A = rng.normal(size=(3, 3)), rng.uniform(0.1, 1, (4, 3))
    problem = sbb.Problem(sbb.Quadratic(-L.T @ L, rng.normal(size=3)), A, np.ones(4))
    outer = first_simplex_of(problem)
    simplex = Simplex.first(outer.values)
    for _ in range(7):
        points = np.array([outer.point(weights) for weights in corners(simplex)])
        to_weights = np.linalg.inv(np.vstack([points.T, np.ones(4)]))
        rows = np.vstack([A, -to_weights[:, :3]])
        sides = np.append(np.ones(4), to_weights[:, 3])
        inside = vertices(rows, np.full(8, -np.inf), sides, problem.lower, problem.upper)
        z = min(map(problem.objective, inside), default=np.inf)
        values = [problem.objective(point) for point in points]
        textbook = linprog(values, A @ points.T, np.ones(4), [[1] * 4], [1])

        w_R, w_Q, penalized = (
            relaxation.solve(simplex, None, 0).bound
            for relaxation in (
                TangentRelaxation(outer),
                EnvelopeRelaxation(outer),
                PenalizedRelaxation(outer, 0.5, 50),
            )
        )
        assert w_Q == pytest.approx(textbook.fun if textbook.success else np.inf)
        assert w_R - 1e-9 <= w_Q <= z + 1e-9 and penalized <= w_Q + 1e-9
        split = bisect(simplex, 3)
        point = simplex.point(split)
        simplex = simplex.replace(rng.choice(split.slots), point, outer.underestimate(point))


def test_a_single_positive_weight_closes_the_node_as_in_proposition_3_1():
    # On [0, 1] ⊂ [0, 4], the envelope of −x² leads to ω′ = 4, beyond the vertex 1.
    outer = first_simplex_of(sbb.Problem(sbb.Quadratic([[-2]]), bounds=(0, 4)))
    simplex = Simplex.first(outer.values).replace(0, np.array([0.25, 0.75]), -1)
    relaxed = solve_with_slope(outer, simplex, np.array([-1.0]))
    assert relaxed.x == pytest.approx([4]) and relaxed.bound == pytest.approx(-4)
    outer.run.offer(relaxed.x)
    assert relaxed.bound >= outer.run.cutoff
    root = ExtendedRelaxation(outer).solve(Simplex.first(outer.values), None, 0)
    assert -16 - 1e-12 < root.bound <= -16


@pytest.mark.parametrize("method", ["omega", "omega_ksection", "extended_omega", "conical"])
def test_the_opening_iterations_are_those_of_simplicial_bb(method):
    problem = sbb.generators.kuno_shiguro_2007(30, 90, 40, 1.0)
    opened, plain = sbb.solve(problem, method, K=8, max_iter=7), sbb.simplicial_bb(problem, K=7)
    assert (opened.fun, opened.bound, opened.npivots) == (plain.fun, plain.bound, plain.npivots)
