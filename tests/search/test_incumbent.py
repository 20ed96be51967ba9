"""What may become the incumbent."""

import math

import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Log, Power
from anytime_sbb.meter import Meter
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.search.run import Run
from anytime_sbb.search.settings import Settings


def run_of(objective, **more):
    problem = sbb.Problem(objective, [[-1, -1]], [-3], bounds=[(0, None), (0, 6)], **more)
    return Run(Model(problem, meter := Meter()), Settings(), meter)


@pytest.mark.parametrize("value", [None, -100.0, math.nan])
@pytest.mark.parametrize("x", [[-3, 6], [0, 7], [math.nan, 4], [math.inf, 0], [-1e-9, 4]])
@pytest.mark.parametrize("integrality", [0, [0, 1]])
def test_a_point_outside_its_bounds_does_not_come_in_as_it_is(x, value, integrality):
    objective = sbb.Separable([Power(3, 0.5), Linear(2)])
    run = run_of(objective, integrality=integrality)
    with np.errstate(all="ignore"):
        run.offer(np.array(x, float), value)
    if run.x is not None:
        assert run.x.min() >= 0 and run.x[1] <= 6 and run.x.sum() >= 3
        assert run.value == pytest.approx(objective(run.x))


def test_dust_pays_no_fixed_charge():
    run = run_of(sbb.Separable([FixedCharge(50), Linear(2)]))
    run.offer(np.array([1e-13, 4]))
    assert run.x.tolist() == [0, 4] and run.value == 8


@pytest.mark.parametrize("method", ["auto", "rectangular"])
@pytest.mark.parametrize("cost", [FixedCharge(5, 2), Power(2, 0.6), Log(3)])
@pytest.mark.parametrize("integrality", [0, [0, 1]])
def test_a_form_beside_a_cost_on_an_infinite_range(method, cost, integrality):
    form = sbb.SumOfMaxima([[0, -1], [0, -2]], [-1, -9], [0, 0])
    objective = sbb.Separable({0: cost}, c=[5, 2]) - 0.2 * form
    stated = {"bounds": [(0, None), (0, 7)], "integrality": integrality}
    result = sbb.minimize(objective, [[-1, -1]], [-4], method=method, max_iter=200, **stated)
    assert result.success and result.x == pytest.approx([0, 4]) and result.fun == pytest.approx(9)


@pytest.mark.parametrize("centre", [0, 3e3, 6.1e6 + 0.7, 2e8 + 0.1, 1.8e9])
def test_squares_about_a_far_centre_keep_their_digits(centre):
    offsets = np.array([0, 1, 3, 2, 2, 0.5])
    squares = sbb.Composite(
        sbb.Quadratic(2 * np.eye(6)), np.tile(np.eye(2), (3, 1)), -centre - offsets
    )
    result = sbb.maximize(squares, bounds=(centre, centre + 4), max_iter=200)
    assert result.success and result.x - centre == pytest.approx([4, 4], abs=1e-5)
    assert result.fun == pytest.approx(((4 - offsets) ** 2).sum(), rel=1e-6)


def test_a_negative_power_of_what_only_a_row_keeps_positive():
    inverse = sbb.Composite(sbb.Separable([Power(1, -1)]), [[1, 1]])
    assert sbb.maximize(inverse, [[-2, -1]], [-1], bounds=(0, 3)).fun == pytest.approx(2)
