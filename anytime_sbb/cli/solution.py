"""The points that `solve` found, by the names of the variables: printed, or in a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from anytime_sbb.cli import output
from anytime_sbb.cli.saving import replace_file
from anytime_sbb.io.csv_output import write_table
from anytime_sbb.model.statement.problem import Problem, name_of
from anytime_sbb.search.result import Result

_WHOLE_KINDS = (1, 3)


@dataclass
class Solution:
    problem: Problem
    result: Result
    pool_size: int | None

    def report(self, wants_json: bool) -> None:
        if wants_json:
            print(self._as_json())
        else:
            output.print_summary(self.result, self._entries(self.result), "variables")
            output.print_pool(self.result, self.pool_size, self._entries)

    def write(self, path: str) -> None:
        if Path(path).suffix.lower() == ".json":
            replace_file(path, lambda draft: Path(draft).write_text(self._as_json() + "\n"))
        elif self.result.x is None:
            output.complain("warning", f"there is no feasible point, so {path} was not written")
        else:
            replace_file(path, lambda draft: write_table(draft, self._rows()))

    def _entries(self, point: Any) -> output.Entries:
        if point.x is None:
            return []
        pairs = zip(point.x.tolist(), self.problem.integrality.tolist(), strict=True)
        return [
            (name_of(self.problem, j), round(value) if kind in _WHOLE_KINDS else value)
            for j, (value, kind) in enumerate(pairs)
        ]

    def _as_json(self) -> str:
        def fields_of(point: Any) -> dict[str, Any]:
            return {"x": dict(self._entries(point)) or None}

        pool = output.pool_field(self.result, self.pool_size, fields_of)
        return output.as_json(self.result, **fields_of(self.result), **pool)

    def _rows(self) -> list[dict[str, Any]]:
        has_pool = output.has_pool(self.result, self.pool_size)
        return [
            ({"rank": rank, "fun": point.fun} if has_pool else {})
            | {"variable": name, "value": value}
            for rank, point in enumerate(self.result.pool, 1)
            for name, value in self._entries(point)
        ]
