"""A save clears what killed saves have left, and nothing else."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from anytime_sbb.io.stored import atomic

HALTING_SAVE = """
import runpy, sys
def write(file):
    file.write(b"theirs")
    print("writing", flush=True)
    sys.stdin.readline()
runpy.run_path(sys.argv[1])["write_atomically"](sys.argv[2], write)
"""


def save(path, content=b"ours"):
    atomic.write_atomically(path, lambda file: file.write(content))


def halted_save(path):
    command = [sys.executable, "-c", HALTING_SAVE, atomic.__file__, str(path)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "writing\n"
    return process


def test_the_draft_of_a_killed_save_is_cleared(tmp_path):
    path = tmp_path / "run [1].npz"
    with halted_save(path) as process:
        process.kill()
    assert list(tmp_path.glob("*.partial"))
    save(path)
    assert os.listdir(tmp_path) == [path.name] and path.read_bytes() == b"ours"


@pytest.mark.parametrize("left", ["run.0123abcd.partial", "run.0123abcd.partial.lock"])
def test_a_draft_or_a_lock_by_itself_is_cleared(tmp_path, left):
    (tmp_path / left).touch()
    save(tmp_path / "run")
    assert os.listdir(tmp_path) == ["run"]


def test_the_save_of_a_live_process_goes_on(tmp_path):
    path = tmp_path / "run"
    with halted_save(path) as process:
        save(path)
        process.communicate("\n", timeout=100)
    assert process.returncode == 0 and path.read_bytes() == b"theirs"
    assert os.listdir(tmp_path) == ["run"]


def test_threads_save_to_one_path_at_once(tmp_path):
    contents = [bytes([k]) * 1000 for k in range(100)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, [tmp_path / "run"] * len(contents), contents))
    assert os.listdir(tmp_path) == ["run"] and (tmp_path / "run").read_bytes() in contents


def test_a_lock_that_is_cleared_before_it_is_taken_is_made_again(tmp_path, monkeypatch):
    path, take = tmp_path / "run", atomic._take

    def take_late(lock, wait):
        monkeypatch.setattr(atomic, "_take", take)
        save(path)
        take(lock, wait=wait)

    monkeypatch.setattr(atomic, "_take", take_late)
    atomic.write_atomically(path, lambda file: (save(path), file.write(b"last")))
    assert os.listdir(tmp_path) == ["run"] and path.read_bytes() == b"last"


def test_other_files_stay(tmp_path):
    others = ["a.npz.partial", "a.npz.backup01.partial", "a.npz.0123abcd.partial.txt", "a.npz.lock"]
    others += ["a_npz.0123abcd.partial", "aa.npz.0123abcd.partial", "a.npz.1.0123abcd.partial"]
    for name in others:
        (tmp_path / name).touch()
    save(tmp_path / "a.npz")
    assert set(os.listdir(tmp_path)) == {"a.npz", *others}


def test_a_failed_save_leaves_only_the_old_file(tmp_path):
    save(tmp_path / "run")
    with pytest.raises(TypeError):
        save(tmp_path / "run", "text")
    assert os.listdir(tmp_path) == ["run"] and (tmp_path / "run").read_bytes() == b"ours"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs no locks")
def test_without_locks_a_save_works_and_clears_nothing(tmp_path, monkeypatch):
    def refuse(lock, wait):
        raise OSError("no locks available")

    path = tmp_path / "run"
    monkeypatch.setattr(atomic, "_take", refuse)
    atomic.write_atomically(path, lambda file: (save(path), file.write(b"last")))
    assert os.listdir(tmp_path) == ["run"] and path.read_bytes() == b"last"
