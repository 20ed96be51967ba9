import numpy as np
import pytest
from catalogue import seeds

import anytime_sbb as sbb
from anytime_sbb.search.run import Run
from studies.audit import outcomes
from studies.auditing.cases import KINDS, draw_case
from studies.auditing.stops import broken_promise


def assert_no_fault(found):
    assert [(label, outcome.fault) for label, outcome in found if outcome.fault] == []
    assert any(outcome.proved for _, outcome in found)


@pytest.mark.parametrize("kind", sorted(set(KINDS)))
@seeds(1, 4)
def test_no_kind_of_problem_breaks_the_promise(seeds, kind):
    assert_no_fault([pair for seed in seeds for pair in outcomes(seed + 1, kind)])


@pytest.mark.parametrize(
    "method", ["simplicial_ms", "extended_omega", "conical", "iterated_search"]
)
def test_a_sum_whose_slopes_span_twenty_digits_has_a_bound_from_the_start(method):
    case = draw_case(3552, "sum")
    result = sbb.solve(case.problem, method, max_iter=0, **case.options)
    assert broken_promise(case, result, None) is None


def test_a_level_far_below_a_maximum_takes_no_digit_from_its_bound():
    assert_no_fault(list(outcomes(985)))


def test_the_audit_notices_a_false_bound():
    case = draw_case(1, "quadratic")
    result = sbb.solve(case.problem, max_iter=50)
    assert broken_promise(case, result, None) is None
    lower = case.least - 1e-3 * (1 + abs(case.least))
    assert "false bound" in broken_promise(case._replace(least=lower, most=lower), result, None)


def test_the_audit_notices_a_nan(monkeypatch):
    monkeypatch.setattr(Run, "raise_bound", lambda *_: np.zeros(1) * np.inf)
    assert any("FloatingPointError" in (outcome.fault or "") for _, outcome in outcomes(1, "sum"))


@pytest.mark.parametrize(
    "seed",
    [1368, 1555, 2444, 2828, 3856, 6900],
    ids=["prices", "dive", "penalty", "divisor", "swap", "cut"],
)
def test_infinite_limits_make_no_nan(seed):
    assert not any(outcome.fault for _, outcome in outcomes(seed))


def test_flows_both_ways_hide_no_error_in_a_small_one():
    assert_no_fault(list(outcomes(5224, "graph")))


@pytest.mark.parametrize("seed", [1697, 2957], ids=["bent rows", "semidefinite"])
def test_a_narrow_range_far_from_zero_keeps_its_rows_and_its_width(seed):
    assert_no_fault(list(outcomes(seed, "far")))
