"""The manual's Python examples run, and its links lead somewhere."""

import doctest
import re
import shutil
from pathlib import Path
from unittest import mock

import pytest

import heuristics
from anytime_sbb.methods import registry
from heuristics import annealing

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page.name: blocks
    for page in [*PAGES, ROOT / "tests" / "fixtures" / "released-examples.md"]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(registry.METHODS):  # Some pages add methods.
        exec(compile("\n".join(EXAMPLES[name]), name, "exec"), {"__name__": __name__})


@pytest.mark.parametrize("module", [heuristics, annealing], ids=lambda module: module.__name__)
def test_the_examples_in_the_heuristics_run(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+\.\w+)#?([\w-]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).is_file(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
