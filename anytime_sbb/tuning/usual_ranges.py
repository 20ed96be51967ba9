"""Which options are searched unless the user says otherwise, and over what."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from anytime_sbb.incidence import recognize
from anytime_sbb.methods.automatic import LARGEST_MILP
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.registry import METHODS
from anytime_sbb.model.statement.kinds import discrete_part, holds_only
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.model.statement.problem import Problem

Ends = dict[str, tuple[float, float]]

_OF_EXACT: Ends = {"K": (0, 64), "N": (1, 200), "k": (2, 32)}
_SHARES: Ends = dict.fromkeys(("heuristic_share", "bound_share", "milp_share"), (0.1, 10.0))
_SCHEDULE: Ends = {"heat": (0.1, 10.0), "first_sweeps": (1.0, 300.0), "growth": (1.2, 10.0)}


def usual_ranges(method: str, problems: Sequence[Problem]) -> Ends:
    kind, left_out = METHODS[method], idle_options(method, problems)
    ranges = _OF_EXACT if issubclass(kind, Exact) else {}
    if method == "auto":
        ranges = _SHARES | _SCHEDULE
    elif any(map(discrete_part, problems)):
        left_out.add("K")  # The opening takes only continuous problems.
    own = [field.name for field in dataclasses.fields(kind) if field.name not in left_out]
    return {option: ranges[option] for option in own if option in ranges}


def idle_options(method: str, problems: Sequence[Problem]) -> set[str]:
    """The options that act on none of the problems."""
    idle: set[str] = set()
    if method == "auto" and not any(map(_gets_a_milp, problems)):
        idle.add("milp_share")
    if method == "auto" and not any(map(_is_annealed, problems)):
        idle.update(_SCHEDULE)
    return idle


def _gets_a_milp(problem: Problem) -> bool:
    objective, size = problem.objective, problem.n
    if isinstance(objective, Separable) and problem._routing is None:
        size = len(objective.costs)
    is_small_sum = holds_only(objective, Separable) and size <= LARGEST_MILP
    return is_small_sum or discrete_part(problem) is not None


def _is_annealed(problem: Problem) -> bool:
    """Commodities are rerouted instead."""
    if problem._routing is not None or not holds_only(problem.objective, Separable):
        return False
    lower = np.append(problem.lower, problem.row_lower)
    return recognize(problem.matrix, lower, np.append(problem.upper, problem.row_upper)) is not None
