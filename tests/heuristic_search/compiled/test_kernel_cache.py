import importlib
import sys

import pytest

from heuristics.compiled import kernels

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
    (tmp_path / "caller.py").write_text(CALLER)

    def load(factor=2, summand=0):
        (tmp_path / "called.py").write_text(CALLED.format(factor=factor, summand=summand))
        outer, compiled = importlib.import_module("caller").outer, []
        kernels.load_kernels(lambda: compiled.append(True))
        del sys.modules["caller"], sys.modules["called"]
        return outer(5.0), bool(compiled)

    return load


def test_a_change_in_a_called_function_or_a_constant_is_compiled_anew(load, tmp_path):
    assert [load(), load()] == [(10, True), (10, False)]
    assert [load(factor=3), load(factor=3, summand=1)] == [(15, True), (16, True)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(load, tmp_path, suffix):
    load()
    next(tmp_path.rglob(f"*.{suffix}")).write_bytes(b"")
    assert [load(), load()] == [(10, True), (10, False)]


def test_a_full_disk_costs_only_the_compilation(load, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", fail)
    assert [load(), load()] == [(10, True), (10, True)]


def test_a_kernel_works_where_no_folder_is_writable(load, tmp_path, monkeypatch):
    """A file in the place of each cache folder stops even the superuser."""
    (tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert [load(), load()] == [(10, True), (10, True)]


def test_a_change_in_a_constant_that_is_read_from_its_module_is_compiled_anew(load, tmp_path):
    caller = CALLER.replace("from called import times", "import called")
    (tmp_path / "caller.py").write_text(caller.replace("times(x)", "called.FACTOR * x"))
    assert [load(), load(), load(factor=3)] == [(10, True), (10, False), (15, True)]
