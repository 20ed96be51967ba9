"""The direction of the imports, what an import loads, and the docstrings of the public names."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import anytime_sbb as sbb

ROOT = Path(__file__).parent.parent

# A module may import from its own layer and from those before it.
LAYERS = [
    {"arrays", "tolerances", "rounding", "incidence", "background", "meter"},
    {"lp"},
    {"model"},
    {"search"},
    {"methods"},
    {"io"},
    {"solver", "api", "timed_call"},
    {"costs", "generators", "scipy_adapter", "network", "cvxpy", "tuning", "plot", "_shadowing"},
    {"_released_paths", "_public"},
    {"__init__", "cli", "__main__", "_precompile"},
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


# A family may build on those named here. What lies directly in `methods` is shared, or joins them.
FAMILIES = {
    "simplicial": set(),
    "conical": {"simplicial"},
    "boxes": set(),
    "chords": {"boxes"},
    "semidefinite": set(),
    "decomposition": {"boxes", "simplicial"},
    "maxima": set(),
    "flows": {"boxes"},
}
SHARED = {"method", "start", "vertex_search", "choice_search", "alternatives", "corners"}
SHARED |= {"component", "heuristic_search", "heuristic_components"}
SOURCES = [*(ROOT / "anytime_sbb").rglob("*.py"), *(ROOT / "heuristics").rglob("*.py")]


def imports(path):
    """The parts of each name that the file imports from the solver."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, *parts in (f"{name}.__init__".split(".") for name in names):
            if package == "anytime_sbb":
                yield parts


def test_imports_run_one_way():
    for path in (ROOT / "anytime_sbb").rglob("*.py"):
        own = path.relative_to(ROOT / "anytime_sbb").parts[0].removesuffix(".py")
        for part, *_ in imports(path):
            rank = RANKS.get(part, RANKS["__init__"])
            assert rank <= RANKS[own], (path, part)


def test_a_family_imports_only_what_is_shared_and_the_families_that_it_builds_on():
    methods = ROOT / "anytime_sbb" / "methods"
    assert {path.parent.name for path in methods.glob("*/__init__.py")} == set(FAMILIES)
    allowed = {name: SHARED | {name} | others for name, others in FAMILIES.items()}
    for name, parts in (allowed | dict.fromkeys(SHARED, SHARED)).items():
        for path in [*methods.glob(f"{name}/*.py"), *methods.glob(f"{name}.py")]:
            assert {found[1] for found in imports(path) if found[0] == "methods"} <= parts, path


def test_heuristics_import_nothing_from_the_solver():
    for path in (ROOT / "heuristics").rglob("*.py"):
        assert not list(imports(path)), path


def test_no_two_source_files_share_a_name():
    names = Counter(path.name for path in SOURCES if path.name != "__init__.py")
    assert names.most_common(1)[0][1] == 1, names.most_common(1)


def test_only_the_records_name_what_a_checkpoint_stores():
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"""state(\[|\.get\()["']""", text), path
        assert path.name == "records.py" or not re.search(r"""\bRecord\(\s*["']""", text), path


def test_every_folder_of_tests_mirrors_one_of_the_source():
    for path in (ROOT / "tests").rglob("test_*.py"):
        folder = path.parent.relative_to(ROOT / "tests").as_posix()
        # A folder named `heuristics` among the tests would hide the package.
        mirrored = folder.replace("heuristic_search", "../heuristics")
        assert (ROOT / "anytime_sbb" / mirrored).is_dir(), path


def test_heavy_and_optional_libraries_are_not_imported_to_solve_a_file():
    script = """
import sys
from anytime_sbb.cli import main, solve_command
solve_command._SECONDS_TO_SPARE_LOADING = 60  # However busy the machine is.
main(["solve", "examples/plants.lp", "--quiet"])
heavy = {"networkx", "optuna", "matplotlib", "rich", "highspy", "distributed", "psutil", "numba"}
heavy |= {"cvxpy"}
sys.exit(", ".join(heavy & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "name", ["", ".costs", ".cvxpy", ".generators", ".network", ".plot", ".tuning"]
)
def test_every_public_name_has_a_docstring(name):
    module = importlib.import_module(sbb.__name__ + name)
    for public in map(module.__getattribute__, module.__all__):
        assert public.__doc__, public
        for member_name, member in vars(public).items() if inspect.isclass(public) else []:
            is_code = callable(member) or isinstance(member, property | classmethod)
            assert member_name.startswith("_") or not is_code or member.__doc__, member


def test_only_these_make_a_meter_or_solve_an_lp_without_one():
    """A run, a front end's call, a worker, Ctrl-C in a study, and what users call outside any run."""
    allowed = {"solver", "timed_call", "worker", "trials", "min_cost", "graph_problem", "structure"}
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        assert path.stem in allowed or "Meter()" not in text, path
        assert path.stem == "model_source" or not re.search(r"import .*\b(milp|linprog)\b", text), (
            path
        )


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("problem", "Problem"),
        ("objectives", "Separable"),
        ("composites", "Norm"),
        ("errors", "ModelError"),
    ],
)
def test_a_public_class_is_still_found_where_a_release_had_it(module, name):
    assert getattr(importlib.import_module(f"anytime_sbb.model.{module}"), name) is getattr(
        sbb, name
    )
