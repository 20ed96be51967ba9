import importlib
import sys

import pytest

from heuristics.compiled import kernel_cache, kernels

CALLED = """
from heuristics.compiled.kernels import inner
FACTOR = {factor}

@inner
def times(x: float) -> float:
    return FACTOR * x + {summand}
"""

CALLER = """
from heuristics.compiled.kernels import kernel
from called import times

@kernel
def outer(x: float) -> float:
    return times(x)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the caller anew, as another process would. Returns its value and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr("gc.collect", lambda: None)
    monkeypatch.setattr(kernels, "KERNELS", [])
    monkeypatch.setattr(kernel_cache, "PACKAGED", tmp_path / "packaged")
    (tmp_path / "caller.py").write_text(CALLER)

    def load(factor=2, summand=0):
        (tmp_path / "called.py").write_text(CALLED.format(factor=factor, summand=summand))
        outer = importlib.import_module("caller").outer
        was_stored = kernels.load_kernels(may_compile=False)
        assert kernels.load_kernels()
        del sys.modules["caller"], sys.modules["called"]
        return outer(5.0), not was_stored

    return load


def block_the_cache(tmp_path, monkeypatch):
    """A file in the place of each cache folder stops even the superuser."""
    (tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))


def test_a_change_in_a_called_function_or_a_constant_is_compiled_anew(load, tmp_path):
    assert [load(), load()] == [(10, True), (10, False)]
    assert [load(factor=3), load(factor=3, summand=1)] == [(15, True), (16, True)]
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:900] + b"?" + old[901:]])
def test_a_damaged_file_is_replaced(load, tmp_path, damage):
    load()
    path = next(tmp_path.rglob("*.kernel"))
    path.write_bytes(damage(path.read_bytes()))
    assert [load(), load()] == [(10, True), (10, False)]


def test_a_full_disk_costs_only_the_compilation(load, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", fail)
    assert [load(), load()] == [(10, True), (10, True)]


def test_a_kernel_works_where_no_folder_is_writable(load, tmp_path, monkeypatch):
    block_the_cache(tmp_path, monkeypatch)
    assert [load(), load()] == [(10, True), (10, True)]


def test_a_packaged_kernel_needs_no_writable_folder(load, tmp_path, monkeypatch):
    load()
    (tmp_path / "__pycache__").rename(tmp_path / "packaged")
    block_the_cache(tmp_path, monkeypatch)
    assert load() == (10, False)


def test_code_is_taken_only_by_a_processor_with_all_its_features(load, monkeypatch):
    def on(*features):
        monkeypatch.setattr(kernel_cache, "abilities", lambda _: frozenset(features))
        return load()[1]

    assert [on("sse3", "avx2"), on("sse3", "avx2", "avx512f"), on("sse3")] == [True, False, True]
    monkeypatch.setattr(kernel_cache, "abilities", lambda _: frozenset(["sse3", "avx2", "fma"]))
    found = [path.read_bytes() for path, _ in kernels.KERNELS[-1].files.find(None)]
    assert [content[4:].split(b"\n")[0] for content in found] == [b"avx2 sse3", b"sse3"]


@pytest.mark.parametrize("setting", ["numba.__version__", "numba.config.BOUNDSCHECK"])
def test_code_from_another_compiler_is_not_taken(load, monkeypatch, setting):
    monkeypatch.setattr(kernel_cache, "_compiler", kernel_cache._compiler.__wrapped__)
    monkeypatch.setattr("numba.core.config.reload_config", lambda: None)
    monkeypatch.setattr(setting, 0)
    load()
    monkeypatch.setattr(setting, 1)
    assert load() == (10, True)


def test_a_change_in_a_constant_that_is_read_from_its_module_is_compiled_anew(load, tmp_path):
    caller = CALLER.replace("from called import times", "import called")
    (tmp_path / "caller.py").write_text(caller.replace("times(x)", "called.FACTOR * x"))
    assert [load(), load(), load(factor=3)] == [(10, True), (10, False), (15, True)]
