"""Importing this fails clearly if another module named `heuristics` hides the one we ship."""

import importlib.util
import sys
from pathlib import Path


def _check() -> None:
    loaded = sys.modules.get("heuristics")
    spec = importlib.util.find_spec("heuristics") if loaded is None else None
    found = getattr(loaded, "__file__", None) or (spec and spec.origin)
    ours = Path(__file__).resolve().parent.parent / "heuristics" / "__init__.py"
    if (loaded or spec) and (not found or Path(found).resolve() != ours):
        raise ImportError(
            f"another module named 'heuristics' ({found or 'without a file'}) shadows the package "
            "of that name that anytime-sbb installs. Rename yours, or take its folder off sys.path."
        )


_check()
