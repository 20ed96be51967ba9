"""The raw results, and their file."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

OURS, BEFORE, PEER, OTHER = "ours", "before", "peer", "other"


@dataclass
class Cell:
    """The state at one time limit. Numbers are in the problem's own sense, and NaN for none."""

    limit: float
    value: float = math.nan
    bound: float = math.nan
    seconds: float = math.nan
    proved: bool = False
    refused: str = ""
    failed: str = ""
    """A crash or a hang."""
    fault: str = ""
    """What the check of the point found."""


@dataclass
class Run:
    """One solver on one instance. A run in the role OTHER counts only for the best known value."""

    set: str
    instance: str
    solver: str
    role: str
    published: tuple[float, float, float]
    sign: float = 0.0
    """1 to minimize and -1 to maximize, or 0 if this run could not tell."""
    cells: list[Cell] = field(default_factory=list)

    def at(self, limit: float) -> Cell | None:
        """A proof stands for the longer limits too."""
        for cell in self.cells:
            if cell.limit == limit or (cell.limit < limit and cell.proved):
                return cell
        return None

    @property
    def proof(self) -> float:
        return next((cell.seconds for cell in self.cells if cell.proved), math.inf)

    @property
    def refused(self) -> str:
        return next((cell.refused for cell in self.cells if cell.refused), "")


def save(path: Path, runs: list[Run]) -> None:
    draft = path.with_name(path.name + ".partial")
    draft.write_text("[\n" + ",\n".join(json.dumps(asdict(run)) for run in runs) + "\n]\n")
    draft.replace(path)


def load(path: Path) -> list[Run]:
    return [
        Run(**run | {"cells": [Cell(**cell) for cell in run["cells"]]})
        for run in json.loads(path.read_text())
    ]
