"""What a call does where no compiled kernel fits."""

import math

import networkx as nx
import pytest
import stored_cases
from catalogue import hard_problem

import anytime_sbb as sbb
from heuristics.compiled import kernels


@pytest.fixture
def compiled(monkeypatch):
    """No kernel is stored. Lists those that are then compiled, which here takes no time."""
    names = []
    monkeypatch.setattr(kernels.Kernel, "_load_stored", lambda _: False)
    monkeypatch.setattr(kernels.Kernel, "_compile_and_store", lambda k: names.append(k.__name__))
    monkeypatch.setattr(kernels, "_seconds_to_interpret", 600.0)
    for kernel in kernels.KERNELS:
        monkeypatch.setattr(kernel, "is_ready", False)
        monkeypatch.setattr(kernel, "_run", kernel._load_or_interpret)
    kernels._announce.cache_clear()
    return names


def test_small_problems_are_solved_without_kernels_and_it_is_said_once(compiled, caplog):
    G = nx.path_graph(3)
    nx.set_node_attributes(G, {0: -4, 2: 4}, "demand")
    assert sbb.network.min_concave_cost_flow(G, cost=sbb.costs.Power(1, 0.5)).fun == 4
    result = sbb.solve(stored_cases.whole(), "rectangular")
    assert result.success and result.fun == pytest.approx(stored_cases.OPTIMA["whole"])
    assert not compiled and ["warm-up" in record.message for record in caplog.records] == [True]


def test_a_large_problem_has_them_compiled_first(compiled, caplog):
    assert sbb.solve(hard_problem(), max_iter=0).x is not None
    assert "solve" in compiled and len(caplog.records) == 1


def test_a_run_that_plain_python_cannot_finish_goes_on_with_kernels(compiled, monkeypatch):
    monkeypatch.setattr(kernels, "_seconds_to_interpret", 0.02)
    seen = []
    result = sbb.solve(stored_cases.quadratic(), "textbook_bb", max_iter=300, callback=seen.append)
    assert "solve" in compiled and result.nit == 300
    assert [r.fun for r in seen] == sorted((r.fun for r in seen), reverse=True)
    times = [record.time for record in result.history]
    assert times == sorted(times) and times[-1] <= result.time


def test_an_error_that_only_plain_python_raises_costs_no_result(compiled, monkeypatch):
    tighten = next(kernel for kernel in kernels.KERNELS if kernel.__name__ == "tighten_bounds")
    monkeypatch.setattr(tighten, "py_func", lambda *_: math.exp(1e9))
    result = sbb.solve(stored_cases.quadratic(), "rectangular")
    assert compiled and result.fun == pytest.approx(stored_cases.OPTIMA["quadratic"])
