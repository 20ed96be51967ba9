import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from anytime_sbb.cli import main

ROOT = Path(__file__).parents[2]
PLANTS = str(ROOT / "examples" / "plants.lp")


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_example_is_solved(capsys):
    assert main(["solve", PLANTS, "--json"]) == 0
    answer = strict_json(capsys.readouterr().out)
    # SCIP proves the same value.
    assert answer["stop_reason"] == "optimal" and answer["fun"] == pytest.approx(2395)
    assert answer["x"]["north"] + answer["x"]["east"] + answer["x"]["south"] == pytest.approx(140)


def test_the_summary_names_the_variables(capsys):
    assert main(["solve", PLANTS, "--method", "simplicial_ms", "--option", "K=3", "--quiet"]) == 0
    out, err = capsys.readouterr()
    assert "3 iterations of simplicial_ms" in out and "east" in out and err == ""


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("min\n x\nst\n c: x <= -1\nend\n", 1, '"bound": null'),
        ("min\n [ x ^2 ] / 2\nst\n c: x <= 1\nend\n", 2, "eigenvalue 1"),
        ("min\n x\nst\n c: x <= 1\nsos\n s: S1:: x:1\nend\n", 2, "SOS"),
        ("min\n x\nst\n c: 2 x = 1\ngeneral\n x\nend\n", 1, '"infeasible"'),
        (None, 2, "No such file"),
    ],
)
def test_the_exit_status(tmp_path, capsys, text, status, words):
    path = tmp_path / "model.lp"
    if text:
        path.write_text(text)
    assert main(["solve", str(path), "--json"]) == status
    assert words in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("ex2_1_7", -4150.410134),
        ("st_qpk2", -12.25),
        ("st_ph10", -10.5),
        ("st_qpc-m1_max", 473.7777778),
    ],
)
@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_published_optima_from_files(instances, capsys, name, optimum, extension):
    path = instances / "files" / "concave" / f"{name}.{extension}"
    assert main(["solve", str(path), "--json", "--max-iter", "500"]) == 0
    answer = strict_json(capsys.readouterr().out)
    assert answer["stop_reason"] == "optimal" and answer["fun"] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("name", ["oc5", "oc5_1"])
def test_public_integer_files(instances, capsys, name):
    assert main(["solve", str(instances / "files" / "integer" / f"{name}.mps"), "--json"]) == 0
    answer = strict_json(capsys.readouterr().out)
    # At most two nodes of a cycle of five are not neighbours. The relaxation has 2.5.
    assert (answer["stop_reason"], answer["fun"]) == ("optimal", 2)
    assert sorted(answer["x"].values()) == [0, 0, 0, 1, 1]


def test_a_module_that_shadows_heuristics_is_named(tmp_path):
    (tmp_path / "heuristics.py").write_text("")
    done = subprocess.run(
        [sys.executable, "-c", "import anytime_sbb"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert "ImportError" in done.stderr and str(tmp_path / "heuristics.py") in done.stderr


def full_disk(*arguments, **keywords):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("recovers", [False, True])
def test_the_search_outlives_failed_saves(tmp_path, monkeypatch, capsys, recovers):
    attempts, fsync = [], os.fsync

    def flaky_fsync(descriptor):
        attempts.append(descriptor)
        (fsync if recovers and len(attempts) > 2 else full_disk)(descriptor)

    monkeypatch.setattr(os, "fsync", flaky_fsync)
    # A clock that jumps makes saves due whatever the machine's speed.
    monkeypatch.setattr("anytime_sbb.solver.perf_counter", itertools.count(0, 3600).__next__)
    path = tmp_path / "state.npz"
    flags = ["--method", "simplicial_ms", "--max-iter", "60", "--checkpoint", str(path)]
    status = main(["solve", PLANTS, "--json", "--quiet", *flags])
    out, err = capsys.readouterr()
    assert strict_json(out)["nit"] == 60 and len(attempts) > 3
    assert err.count(f"warning: {path} could not be written: No space") == 1
    assert (f"error: {path} could not be written" in err) != recovers
    assert (status, list(tmp_path.iterdir())) == ((0, [path]) if recovers else (2, []))


@pytest.mark.parametrize(
    ("writer", "lost", "kept"),
    [("os.fsync", "a.npz", "a.svg"), ("matplotlib.figure.Figure.savefig", "a.svg", "a.npz")],
)
def test_a_failed_file_costs_nothing_else(tmp_path, monkeypatch, capsys, writer, lost, kept):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(writer, full_disk)
    assert main(["solve", PLANTS, "--json", "--checkpoint", "a.npz", "--plot", "a.svg"]) == 2
    out, err = capsys.readouterr()
    assert strict_json(out)["fun"] == pytest.approx(2395)
    assert f"{lost} could not be written" in err and os.listdir() == [kept]


def test_tuned_parameters_are_printed_if_their_file_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("anytime_sbb.cli.tune_command.write_parameters", full_disk)
    flags = ["--trials", "1", "--time-limit", "0.05", "--output", str(tmp_path / "best.json")]
    assert main(["tune", PLANTS, "--json", "--quiet", *flags]) == 2
    out, err = capsys.readouterr()
    assert "method" in strict_json(out)["best_params"] and "best.json could not be written" in err
