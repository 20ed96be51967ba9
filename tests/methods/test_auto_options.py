import functools
import math

import pytest
import stored_cases
from catalogue import long
from graphs import delaunay_network
from structured import assert_discrete_promise

import anytime_sbb as sbb
from anytime_sbb.io.stored.checkpoint import read_checkpoint
from anytime_sbb.network import flow_problem

RANGES = {
    "heuristic_share": (1e-3, 1e3),
    "bound_share": (1e-3, 1e3),
    "milp_share": (1e-3, 1e3),
    "heat": (0, 100),
    "first_sweeps": (1, 3000),
    "growth": (1, 100),
}
ENDS = [(name, end) for name, ends in RANGES.items() for end in ends]
CHANGES = {
    "heuristic_share": 0.01,
    "bound_share": 100,
    "heat": 30,
    "first_sweeps": 300,
    "growth": 30,
}


@functools.cache
def network():
    return flow_problem(delaunay_network(30, 3))


def trace(result):
    return (
        result.npivots,
        result.nfev,
        [(each.nit, each.fun, each.bound) for each in result.history],
    )


@functools.cache
def default_trace():
    return trace(sbb.solve(network(), max_iter=50, rng=1))


@pytest.mark.parametrize("name", RANGES)
def test_a_bad_value_is_refused_by_name(name):
    least, most = RANGES[name]
    for value in (least - 1e-4, most * 1.01, math.nan, math.inf, "2", True, None, [1]):
        with pytest.raises(sbb.ModelError, match=name):
            sbb.Solver(stored_cases.grid(), **{name: value})
    with pytest.raises(sbb.ModelError, match=name):
        sbb.Solver(stored_cases.grid(), "rectangular", **{name: 1})


@pytest.mark.parametrize(("name", "value"), ENDS)
def test_the_ends_of_each_range_keep_the_promise_and_reach_the_optimum(name, value):
    for case in ("grid", "maxima", "discounts")[: 3 if name.endswith("share") else 1]:
        problem, optimum = getattr(stored_cases, case)(), stored_cases.OPTIMA[case]
        solver = sbb.Solver(problem, **{name: value})
        for iterations in (3, 60):
            assert_discrete_promise(problem, result := solver.run(max_iter=iterations), optimum)
        assert result.fun == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(("name", "value"), ENDS[6:])
def test_the_ends_of_the_schedule_give_a_good_flow(name, value):
    result = sbb.solve(network(), max_iter=20, rng=1, **{name: value})
    _, value, bound = default_trace()[2][-1]
    assert result.bound <= value and bound <= result.fun <= 1.1 * value


@pytest.mark.parametrize("case", ["grid", "quadratic", long("whole"), long("cables")])
@pytest.mark.parametrize("factor", [0.2, 5])
def test_other_values_prove_the_same_optimum(case, factor):
    shares = {"heuristic_share": factor, "bound_share": 1 / factor, "milp_share": factor}
    schedule = {"heat": factor, "first_sweeps": 10 * factor, "growth": 1 + factor}
    problem, optimum = getattr(stored_cases, case)(), stored_cases.OPTIMA[case]
    result = sbb.solve(problem, max_iter=50_000, **shares, **schedule)
    assert_discrete_promise(problem, result, optimum)
    assert result.success


def test_the_defaults_repeat_a_seeded_run():
    assert trace(sbb.solve(network(), max_iter=50, rng=1, heat=1, growth=3)) == default_trace()


@pytest.mark.parametrize(("name", "value"), CHANGES.items())
def test_an_option_changes_a_seeded_run(name, value):
    assert trace(sbb.solve(network(), max_iter=50, rng=1, **{name: value})) != default_trace()


def test_the_share_of_the_milp_decides_when_it_starts():
    ran = [sbb.solve(stored_cases.pipes(), max_iter=25, milp_share=s).method for s in (1e-3, 1e3)]
    assert ["piecewise" in names for names in ran] == [False, True]


def test_a_checkpoint_keeps_the_options(tmp_path):
    options = CHANGES | {"milp_share": 0.5}
    solver = sbb.Solver(network(), rng=1, **options)
    solver.run(max_iter=10)
    solver.save(tmp_path / "saved")
    sbb.Solver.load(tmp_path / "saved", network()).save(tmp_path / "again")
    assert read_checkpoint(tmp_path / "again")[1]["method_options"] == options
    with pytest.raises(sbb.ModelError, match="'heat' comes from the checkpoint"):
        sbb.Solver.load(tmp_path / "saved", network(), heat=1)
