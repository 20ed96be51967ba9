"""The yardstick: its peers solve the same problems as we do, and its report catches what it should."""

import math
from dataclasses import replace
from functools import partial

import pytest

import anytime_sbb as sbb
from studies import field, pipe_sizes
from studies.fieldwork import families, measure, records, sets
from studies.fieldwork import practitioner as peer
from studies.fieldwork.algebraic import Algebraic
from studies.fieldwork.cases import Case, Network, Published
from studies.fieldwork.checks import fault_of
from studies.fieldwork.records import BEFORE, OURS, PEER, Cell, Run
from studies.fieldwork.report import report
from studies.fieldwork.scores import Instance

# No run here comes near it.
LIMIT = 30.0


def traffic():
    G = families.planar(5, 1, 0).G
    for _, data in G.nodes(data=True):
        data.clear()
    for *_, data in G.edges(data=True):
        data.update(cost=sbb.costs.FixedCharge(9 * data["length"], data["length"]), capacity=6)
    return Network(G, {"commodities": [(0, 3, 7), (1, 3, 2), (4, 2, 5)]})


def steiner():
    G = families.catalogue(4, 0).G
    for *_, data in G.edges(data=True):
        data["cost"] = sbb.costs.FixedCharge(data.pop("length"))
    return Network(G, {})


SMALL = {
    "tiny": (partial(families.tiny, 0), peer.PROBLEM),
    "planar": (partial(families.planar, 4, 2, 0), peer.ROOTS),
    "streets": (partial(families.streets, 2, 1), peer.ROOTS),
    "catalogue": (
        partial(families.catalogue, 3, 1),
        peer.catalogue(pipe_sizes.SIZES, pipe_sizes.PRICES),
    ),
    "facilities": (partial(families.facilities, 4, 20, 0), peer.FIXED_CHARGES),
    "depots": (partial(families.depots, 2, 4, 20, 0), peer.FIXED_CHARGES),
    "capacitated": (partial(families.capacitated, 8, 12, 0), peer.FIXED_CHARGES),
    "rooted sites": (partial(families.rooted_sites, 3, 8, 0), peer.FEES_AND_ROOTS),
    "dear sites": (partial(families.dear_sites, 4, 300, 0), peer.FIXED_CHARGES),
    "barely pays": (partial(families.marginal_district, 4, 0), peer.FIXED_CHARGES),
    "traffic": (traffic, peer.NETWORK_DESIGN),
    "steiner": (steiner, peer.STEINER),
    "purchases": (partial(families.purchases, 3, 2, 0), peer.TIERS),
    "pumping": (partial(families.pumping, 6, 0, share=0.98), peer.ALGEBRAIC),
    "losses": (partial(families.losses, 4, 0), peer.ALGEBRAIC),
    "capture target": (partial(families.capture_target, 2, 2, 0), peer.ALGEBRAIC),
    "expansion": (partial(families.expansion, 3, 2, 2, 0), peer.ALGEBRAIC),
    "portfolio": (partial(families.portfolio, 5, 0), peer.ALGEBRAIC),
}


def assert_agreement(case):
    if case.peer.name == "SCIP":
        pytest.importorskip("pyscipopt")
    _, [theirs] = measure.peer(case, [LIMIT])
    sign, [ours] = measure.ours(case, LIMIT)
    assert theirs.proved and math.isfinite(theirs.value)
    if ours.refused:
        assert case.name in ("expansion", "portfolio")
        return
    assert ours.proved and ours.value == pytest.approx(theirs.value, rel=1e-4, abs=1e-6)
    run = Run("set", case.name, "ours", OURS, case.published, sign, [ours])
    assert not list(Instance([run]).faults(run))


@pytest.fixture(autouse=True)
def single_calls(monkeypatch):
    monkeypatch.setattr(measure, "_REPEAT_CALLS", 1)


@pytest.mark.parametrize("name", SMALL)
def test_both_models_of_a_family_have_the_same_optimum(name):
    case = Case(name, *SMALL[name])
    assert_agreement(
        case._replace(state=Algebraic.problem) if case.peer is peer.ALGEBRAIC else case
    )


@pytest.mark.parametrize(
    ("name", "instance"),
    [
        ("power", "st_e12"),
        ("callable", "sumofmax_P1"),
        ("network", "bk4x3"),
        ("network", "cap41"),
        ("network", "ex2_1_8"),
        ("files-concave", "st_qpc-m1_max.lp"),
        ("files-linear", "afiro.mps"),
    ],
)
def test_both_models_of_a_public_instance_have_its_optimum(instances, name, instance):
    case = sets.cases_of(name)[instance]
    assert math.isfinite(case.published.value)
    assert_agreement(case)


def test_a_wrong_point_or_value_is_found():
    problem, network = families.tiny(0), families.planar(6, 1, 0)
    result, flow = sbb.solve(problem), sbb.network.min_concave_cost_flow(network.G)
    for stated, each in (problem, result), (network, flow):
        assert not fault_of(stated, each)
        each.fun -= 0.01
        assert "value" in fault_of(stated, each)
    result.x = result.x + 9
    flow.flow[0][next(iter(flow.flow[0]))] += 1
    assert "infeasible" in fault_of(problem, result) and "infeasible" in fault_of(network, flow)


def run(role=OURS, published=math.nan, sign=1.0, **cell):
    state = {"value": 100.0, "bound": 90.0, "seconds": 1.0} | cell
    return Run(
        "set", "one", role, role, Published(published, published), sign, [Cell(1.0, **state)]
    )


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([run(published=89)], "bound 90 is false"),
        ([run(), run(PEER, value=89, bound=80)], "bound 90 is false"),
        ([run(published=111, sign=-1.0, bound=110)], "bound 110 is false"),
        ([run(published=95, value=math.nan, bound=math.inf, proved=True)], "bound inf is false"),
        ([run(published=101)], "value 100 is too good"),
        ([run(fault="the point is infeasible by 1")], "infeasible"),
    ],
)
def test_a_false_answer_gives_status_1(runs, words, tmp_path, capsys):
    records.save(tmp_path / "runs.json", runs)
    assert field.main(["--load", str(tmp_path / "runs.json")]) == 1
    assert words in capsys.readouterr().out.partition("FALSE ANSWERS")[2]


@pytest.mark.parametrize(
    ("change", "mark"),
    [
        ({"value": 100.01, "bound": 89.9}, ""),
        ({"value": 99, "bound": 95}, ""),
        ({"value": 101}, "value at 1 s"),
        ({"value": math.nan}, "value at 1 s, gap at 1 s"),
        ({"bound": 80}, "gap at 1 s"),
        ({"seconds": 1.5}, "late"),
        ({"refused": "no"}, "refused"),
    ],
)
def test_two_saved_files_are_compared(change, mark, tmp_path, capsys):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    records.save(old, [run()])
    records.save(new, [run(**change)])
    assert field.main(["--load", str(new), "--against", str(old)]) == 0
    assert capsys.readouterr().out.partition("WORSE: ")[2].partition(" |")[0] == mark


def test_a_slower_proof_a_refusal_and_a_crash_are_shown(capsys):
    refused, crashed = run(refused="not concave"), run(failed="status -11", value=math.nan)
    runs = [run(proved=True, seconds=0.5), run(BEFORE, proved=True, seconds=0.2)]
    assert report([*runs, replace(refused, instance="two"), replace(crashed, set="other")], [1.0])
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("WORSE: proof", "1 of 2", "(two): not concave", "status -11"))
