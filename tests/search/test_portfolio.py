import math

import pytest

import anytime_sbb as sbb
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.search.portfolio import Member, Portfolio
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.settings import Settings


class Closing(Search):
    """Each step takes a millisecond of work, and closes this share of the gap."""

    def __init__(self, run, share):
        self.run, self.share, self.steps = run, share, 0

    def step(self):
        self.steps += 1
        self.run.meter.work += 1e-3
        self.run.bound += self.share * (self.run.value - self.run.bound)


def steps_of(shares, **second):
    problem = sbb.Problem(sbb.Separable({}, [1]), bounds=(100, 200))
    run = Run(Model(problem, meter := Meter()), Settings(), meter)
    run.offer(problem.lower)
    run.bound = 0.0
    members = [Member(Closing(run, shares[0]), 1.0), Member(Closing(run, shares[1]), 1.0, **second)]
    portfolio = Portfolio(run, members, lambda: None, members[0])
    for _ in range(400):
        portfolio.step()
    return [member.search.steps for member in members]


def test_time_goes_to_the_member_that_closes_the_gap_faster():
    assert steps_of([1e-4, 1e-4]) == pytest.approx([200, 200], abs=3)
    slow, fast = steps_of([1e-6, 1e-2])
    assert fast > 1.5 * slow > 0


def test_a_bound_takes_no_time_from_the_heuristics():
    assert steps_of([1e-2, 1e-6], is_heuristic=True) == pytest.approx([200, 200], abs=3)


def test_a_member_that_gains_late_keeps_its_time():
    assert steps_of([1e-2, 1e-6], patience=math.inf) == pytest.approx([200, 200], abs=3)


def test_the_users_factor_and_an_exclusive_member_outrank_gains():
    assert steps_of([1e-6, 1e-2], preference=0.01)[1] < 15
    assert steps_of([1e-2, 0], is_exclusive=lambda: True) == [0, 400]


def test_the_gain_of_going_first_earns_no_time():
    member = Member(Search(), 1.0)
    member.charge(0.03, (100.0, 0.0), (100.0, 90.0))
    assert member.recent_gain == 0
    member.charge(0.001, (100.0, 90.0), (100.0, 95.0))
    assert member.recent_gain == pytest.approx(0.5)
