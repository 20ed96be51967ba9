import math

import graphs
import numpy as np
import optuna
import pytest
from scipy.optimize import OptimizeResult
from tuning_problems import HERE, knapsack

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Power, Tiers
from anytime_sbb.network import flow_problem
from anytime_sbb.tuning import problem_set, tune
from anytime_sbb.tuning.problem_set import as_problems
from anytime_sbb.tuning.space import Space

EXAMPLES = HERE.parent.parent / "examples"
SHARES = {"heuristic_share", "bound_share"}
WITH_MILP = SHARES | {"milp_share"}
ALL = WITH_MILP | {"heat", "first_sweeps", "growth"}
M = np.array([[1, -2, 0.5], [-1, 1, 2], [0.5, 1, -1], [2, 0, -1]])


def over_a_box(objective, sense="min", **keywords):
    rows = [[1, 2, 3], [-2, -1, -1]], [9, -3]
    return sbb.Problem(objective, *rows, bounds=(0, 4), sense=sense, **keywords)


def commodities():
    G, keywords = graphs.all_pairs(4)
    return flow_problem(G, **keywords)


ROOTS = sbb.Separable([Power(k, 0.5) for k in (1, 2, 3)])
DISCOUNT = Tiers([0, 2, 4], [FixedCharge(1, 2), FixedCharge(1, 1)])
KINDS = {
    "graph": (lambda: graphs.delaunay_network(8), ALL),
    "tables": (
        lambda: sbb.network.read(EXAMPLES / "pipeline_arcs.csv", EXAMPLES / "pipeline_nodes.csv"),
        ALL,
    ),
    "commodities": (commodities, WITH_MILP),
    "costs": (lambda: over_a_box(ROOTS), WITH_MILP),
    "integers": (lambda: over_a_box(sbb.Quadratic(-np.eye(3)), integrality=1), WITH_MILP),
    "tiers": (lambda: over_a_box(sbb.Separable([DISCOUNT] * 3)), WITH_MILP),
    "composite": (lambda: over_a_box(sbb.Composite(ROOTS, abs(M[:3]))), WITH_MILP),
    "log-sum-exp": (lambda: over_a_box(sbb.LogSumExp(M), "max"), SHARES),
    "norm": (lambda: over_a_box(sbb.Norm(M), "max"), SHARES),
    "maxima": (lambda: over_a_box(sbb.SumOfMaxima(M, np.zeros(4), [0, 0, 1, 1]), "max"), SHARES),
    "sum": (lambda: over_a_box(sbb.Quadratic(-np.eye(3)) + ROOTS), WITH_MILP),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_method_in_the_space_runs_and_auto_has_the_options_that_act(kind):
    make, options = KINDS[kind]
    space = Space(None, as_problems(make())).describe()
    assert set(space["auto"]) == options
    objective, study = sbb.tuning.objective(make(), time_limit=0.02), optuna.create_study()
    for method in space:
        study.enqueue_trial({"method": method})
    study.sampler = optuna.samplers.RandomSampler(0)
    study.optimize(objective, len(space))
    assert all(0 <= trial.value <= 1 for trial in study.trials)


def test_a_graph_brings_its_keywords(tmp_path):
    (tmp_path / "arcs.csv").write_text("source,target,weight\np,a,1\nq,a,2\n")
    (tmp_path / "nodes.csv").write_text("node,demand,supply\np,,3\nq,,9\na,4,\n")
    tuned = tune(sbb.network.read(tmp_path / "arcs.csv", tmp_path / "nodes.csv"), n_trials=1)
    assert tuned.study.user_attrs["anytime_sbb"]["references"][0]["value"] == pytest.approx(5)


def test_an_opening_is_refused_for_whole_numbers():
    with pytest.raises(sbb.ModelError, match="leave K at 0"):
        tune(KINDS["integers"][0](), methods={"rectangular": {"K": (0, 8)}})


def test_an_option_that_cannot_act_is_pointed_out():
    with pytest.warns(UserWarning, match="auto's heat cannot act"):
        tuned = tune(knapsack(), n_trials=2, methods={"auto": {"heat": (1, 2)}})
    assert 1 < tuned.study.trials[1].params["auto.heat"] < 2


@pytest.mark.parametrize("bound", [-7.5, -math.inf])
def test_a_reference_run_without_a_point_leaves_the_scores_in_order(monkeypatch, bound):
    history = [OptimizeResult(time=0.1, fun=None, bound=bound)]
    nothing = sbb.Result(x=None, fun=None, bound=bound, history=history, stop_reason="time_limit")
    monkeypatch.setattr(problem_set, "solve", lambda *_, **__: nothing)
    scores = [tune(knapsack(room), n_trials=1, score="value").best_score for room in (2.5, 2)]
    assert scores[0] < scores[1] < 1


@pytest.mark.parametrize("score", ["integral", "value", "proof"])
def test_runs_that_end_without_a_point_are_scored(score):
    problem = KINDS["integers"][0]()
    tuned = tune(problem, n_trials=2, time_limit=1e-9, score=score)
    assert 0.5 <= tuned.best_score <= 1
