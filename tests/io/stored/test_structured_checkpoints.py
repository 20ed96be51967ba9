"""Checkpoints of forms, sums and discrete choices."""

from pathlib import Path

import numpy as np
import pytest
import stored_cases
from catalogue import long, seeds
from structured import (
    DISCRETE_METHODS,
    FORMS,
    STORED_RUNS,
    assert_allowed,
    assert_discrete_promise,
    discrete_case,
    form_case,
    market_split,
    noting,
)

import anytime_sbb as sbb
from anytime_sbb.costs import Linear, Tiers
from anytime_sbb.methods import corners
from anytime_sbb.network import flow_problem
from anytime_sbb.search import opening
from anytime_sbb.search.result import Stop
from tests.network.tiered_graphs import random_tiered_graph


@pytest.fixture
def in_instalments(tmp_path, monkeypatch):
    """Runs with a save and a load before each instalment, and judges every result."""
    monkeypatch.setattr(corners, "MOST_SYSTEMS", 0)

    def run(make, optimum, method, instalments=(0, 1, 3, 5000), **options):
        solver, earlier = sbb.Solver(make(), method, **options), None
        for iterations in instalments:
            solver.save(tmp_path / "saved")
            solver = sbb.Solver.load(tmp_path / "saved", problem := make())
            result, sign = solver.run(max_iter=iterations), 1 if problem.sense == "min" else -1
            assert_discrete_promise(problem, result, optimum)
            for entry in result.pool:
                assert_allowed(problem, entry.x, entry.fun)
            if earlier is not None:
                assert sign * result.bound >= sign * earlier.bound - 1e-8
                assert len(result.pool) >= len(earlier.pool)
                assert earlier.x is None or sign * result.fun <= sign * earlier.fun + 1e-8
            earlier = result
        return result

    return run


@pytest.mark.parametrize(
    ("name", "method"), [*STORED_RUNS[::2], *(long(*run) for run in STORED_RUNS[1::2])]
)
def test_a_search_and_its_pool_go_on_with_a_problem_that_is_built_anew(
    name, method, in_instalments
):
    make, optimum = getattr(stored_cases, name), stored_cases.OPTIMA[name]
    result = in_instalments(make, optimum, method, (0, 2, 5, 20), pool_size=2)
    assert len(result.pool) == 2


@pytest.mark.parametrize("form", FORMS)
@seeds(1, 10)
def test_forms_are_proved(seeds, form, in_instalments):
    for seed in seeds:
        problem, optimum, _ = form_case(seed, form)
        with noting(f"seed {seed}"):
            assert in_instalments(lambda problem=problem: problem, optimum, "auto").success


@pytest.mark.parametrize("method", DISCRETE_METHODS)
@pytest.mark.parametrize(("tiers", "form"), [(True, None), (False, "quadratic"), (False, "maxima")])
@seeds(1, 15)
def test_discrete_choices_are_proved(seeds, tiers, form, method, in_instalments):
    for seed in seeds:
        problem, optimum, _ = discrete_case(seed, tiers=tiers, form=form)
        with noting(f"seed {seed}"):
            result = in_instalments(lambda problem=problem: problem, optimum, method)
            assert result.stop_reason in ("optimal", "infeasible")


@pytest.mark.parametrize("with_commodities", [False, True])
@seeds(2, 20)
def test_tiers_on_networks_are_proved(seeds, with_commodities, in_instalments):
    for seed in seeds:
        G, keywords, optimum = random_tiered_graph(seed, with_commodities=with_commodities)
        if optimum is not None:
            problem = flow_problem(G, **keywords)
            with noting(f"seed {seed}"):
                assert in_instalments(lambda problem=problem: problem, optimum, "auto").success


@pytest.mark.parametrize("method", DISCRETE_METHODS)
def test_a_search_that_has_no_point_yet_goes_on(method, in_instalments):
    optimum = market_split(10)[1]
    assert in_instalments(lambda: market_split(10)[0], optimum, method, (0, 0, 1, 5000)).success


def test_a_problem_that_differs_only_in_its_structure_is_refused(tmp_path):
    M, v = np.array([[1, 2], [3, -1], [0, 1]]), [0, 1, 2]

    def price(limit=2, rate=3):
        return -sbb.Separable([Tiers([0, limit, 9], [Linear(4), Linear(rate)])] * 2)

    objectives = [sbb.Norm(M, v, order) for order in (1, 2, np.inf)]
    objectives += [sbb.Norm(M), 2 * sbb.Norm(M), sbb.Norm(M) + 1, sbb.LogSumExp(M, v)]
    objectives += [sbb.SumOfMaxima(M, v, groups) for groups in ([0, 0, 1], [0, 1, 1])]
    objectives += [price(), price(limit=3), price(rate=2)]
    stated = {"bounds": (1, 4), "sense": "max"}
    problems = [sbb.Problem(objective, **stated) for objective in objectives]
    problems += [sbb.Problem(sbb.Norm(M), **stated, integrality=kind) for kind in (1, 2, [1, 0])]
    for problem in problems:
        sbb.Solver(problem).save(tmp_path / "saved")
        for other in (other for other in problems if other is not problem):
            with pytest.raises(sbb.ModelError, match="another problem"):
                sbb.Solver.load(tmp_path / "saved", other)


def test_an_undirected_edge_is_not_taken_for_two_arcs(tmp_path):
    G = stored_cases.one_way_graph()
    undirected, directed = flow_problem(G), flow_problem(G.to_directed())
    for saved, other in [(undirected, directed), (directed, undirected)]:
        (solver := sbb.Solver(saved)).run(max_iter=2000)
        solver.save(tmp_path / "saved")
        with pytest.raises(sbb.ModelError, match="another problem"):
            sbb.Solver.load(tmp_path / "saved", other)


def test_another_function_within_tiers_is_refused(tmp_path):
    (solver := sbb.Solver(stored_cases.rebates())).run(max_iter=0)
    solver.save(tmp_path / "saved")
    with pytest.raises(sbb.ModelError, match="other values"):
        sbb.Solver.load(tmp_path / "saved", stored_cases.rebates(factor=1))


def test_a_bound_from_before_the_first_point_is_kept(tmp_path, monkeypatch):
    def stop(run):
        raise Stop(sbb.StopReason.TIME_LIMIT)

    monkeypatch.setattr(corners, "MOST_SYSTEMS", 0)
    monkeypatch.setattr(opening, "_find_vertex", stop)
    before = (solver := sbb.Solver(stored_cases.grid_as_matrix())).run()
    solver.save(tmp_path / "saved")
    monkeypatch.setattr(opening, "_bound_by_ranges", stop)
    after = sbb.Solver.load(tmp_path / "saved", stored_cases.grid_as_matrix()).run()
    assert before.x is None and after.bound == before.bound > -np.inf


def test_an_old_search_about_a_far_centre_keeps_its_point_and_finds_its_bound_anew():
    path = Path(__file__).parents[2] / "fixtures" / "checkpoints-3" / "far-omega.npz"
    solver = sbb.Solver.load(path, stored_cases.far())
    assert solver._driver.snapshot().fun == pytest.approx(80)
    result = solver.run()
    assert result.success and result.bound == pytest.approx(80, rel=1e-5)
