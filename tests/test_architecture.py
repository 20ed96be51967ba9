"""The direction of the imports, what an import loads, and the docstrings of the public names."""

import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import anytime_sbb as sbb

ROOT = Path(__file__).parent.parent

# A module may import from its own layer and from those before it.
LAYERS = [
    {"arrays", "tolerances", "rounding", "background", "meter", "kernels", "kernel_cache"},
    {"model", "lp"},
    {"search"},
    {"methods"},
    {"io"},
    {"solver", "api"},
    {"costs", "generators", "scipy_adapter", "network", "tuning", "plot", "_shadowing"},
    {"__init__", "cli", "__main__"},
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if package == "anytime_sbb":
                yield part if part in RANKS else "__init__"


def test_imports_run_one_way():
    for path in (ROOT / "anytime_sbb").rglob("*.py"):
        own = path.relative_to(ROOT / "anytime_sbb").parts[0].removesuffix(".py")
        for part in imported_parts(path):
            assert RANKS[part] <= RANKS[own] and {own, part} != {"model", "lp"}, (path, part)


def test_heuristics_import_nothing_from_the_solver():
    for path in (ROOT / "heuristics").rglob("*.py"):
        assert not list(imported_parts(path)), path


def test_heavy_and_optional_libraries_are_not_imported_to_solve_a_file():
    script = """
import sys
from anytime_sbb.cli import main
main(["solve", "examples/plants.lp", "--quiet"])
heavy = {"networkx", "optuna", "matplotlib", "rich", "highspy", "distributed", "psutil"}
sys.exit(", ".join(heavy & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["", ".costs", ".generators", ".network", ".plot", ".tuning"])
def test_every_public_name_has_a_docstring(name):
    module = importlib.import_module(sbb.__name__ + name)
    for public in map(module.__getattribute__, module.__all__):
        assert public.__doc__, public
        for member_name, member in vars(public).items() if inspect.isclass(public) else []:
            is_code = callable(member) or isinstance(member, property | classmethod)
            assert member_name.startswith("_") or not is_code or member.__doc__, member
