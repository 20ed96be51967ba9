"""Warnings about an attribute that counts twice, or that speaks of losses."""

import math

import networkx as nx
import pytest

from anytime_sbb.costs import Power
from anytime_sbb.network import flow_problem, min_concave_cost_flow

pytestmark = pytest.mark.filterwarnings("error")

ROOT = Power(1, 0.5)


def pipe(on_edge, **on_source):
    G = nx.DiGraph([("s", "t", on_edge)])
    G.add_nodes_from([("s", {"demand": -4, **on_source}), ("t", {"demand": 4})])
    return G


@pytest.mark.parametrize(
    ("on_edge", "keywords", "switch", "twice", "once"),
    [
        ({"weight": 5}, {"fixed": "weight"}, "weight", 25, 5),
        ({"weight": 5}, {"cost": ROOT, "scale": "weight"}, "weight", 30, 10),
        ({"weight": 5, "cost": ROOT}, {"scale": "weight"}, "weight", 30, 10),
        ({"weight": 5}, {"cost": ROOT, "capacity": "weight"}, "weight", 22, 2),
        ({"km": 5}, {"weight": "km", "fixed": "km"}, "weight", 25, 5),
        ({"km": 5}, {"cost": ROOT, "scale": "km", "fixed": "km"}, "fixed", 15, 10),
    ],
)
def test_an_attribute_that_is_charged_twice(on_edge, keywords, switch, twice, once):
    with pytest.warns(UserWarning, match=f"counts twice.*pass {switch}=None") as caught:
        assert min_concave_cost_flow(pipe(on_edge), **keywords).fun == pytest.approx(twice)
    assert len(caught) == 1 and caught[0].filename == __file__
    result = min_concave_cost_flow(pipe(on_edge), **keywords | {switch: None})
    assert result.fun == pytest.approx(once)


@pytest.mark.parametrize(
    "name",
    ["loss", "Losses", "lossRate", "heat_loss", "efficiency", "gain", "gain_factor", "yield"],
)
def test_a_loss_is_not_ignored_in_silence(name):
    with pytest.warns(UserWarning, match=f"{name!r} is ignored on edges.*no loss or gain"):
        flow_problem(pipe({"weight": 1, name: 0.9}))
    with pytest.warns(UserWarning, match=f"{name!r} is ignored on nodes"):
        flow_problem(pipe({"weight": 1}, **{name: 0.9}))


@pytest.mark.parametrize(
    ("on_edge", "keywords"),
    [
        ({"cost": 3}, {"weight": "cost"}),
        ({"weight": 0}, {"cost": ROOT, "fixed": "weight"}),
        ({"weight": 1, "amount": 4}, {"capacity": "amount", "lower": "amount"}),
        ({"capacity": 9}, {"cost": ROOT, "scale": "capacity"}),
        ({"loss": 0.1}, {"weight": "loss"}),
        ({"weight": 1, "loss": 0, "efficiency": 1.0, "gain": math.nan}, {}),
        ({"weight": 1, "efficiency": "class A", "elevation_gain": 12, "gloss": 2, "rate": 3}, {}),
    ],
)
def test_ordinary_use_draws_no_warning(on_edge, keywords):
    flow_problem(pipe(on_edge), **keywords)
