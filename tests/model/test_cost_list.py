"""A list of costs says in its table what the costs say one by one."""

import math
import pickle

import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Log, PiecewiseLinear, Power, Quadratic
from anytime_sbb.model.statement.cost_list import NO_CURVE, CostList
from anytime_sbb.model.statement.fingerprint import fingerprint
from anytime_sbb.model.terms.atoms import far_slopes
from heuristics.compiled.cost_table import evaluate

KINKED = PiecewiseLinear([0, 1, 3], [1, 5, 6])
CURVES = [Power(1e6, 0.5), FixedCharge(0), math.sqrt, KINKED, Log(0.001) + Linear(2), Quadratic(-1)]


def test_joined_lists_keep_their_values_and_survive_pickling():
    parts = [CostList.of(CURVES[:3]), CostList.of([]), CostList.of(CURVES[3:])]
    joined = CostList.joined([(2 * each.variables + 3 * k, each) for k, each in enumerate(parts)])
    assert dict(joined) == dict(zip(range(0, 12, 2), CURVES, strict=True))
    joined, values = pickle.loads(pickle.dumps(joined)), np.empty(6)
    evaluate(joined.table, np.arange(6), np.full(6, 2.5), values)
    assert joined.others == [2] and joined.other_types() == {type(math.sqrt)}
    assert values == pytest.approx([0 if f is math.sqrt else f(2.5) for f in CURVES])
    assert far_slopes(joined.table, 1.0).tolist() == [0, 0, 0, -3.5, 0, -math.inf]


def test_factors_and_fees_give_the_table_of_the_costs_own_arithmetic():
    rng, curves = np.random.default_rng(0), [*CURVES, FixedCharge(3, 1), NO_CURVE] * 20
    factors, fees = rng.choice([np.nan, 0, 1, 1e6], 160), rng.choice([0, -3, 0.001], 160)
    priced = CostList.of(curves).priced(factors, fees, lambda: None)
    for k, curve in enumerate(curves):
        assert priced[k](2.5) == pytest.approx(
            np.nan_to_num(factors[k], nan=1) * curve(2.5) + fees[k]
        )
    for costs in priced, priced.replaced({0: math.sqrt, 2: KINKED}, lambda: None):
        one_by_one = CostList.of([*costs.values()])
        assert all(map(np.array_equal, costs.table, one_by_one.table))
        assert costs.others == one_by_one.others


def test_a_problem_is_the_same_with_a_list_or_a_dictionary():
    ways = CostList.of(CURVES), dict(enumerate(CURVES))
    one, other = (sbb.Problem(sbb.Separable(costs), bounds=(0, 4)) for costs in ways)
    assert fingerprint(one) == fingerprint(other)
    with pytest.raises(sbb.ModelError, match=r"costs\[0\] must be a function"):
        sbb.Separable(CostList.of([Power]))
