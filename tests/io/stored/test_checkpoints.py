import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import stored_cases
from catalogue import GENERAL_METHODS, M, each_exact_variant, long, on_the_cube, seeds
from graphs import delaunay_network
from oracle import assert_promise, random_case
from stored_cases import logarithms
from structured import assert_allowed

import anytime_sbb as sbb
from anytime_sbb.cli import main
from anytime_sbb.io.stored import atomic, checkpoint
from anytime_sbb.network import flow_problem

TESTS = Path(__file__).parents[2]
STORED = TESTS / "fixtures" / "checkpoints-1"
STORED_OPTIMUM = 11.9726764774  # By vertex enumeration.


def iterations_for(method):
    return 40 if method in ("simplicial_ms", "iterated_search") else 10_000


@each_exact_variant
@seeds(3, 15)
def test_a_loaded_search_goes_on_to_the_optimum_with_a_true_bound(seeds, options, tmp_path):
    path, proved = tmp_path / "search.npz", 0
    for seed in seeds:
        problem, optimum, size = random_case(seed, most_variables=5)
        solver = sbb.Solver(problem, **options)
        for iterations in (0, 2, 5, 400):
            solver.save(path)
            solver = sbb.Solver.load(path, problem)
            assert_promise(problem, result := solver.run(max_iter=iterations), optimum, size)
        proved += result.success
    assert proved >= 3 * len(seeds) // 4


@pytest.mark.parametrize("methods", [["auto", "omega", "rectangular"], long(GENERAL_METHODS)])
def test_every_method_goes_on_in_a_new_process_without_redoing_its_work(methods, tmp_path):
    problem, saved, whole = logarithms(), {}, {}
    for method in methods:
        whole[method] = sbb.solve(problem, method, max_iter=iterations_for(method))
        solver = sbb.Solver(problem, method)
        saved[method] = solver.run(max_iter=whole[method].nit // 2)
        solver.save(tmp_path / method)
    script = f"""
import json, anytime_sbb as sbb
from stored_cases import logarithms
answers = {{}}
for method, nit in { ({method: result.nit for method, result in whole.items()}) }.items():
    solver = sbb.Solver.load(method, logarithms())
    first, last = solver.run(max_iter=0), solver.run(max_iter=nit + 10)
    answers[method] = [first.fun, first.bound, first.nit, last.fun, last.nit, last.success]
print(json.dumps(answers))
"""
    folders = os.pathsep.join(map(str, [TESTS.parent, TESTS]))
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": folders},
        timeout=300,
    )
    for method, (fun, bound, nit, last_fun, last_nit, success) in json.loads(output).items():
        assert (fun, bound, nit) == (saved[method].fun, saved[method].bound, saved[method].nit)
        assert last_fun == pytest.approx(whole[method].fun, rel=2e-5)
        assert success == whole[method].success
        assert not success or last_nit <= 1.2 * whole[method].nit + 3, method


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_version_1_files_still_open(method):
    solver = sbb.Solver.load(STORED / f"{method}.npz", logarithms())
    assert solver.run(max_iter=0).nit > 0
    result = solver.run(max_iter=iterations_for(method))
    assert_promise(logarithms(), result, STORED_OPTIMUM)
    assert result.fun == pytest.approx(STORED_OPTIMUM, rel=1e-5)


@pytest.mark.parametrize(
    "path",
    sorted(STORED.parent.glob("checkpoints-*/*-*.npz")),
    ids=lambda path: path.parent.name[-1] + path.stem,
)
def test_stored_files_of_other_kinds_of_problem_still_open(path):
    name = path.stem.split("-")[0]
    problem, optimum = getattr(stored_cases, name)(), stored_cases.OPTIMA[name]
    solver = sbb.Solver.load(path, problem)
    assert_promise(problem, result := solver.run(max_iter=60), optimum)
    assert result.fun == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("name", ["whole-rectangular", "distance-rectangular", "pipes-auto"])
def test_a_stored_pool_still_opens(name):
    problem = getattr(stored_cases, name.split("-")[0])()
    path = STORED.parent / "checkpoints-3" / f"{name}.npz"
    pool = sbb.Solver.load(path, problem).run(max_iter=0).pool
    assert len({entry.x.tobytes() for entry in pool}) == 3
    for entry in pool:
        assert_allowed(problem, entry.x, entry.fun)


def test_the_current_version_has_stored_files():
    assert any((STORED.parent / f"checkpoints-{checkpoint.VERSION}").glob("*.npz"))


def keys_of(path):
    def walk(item, above):
        for key, value in item.items() if isinstance(item, dict) else []:
            if value is not None and not key.startswith("$") and key != "rng":
                yield from [f"{above}/{key}", *walk(value, f"{above}/{key}")]

    with np.load(path) as archive:
        return set(walk(json.loads(archive["document"].tobytes())["state"], ""))


@pytest.mark.parametrize("method", ["omega", "conical", "iterated_search", "simplicial_ms"])
def test_a_search_that_is_saved_again_has_the_keys_of_its_file(method, tmp_path):
    sbb.Solver.load(STORED / f"{method}.npz", logarithms()).save(tmp_path / "again.npz")
    old, new = keys_of(STORED / f"{method}.npz"), keys_of(tmp_path / "again.npz")
    assert old ^ new <= {
        "/driver/run/bent",
        "/options/memory_limit",
        "/options/pool_size",
        "/tier_samples",
    }


@pytest.mark.parametrize(
    "make",
    [
        lambda: sbb.generators.kuno_shiguro_2007(30, 80, 40, 1.0),
        lambda: flow_problem(delaunay_network(9, 1)),
        lambda: sbb.Problem(lambda x: np.sqrt(x[0] + 4 * x[1]), [[-1, -1]], [-4]),
    ],
)
def test_all_members_of_auto_are_saved(make, tmp_path):
    solver = sbb.Solver(make(), rng=np.random.Generator(np.random.MT19937(1)))
    before = solver.run(max_iter=350)
    solver.save(tmp_path / "auto")
    after = sbb.Solver.load(tmp_path / "auto", make()).run(max_iter=30)
    assert after.method == before.method and after.history[:2] == before.history[:2]
    assert before.bound <= after.bound <= after.fun <= before.fun


def test_a_verdict_and_the_limits_are_kept(tmp_path):
    infeasible = sbb.Problem(sbb.Quadratic([[-1]]), [[1]], [-1])
    for problem, reason in [(infeasible, "infeasible"), (logarithms(), "iteration_limit")]:
        solver = sbb.Solver(problem, "simplicial_bb", K=2)
        solver.run()
        solver.save(tmp_path / "saved")
        assert sbb.Solver.load(tmp_path / "saved", problem).run().stop_reason == reason
    assert sbb.Solver.load(tmp_path / "saved", problem, max_iter=5).run().nit == 7
    with pytest.raises(sbb.ModelError, match="'gap' comes from the checkpoint"):
        sbb.Solver.load(tmp_path / "saved", problem, gap=0)


def test_another_problem_is_refused(tmp_path):
    solver = sbb.Solver(on_the_cube(lambda x: x @ M @ x))
    solver.run(max_iter=1)
    solver.save(tmp_path / "saved")
    others = [
        logarithms(),
        on_the_cube(lambda x: x @ M @ x + x[1]),
        on_the_cube(sbb.Quadratic(M)),
    ]
    for other in others:
        with pytest.raises(sbb.ModelError, match="another problem"):
            sbb.Solver.load(tmp_path / "saved", other)


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    whole, path = (STORED / "omega.npz").read_bytes(), tmp_path / "damaged"
    rng, refused = np.random.default_rng(0), 0
    versions = [b"", b"text", whole[: len(whole) // 2]]
    for place in rng.integers(len(whole), size=60):
        versions.append(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
    for version in versions:
        path.write_bytes(version)
        try:
            assert sbb.Solver.load(path, logarithms()).run(max_iter=0).nit == 3
        except sbb.ModelError as error:
            refused += "damaged" in str(error)
    assert refused > 40


def test_the_file_holds_no_pickle_and_a_later_version_is_named(tmp_path, monkeypatch):
    with zipfile.ZipFile(STORED / "auto.npz") as archive:
        assert not any(b"'|O'" in archive.read(name)[:128] for name in archive.namelist())
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", 99)
        sbb.Solver(logarithms()).save(tmp_path / "later")
    with pytest.raises(sbb.ModelError, match="version 99"):
        sbb.Solver.load(tmp_path / "later", logarithms())


def test_a_kill_during_a_save_leaves_the_previous_checkpoint(tmp_path):
    path = tmp_path / "saved"
    path.write_bytes((STORED / "omega.npz").read_bytes())
    script = f"""
import os, runpy
write = runpy.run_path({atomic.__file__!r})["write_atomically"]
write({str(path)!r}, lambda file: (file.write(b"half"), file.flush(), os._exit(9)))
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=100).returncode == 9
    assert sbb.Solver.load(path, logarithms()).run(max_iter=0).nit == 3


def test_the_command_saves_as_it_goes_and_resumes(tmp_path, capsys, monkeypatch):
    saves, save = [], sbb.Solver.save
    monkeypatch.setattr(sbb.Solver, "save", lambda *given: saves.append(save(*given)))
    model = str(TESTS.parent / "examples" / "plants.lp")
    command = [
        "solve",
        model,
        "--json",
        "--method",
        "simplicial_bb",
        "--checkpoint",
        str(tmp_path / "c"),
    ]
    assert main([*command, "--max-iter", "4", "--checkpoint-every", "1e-9"]) == 0
    assert json.loads(capsys.readouterr().out)["nit"] == 4 and len(saves) >= 2
    assert main(command) == 2 and "--resume" in capsys.readouterr().err
    assert main([*command, "--resume", "--max-iter", "3"]) == 0
    assert json.loads(capsys.readouterr().out)["nit"] == 7
    assert main([*command, "--resume"]) == 0
    assert json.loads(capsys.readouterr().out)["stop_reason"] == "optimal"
