import functools
import re

import pytest
from catalogue import GENERAL_METHODS, long, seeds
from oracle import assert_promise, load_callable
from structured import FORMS, PLAIN_OUTERS, form_case, load_form, noting

import anytime_sbb as sbb
from anytime_sbb.methods import corners

case = functools.cache(form_case)


@pytest.fixture(autouse=True)
def no_look_at_all_corners(monkeypatch):
    monkeypatch.setattr(corners, "MOST_SYSTEMS", 0)


def refuses(method, form):
    if method == "rectangular":
        return form in PLAIN_OUTERS
    return method == "piecewise" and form not in ("norm-1", "separable")


@pytest.mark.parametrize("form", FORMS)
@seeds(1, 20)
def test_every_method_that_takes_a_form_has_a_true_bound_at_every_stop(seeds, form):
    for method in [method for method in GENERAL_METHODS if not refuses(method, form)]:
        must_prove = method in ("auto", "rectangular", "piecewise", "omega")
        for seed in seeds:
            problem, optimum, size = case(seed, form)
            solver = sbb.Solver(problem, method)
            with noting(f"{method}, seed {seed}"):
                for iterations in (0, 2, 5000 if must_prove else 10):
                    result = solver.run(max_iter=iterations)
                    assert_promise(problem, result, optimum, size)
                    assert len(result.x) == problem.n
                assert result.success or not must_prove, result


@pytest.mark.parametrize("form", ["logsumexp", "norm-2", "maxima", "quadratic", *PLAIN_OUTERS])
def test_a_method_that_cannot_take_a_form_names_one_that_can(form):
    problem, optimum, _ = case(0, form)
    for method in ["commodity", *(method for method in GENERAL_METHODS if refuses(method, form))]:
        with pytest.raises(sbb.ModelError, match=f"{method} needs.*; use") as caught:
            sbb.solve(problem, method)
        advice = re.findall(r"\w+", str(caught.value).split("; use")[1])
        values = [sbb.solve(problem, other).fun for other in advice if other in GENERAL_METHODS]
        assert values and values == pytest.approx([optimum] * len(values), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("logsumexp_P1-size10", 35.2008),
        ("logsumexp_P2", 64.8926),
        ("sumofmax_P1", 23.2885),
        long("sumofmax_P11", 3002.4341),
        long("sumofmax_P3", 1081.62379),  # Above the published value.
    ],
)
def test_the_public_instances_are_proved_in_their_structured_form(instances, name, optimum):
    path = instances / "callable" / f"{name}.json"
    plain, _, published_bound = load_callable(path)
    result = sbb.solve(load_form(path), max_iter=50_000)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-5)
    assert_promise(plain, result, result.fun)
    assert result.bound <= published_bound * (1 + 2e-5)
