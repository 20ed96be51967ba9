"""A method is a dataclass of its options, which checks them and builds the search."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_choice, as_count
from anytime_sbb.model.statement.kinds import discrete_part
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.opening import open_run
from anytime_sbb.search.run import Run, Search


def option(default: Any, check: Callable[..., Any], **limits: Any) -> Any:
    """A field that is checked by check(value, name, **limits), unless it is at its default."""
    return dataclasses.field(default=default, metadata={"check": partial(check, **limits)})


def choice(*choices: Any) -> Any:
    """A field with these values, of which the first is the default."""
    return option(choices[0], as_choice, choices=choices)


@dataclass
class Method:
    def __post_init__(self) -> None:
        for field in self.__dataclass_fields__.values():
            if field.metadata and (value := getattr(self, field.name)) is not field.default:
                field.metadata["check"](value, field.name)

    def check(self, problem: Problem) -> None:
        """Raise `ModelError` if the method does not take this kind of problem."""
        if part := discrete_part(problem):
            remedy = "use auto, rectangular or piecewise"
            raise ModelError(f"this method cannot take {part}; {remedy}")

    def open(self, run: Run) -> None:
        open_run(run)

    def build(self, run: Run) -> Search:
        raise NotImplementedError

    @property
    def max_iter(self) -> int | None:
        return None


@dataclass
class Exact(Method):
    """A method that ends in a proof. The registry puts K iterations of `simplicial_bb` before it,
    and random starts after it if it turns out that no bound can be had.
    """

    K: int = option(0, as_count)

    def check_opening(self, problem: Problem) -> None:
        if self.K and (part := discrete_part(problem)):
            raise ModelError(f"K opens with simplicial_bb, which cannot take {part}; leave K at 0")

    def prover(self, start: Start) -> Search:
        raise NotImplementedError
