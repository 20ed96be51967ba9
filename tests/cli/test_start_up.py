import os
import subprocess
import sys
from pathlib import Path

import anytime_sbb as sbb
from anytime_sbb.cli import arguments, main
from anytime_sbb.methods.registry import METHODS

ROOT = Path(__file__).parents[2]


def python(*words, **environment):
    words, environment = [sys.executable, *words], os.environ | environment
    return subprocess.run(
        words, cwd=ROOT, capture_output=True, text=True, env=environment, timeout=300
    )


def test_help_imports_nothing_of_the_solver():
    done = python("-X", "importtime", "-m", "anytime_sbb", "flow", "--help")
    assert "--undirected" in done.stdout and "numpy" not in done.stderr


def test_the_help_lists_every_method():
    assert arguments.METHODS.split() == list(METHODS)


def test_a_small_model_is_solved_without_compiling(tmp_path):
    """No kernel that checks its indices is stored."""
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "1"}
    script = "from anytime_sbb.cli import main, solve_command as command;"
    script += "command._SECONDS_TO_SPARE_LOADING = 0; main(['solve', 'examples/plants.lp'])"
    done, value = (
        python("-c", script, **settings),
        sbb.solve(sbb.read(ROOT / "examples/plants.lp")).fun,
    )
    assert done.stdout.startswith("optimal") and f"{value:.10g}" in done.stdout
    assert done.stderr.count("warm-up") == 1 and not list(tmp_path.rglob("*.kernel"))


def test_warm_up(capsys):
    assert main(["warm-up"]) == 0 and "ready" in capsys.readouterr().out


def test_ctrl_c_while_the_solver_is_imported_prints_no_traceback():
    script = """
import sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "scipy":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
from anytime_sbb.cli import main
sys.exit(main(["solve", "examples/plants.lp"]))
"""
    done = python("-c", script)
    assert done.returncode == 130 and done.stderr.count("\n") == 1
