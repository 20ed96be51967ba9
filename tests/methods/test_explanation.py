import json

import networkx as nx
import numpy as np
import pytest
import stored_cases
from graphs import delaunay_network
from scipy.optimize import LinearConstraint

import anytime_sbb as sbb
from anytime_sbb.cli import main
from anytime_sbb.costs import Power
from anytime_sbb.methods import corners

NAMES = ["quadratic", "logarithms", "open_ended", "grid", "maxima", "distance", "summed", "whole"]
NAMES += ["discounts", "pipes", "cables", "one_way", "far"]

MODEL = """Minimize
 cost: a + b + c + [ - a^2 ] / 2
Subject To
 north: a - b = 1
 pumping: 0.5 b + c = 2
Bounds
 a <= 4
 c = 1
General
 b
End
"""


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize("name", NAMES)
def test_it_lists_the_parts_that_auto_then_builds(name, monkeypatch):
    monkeypatch.setattr(corners, "MOST_SYSTEMS", 0)
    problem = getattr(stored_cases, name)()
    (solver := sbb.Solver(problem)).run(max_iter=0)
    running = sbb.explain(problem).split("auto runs:\n")[1].split("It cannot use")[0]
    listed = {line.split(":")[0].strip() for line in running.splitlines()}
    assert listed == {member.name for member in solver._driver.search.members}


def test_it_names_the_row_of_a_file_that_rules_out_a_network(tmp_path, capsys):
    (path := tmp_path / "model.lp").write_text(MODEL)
    text = flat(sbb.explain(sbb.read(path)))
    assert "row pumping has the coefficient 0.5 for b" in text
    assert "1 integer (b)" in text and "1 fixed variable (c)" in text
    assert main(["solve", str(path), "--explain", "--quiet"]) == 0
    assert text in flat(capsys.readouterr().out)
    assert main(["solve", str(path), "--explain", "--quiet", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["fun"] == pytest.approx(1.5) and text in flat(printed.err)


def test_it_speaks_of_a_graph_in_its_own_terms():
    G = nx.path_graph(["well", "pump", "town"])
    nx.set_node_attributes(G, {"well": -2, "town": 2}, "demand")
    text = flat(sbb.explain(sbb.network.flow_problem(G, cost=Power(1, 0.5))))
    assert "edge ('well', 'pump')" in text and "3 nodes, with 1 source and 1 sink" in text


def test_it_refuses_what_solve_refuses():
    with pytest.raises(sbb.ModelError, match="expected a Problem"):
        sbb.explain("model.lp")
    with pytest.raises(sbb.NotConcaveError):
        sbb.explain(sbb.Problem(sbb.Quadratic(np.eye(2)), bounds=(0, 1)))


def test_a_wide_gap_comes_with_its_cause_and_a_proof_without():
    flows = sbb.network.flow_problem(delaunay_network(12))
    rows = np.vstack([flows.matrix.toarray(), np.full(flows.n, 0.25)])
    limits = np.append(flows.row_lower, 0), np.append(flows.row_upper, 1e6)
    problem = sbb.Problem(
        flows.objective, constraints=LinearConstraint(rows, *limits), bounds=(0, 500)
    )
    result = sbb.solve(problem, max_iter=1)
    assert result.gap > 0.05 and "no network: row 12 has the coefficient 0.25" in result.message
    assert "wide" not in sbb.solve(flows, max_iter=2000).message
    A = np.random.default_rng(0).random((10, 20))
    plain = sbb.maximize(lambda x: (x**4).sum(), A, A.sum(axis=1) / 3, bounds=(0, 1), max_iter=2)
    assert "a plain function of 20 variables" in plain.message
