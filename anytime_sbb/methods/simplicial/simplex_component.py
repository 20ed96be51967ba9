"""Branch and bound on simplices as a part of `auto`."""

from anytime_sbb.methods.component import SMALL_PROOF_SECONDS, Component, Role, Workbench
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.options import Omega
from anytime_sbb.methods.start import Start
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member
from anytime_sbb.search.run import Search

_FEW_VARIABLES = 8


def simplex_tree(start: Start) -> Search:
    return Omega(local_search=False, penalized=False).search(FirstSimplex(start))


class Simplices(Component):
    name, role = "omega", Role.BOUND
    summary = "branch and bound on simplices, with ω-subdivision"

    def obstacle(self, structure: Structure) -> str:
        if not structure.has_vertex_optimum:
            return "it takes no discrete choices"
        return "boxes bound this objective better" * (
            structure.is_quadratic or structure.is_separable
        )

    def weakness(self, structure: Structure) -> str:
        cause = f"a plain function of {structure.nonlinear:,} variables is known only by its values"
        return f"{cause}: state its form, if it has one" * structure.is_opaque

    def build(self, bench: Workbench) -> Member:
        """Boxes branch on an image, and simplices on x, which pays where that has few entries."""
        if bench.structure.is_opaque:
            return Member(simplex_tree(bench.start), 1.0)
        share = 1.0 if bench.structure.nonlinear <= _FEW_VARIABLES else 0.1
        return Member(simplex_tree(bench.start), share, SMALL_PROOF_SECONDS / share)
