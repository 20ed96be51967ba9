"""Which kinds of objective and of variable a problem holds, as far as its statement tells."""

from collections.abc import Iterator

from anytime_sbb.model.statement.composites import Composite, Norm
from anytime_sbb.model.statement.cost_list import other_types
from anytime_sbb.model.statement.library_costs import Cost
from anytime_sbb.model.statement.objectives import Objective, Separable, Sum
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.statement.tiers import Tiers, pieces_of


def _leaves(objective: Objective) -> Iterator[Objective]:
    if isinstance(objective, Sum):
        for _, part in objective.parts:
            yield from _leaves(part)
    elif isinstance(objective, Composite):
        yield from _leaves(objective.outer)
    else:
        yield objective


def kinds_of(objective: Objective) -> set[type]:
    """The classes of its innermost parts. The 1-norm is a sum of costs of one number each."""
    leaves = _leaves(objective)
    return {Separable if isinstance(f, Norm) and f.ord == 1 else type(f) for f in leaves}


def holds_only(objective: Objective, kind: type) -> bool:
    return all(issubclass(each, kind) for each in kinds_of(objective))


def discrete_part(problem: Problem) -> str | None:
    """What makes the problem discrete, in words, if anything does."""
    if problem.integrality.any():
        return "integer or semi-continuous variables"
    for leaf in _leaves(problem.objective):
        if isinstance(leaf, Separable) and Tiers in other_types(leaf.costs):
            return "Tiers"
    return None


def ticks_in_set_up(problem: Problem) -> bool:
    """Whether preparing it may take LPs or calls of a plain cost."""
    parts = (
        problem.objective.parts if isinstance(problem.objective, Sum) else [(1, problem.objective)]
    )
    for _, part in parts:
        if isinstance(part, Composite) and Separable in map(type, _leaves(part)):
            return True
        costs = part.costs if isinstance(part, Separable) else {}
        for j, cost in costs.items() if other_types(costs) else ():
            if isinstance(cost, Tiers):
                if not all(isinstance(piece.cost, Cost) for piece in pieces_of(cost)):
                    return True
            elif not isinstance(cost, Cost) and (
                len(parts) > 1 or problem.lower[j] == problem.upper[j] or problem.integrality[j]
            ):
                return True
    return False
