"""The heuristics of `auto` that need no network."""

import numpy as np

from anytime_sbb.methods.choice_search import cell_search, integer_search, swap_search
from anytime_sbb.methods.component import BRIEF_DELAY, Component, Role, Workbench
from anytime_sbb.methods.vertex_search import VertexSearch
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_MOST_INTEGERS, _MOST_ENTRIES = 1500, 2_000_000

# Swaps wait a moment, in which the boxes prove a small problem, and then lead the MILP.
_SWAP_DELAY, _LEAD_PER_PIECE, _LONGEST_LEAD = 0.015, 4e-3, 1.0


def _share_of_lp_moves(structure: Structure) -> float:
    """A network has better moves, while a plain function's bound gains little."""
    if structure.has_link_costs:
        return 0.1 if structure.is_routed_first else 1.0
    return 0.1 if structure.has_arc_costs else 1.5 if structure.is_opaque else 0.3


class VertexKicks(Component):
    name, role = "iterated_search", Role.HEURISTIC
    summary = "local search among the vertices, with random kicks"

    def obstacle(self, structure: Structure) -> str:
        if structure.has_choices:
            return "with discrete choices, a good point need be no vertex"
        if structure.has_arc_costs and structure.is_large:
            return "annealing is far faster on a network this large"
        if structure.is_routed_first:
            return "rerouting finds the same flows faster"
        return ""

    def build(self, bench: Workbench) -> Member:
        """With commodities one of its steps takes long, so the boxes get their first bound before."""
        delay = BRIEF_DELAY * bench.structure.has_link_costs
        return Member(VertexSearch(bench.start), _share_of_lp_moves(bench.structure), delay)


class Diving(Component):
    name, role = "diving", Role.HEURISTIC
    summary = "dives that fix one discrete choice after another"

    def obstacle(self, structure: Structure) -> str:
        return "" if structure.has_choices else "there is no discrete choice"

    def build(self, bench: Workbench) -> Member:
        share = _share_of_lp_moves(bench.structure)
        share = min(share, 0.2) if bench.structure.has_few_rivals else share
        return Member(cell_search(bench.run), share, needs_point=False, is_independent=True)


class IntegerSteps(Component):
    name, role = "integer_steps", Role.HEURISTIC
    summary = "tabu search on the integer variables"

    def obstacle(self, structure: Structure) -> str:
        if (count := len(structure.plain_integers)) < 2:
            return "there are no two integer variables"
        rows = np.count_nonzero(np.diff(structure.model.matrix[:, structure.plain_integers].indptr))
        are_few = count <= _MOST_INTEGERS and count * rows <= _MOST_ENTRIES
        return "" if are_few else f"{count:,} integers are too many for its dense matrices"

    def build(self, bench: Workbench) -> Member:
        is_exact = bench.structure.is_quadratic_in_integers
        return Member(integer_search(bench.run), 1.0 if is_exact else 0.3)


class PieceSwaps(Component):
    name, role = "swapping", Role.HEURISTIC
    summary = "annealing over which tier each variable is in"

    def obstacle(self, structure: Structure) -> str:
        return "" if structure.has_few_rivals else "too few or too many variables have tiers"

    def build(self, bench: Workbench) -> Member:
        share = 10.0 if bench.structure.suits_milp else 2 / 3
        lead = min(_LEAD_PER_PIECE * bench.structure.rival_pieces.sum(), _LONGEST_LEAD)
        return Member(swap_search(bench.run), share, _SWAP_DELAY / share, lead=float(lead))
