import json
import subprocess
import sys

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


@pytest.mark.parametrize(
    "flags",
    [
        ["--score", "speed"],
        ["--method", "omega:K=a..b"],
        ["--workers", "0"],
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
