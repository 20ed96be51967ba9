"""Which options are searched unless the user says otherwise, and over what."""

import dataclasses
from collections.abc import Sequence

from anytime_sbb.methods.automatic import COMPONENTS
from anytime_sbb.methods.component import obstacle_of
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.registry import METHODS
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.model.statement.kinds import discrete_part
from anytime_sbb.model.statement.problem import Problem

Ends = dict[str, tuple[float, float]]

_OF_EXACT: Ends = {"K": (0, 64), "N": (1, 200), "k": (2, 32)}
_SHARES: Ends = dict.fromkeys(("heuristic_share", "bound_share", "milp_share"), (0.1, 10.0))
_SCHEDULE: Ends = {"heat": (0.1, 10.0), "first_sweeps": (1.0, 300.0), "growth": (1.2, 10.0)}
AUTO_RANGES = _SHARES | _SCHEDULE


def usual_ranges(method: str, problems: Sequence[Problem]) -> Ends:
    kind, left_out = METHODS[method], idle_options(method, problems)
    ranges = AUTO_RANGES if method == "auto" else _OF_EXACT if issubclass(kind, Exact) else {}
    if any(map(discrete_part, problems)):
        left_out.add("K")  # The opening takes only continuous problems.
    own = [field.name for field in dataclasses.fields(kind) if field.name not in left_out]
    return {option: ranges[option] for option in own if option in ranges}


def idle_options(method: str, problems: Sequence[Problem]) -> set[str]:
    """The options that act on none of the problems."""
    idle = set(AUTO_RANGES if method == "auto" else ())
    for structure in map(Structure.of, problems if idle else ()):
        for component in COMPONENTS:
            if not obstacle_of(component, structure):
                idle -= {component.role.value, *component.options}
    return idle
