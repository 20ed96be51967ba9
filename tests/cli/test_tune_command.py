import json
import subprocess
import sys
from pathlib import Path

import pytest
from tuning_problems import HERE

import anytime_sbb as sbb
from anytime_sbb.cli import main
from anytime_sbb.io.stored.parameter_file import read_parameters

ROOT = HERE.parent.parent
TUNE = ["tune", str(ROOT / "examples" / "plants.lp"), "--trials", "3", "--time-limit", "0.02"]


def test_the_best_parameters_are_printed_and_written(tmp_path, capsys):
    output = str(tmp_path / "params.json")
    assert main([*TUNE, "--method", "extended_omega:N=5..9,K=0", "--output", output, "--json"]) == 0
    out, err = capsys.readouterr()
    best = json.loads(out)["best_params"]
    assert best == read_parameters(output) and err.count("trial") == 3
    assert best in [{"method": "extended_omega", "K": 0, "N": N} for N in range(5, 10)]


def test_the_summary_gives_the_flags_for_solve(capsys):
    assert main([*TUNE, "--method", "omega:K=4", "--quiet"]) == 0
    out, err = capsys.readouterr()
    assert "--method omega --option K=4" in out and err == ""
    assert "There is no gain: no trial beat the defaults." in out


def test_networks_are_tuned_and_validated_with_a_table_of_nodes_each(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("arcs.csv").write_text("source,target,km\ns,a,4\ns,b,5\nb,a,1.5\n")
    nodes = [f"{need}.csv" for need in range(1, 7)]
    for need, name in enumerate(nodes, 1):
        Path(name).write_text(f"node,demand\ns,{-need - 2}\na,{need}\nb,2\n")
    files = ["arcs.csv", "--validation", *["arcs.csv"] * 5, "--nodes", *nodes]
    reading = ["--undirected", "--column", "coefficient=km", "--column", "exponent=0.5"]
    search = ["--trials", "3", "--method", "auto:heat=2..3", "--score", "value"]
    search += ["--time-limit", "60", "--timeout", "600"]  # Each solve ends at its proof.
    assert main(["tune", *files, *reading, *search, "--json"]) == 0
    out = json.loads(capsys.readouterr().out)
    assert out["best_params"]["heat"] == 2 and out["verdict"].startswith("There is no gain")
    assert out["validation"]["best_scores"] == [0.5] * 5 and out["validation"]["p_value"] == 1
    assert main(["tune", *files[:-1], *reading]) == 2
    assert "--nodes has 5 tables for 6 networks" in capsys.readouterr().err


def test_a_full_study_says_so(tmp_path, capsys):
    for _ in range(2):  # --time is short for --time-limit.
        assert main([*TUNE[:4], "--time", "0.02", "--storage", str(tmp_path / "study.log")]) == 0
    assert "anytime-sbb: warning: the study already holds 3 trials" in capsys.readouterr().err


def test_no_time_for_a_trial_has_status_1(capsys):
    assert main([*TUNE, "--timeout", "0"]) == 1
    assert "no trial is complete" in capsys.readouterr().out


@pytest.mark.parametrize(
    "flags",
    [
        ["--score", "speed"],
        ["--method", "omega:K=a..b"],
        ["--workers", "0"],
        ["--timeout", "-1"],
        ["--undirected"],
        ["--validation", TUNE[1]],
        ["--time-limit", "nan"],
        ["--storage", "missing/study.log"],
        ["--output", "missing/params.json"],
        ["--output", "same.json", "--storage", "same.json"],
    ],
)
def test_bad_input_has_status_2(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*TUNE, *flags]) == 2
    assert capsys.readouterr().err.startswith("anytime-sbb: error: ")


def test_other_commands_do_not_import_optuna():
    code = "import sys, anytime_sbb.cli; sys.exit('optuna' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, timeout=100).returncode == 0


def test_a_version_1_parameter_file_is_read():
    assert read_parameters(HERE / "version_1.json") == {"method": "extended_omega", "K": 4, "N": 20}


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("}", "", "not JSON"),
        ("format", "form", "not a parameter file"),
        ('"version": 1', '"version": 2', "has version 2"),
        ('"method"', '"name"', "name no method"),
        ("20", "0", "N must be an integer of at least 1"),
        ('"N"', '"workers"', "workers is not one of the own options"),
    ],
)
def test_a_damaged_parameter_file_is_refused(tmp_path, old, new, message):
    path = tmp_path / "params.json"
    path.write_text((HERE / "version_1.json").read_text().replace(old, new))
    with pytest.raises(sbb.ModelError, match=f"params.json: .*{message}"):
        read_parameters(path)
