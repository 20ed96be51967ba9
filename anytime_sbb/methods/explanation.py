"""Says what the solver sees in a problem, and what `auto` will do about it."""

import textwrap
from collections.abc import Iterator

import numpy as np

from anytime_sbb.arrays import Indices
from anytime_sbb.methods.automatic import COMPONENTS
from anytime_sbb.methods.component import Role, obstacle_of, weakness_of
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.model.statement.problem import Problem, as_problem
from anytime_sbb.model.terms.term import Curvature

_MOST_NAMED = 3


def explain(problem: Problem) -> str:
    """A short text on the reductions, the structure, and the parts of `auto` that can or cannot run.

    It solves nothing. Raises `ModelError` for a problem that `solve` would refuse at its start.
    """
    structure = Structure.of(as_problem(problem))
    obstacles = {each: obstacle_of(each, structure) for each in COMPONENTS}
    lines = [*_description(problem, structure), "auto runs:"]
    lines += [f"  {each.name}: {each.summary}" for each, cause in obstacles.items() if not cause]
    lines.append("It cannot use:")
    for each, cause in obstacles.items():
        if cause and each.role is not Role.HEURISTIC:
            lines.append(f"  {each.name}, since {cause}")
    is_hard = structure.nonlinear or structure.has_choices
    if is_hard and (weakness := weakness_of(COMPONENTS, structure)):
        lines.append(f"If the gap stays wide, it is because {weakness}.")
    wrap = textwrap.TextWrapper(100, subsequent_indent="    ", break_long_words=False)
    return "\n".join(map(wrap.fill, lines))


def _description(problem: Problem, structure: Structure) -> Iterator[str]:
    model, chain = structure.model, structure.model.chain
    verb = "Minimize" if problem.sense == "min" else "Maximize"
    yield f"{verb} over {_count(problem.n, 'variable')} and {_count(len(problem.row_lower), 'row')}."
    done = [*filter(None, [chain.source.summary, *(each.summary for each in chain.maps)])]
    if len(fixed := np.flatnonzero(np.equal(*model.bounds))):
        done.append(f"took {_listed(structure, fixed, 'fixed variable')} as constants")
    yield f"Reductions: {'; '.join(done) or 'none'}."
    yield f"Objective: {_objective(structure)}."
    if (choices := model.choices) is not None:
        has_gap = (choices.counts > 1) & ~choices.is_tiered
        kinds = {
            "integer": choices.is_integer,
            "price list": choices.is_tiered,
            "least size": has_gap,
        }
        each = [
            _listed(structure, choices.members[m], noun) for noun, m in kinds.items() if m.any()
        ]
        yield f"Discrete choices: {'; '.join(each)}."
    yield f"Rows: {_rows(structure)}."


def _objective(structure: Structure) -> str:
    if not structure.nonlinear:
        return "linear"
    kinds = " plus ".join(sorted(kind.value for kind in structure.kinds))
    shape = "concave" if structure.model.sign > 0 else "convex"
    if structure.model.base.term.curvature is Curvature.SAMPLED_CONCAVE:
        shape = f"taken to be {shape}, which is only sampled"
    shape += " within each tier" * structure.has_tiers
    return f"{kinds}, in {_listed(structure, structure.model.variables, 'variable')}; {shape}"


def _rows(structure: Structure) -> str:
    network, routing = structure.model.network, structure.model.routing
    if routing is not None:
        pairs = _count(len(routing.amounts), "pair")
        found = f"commodities between {pairs} of nodes, over {_count(routing.size, 'link')}"
    elif network is not None:
        sources, sinks = map(_count, structure.terminals, ("source", "sink"))
        found = f"a network of {_count(network.nodes, 'node')}, with {sources} and {sinks}"
    elif structure.is_quadratic:
        return "general linear constraints"
    else:
        return f"no network, since {structure.network_obstacle}"
    return found + ", and capacities that can bind" * structure.has_capacities


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(structure: Structure, variables: Indices, noun: str) -> str:
    names = [structure.model.chain.variable_name(j) for j in variables[:_MOST_NAMED]]
    names += ["..."] * (len(variables) > _MOST_NAMED)
    return f"{_count(len(variables), noun)} ({', '.join(names)})"
