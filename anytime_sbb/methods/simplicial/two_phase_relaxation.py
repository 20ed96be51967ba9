"""R(Δ) first, and Q(Δ) for the deep simplices that it cannot close."""

from anytime_sbb.methods.simplicial.brancher import Relaxed
from anytime_sbb.methods.simplicial.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplicial.first_simplex import FirstSimplex
from anytime_sbb.methods.simplicial.simplex import Simplex
from anytime_sbb.methods.simplicial.tangent_relaxation import TangentRelaxation
from anytime_sbb.search.nodes import Node

# The first levels, which the usual 32 iterations do not leave, are R(Δ)'s alone. In many
# dimensions no simplex closes that early, so there the dearer LP waits until level p.
_PLAIN_LEVELS = 6
_MANY_DIMENSIONS = 50


class TwoPhaseRelaxation:
    """R(Δ) cannot tell that a simplex misses the feasible set, so alone it needs millions of nodes
    to close the last digits of even a tiny problem.
    """

    def __init__(self, outer: FirstSimplex) -> None:
        self._run = outer.run
        p = len(outer.run.model.variables)
        self._plain_levels = p if p > _MANY_DIMENSIONS else min(p, _PLAIN_LEVELS)
        self._tangent = TangentRelaxation(outer)
        self._envelope = EnvelopeRelaxation(outer)

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        first = self._tangent.solve(simplex, parent, slot)
        if parent is None or parent.depth < self._plain_levels:
            return first
        if first.bound >= self._run.cutoff:
            return first
        second = self._envelope.solve(simplex, parent, slot)
        return first._replace(bound=max(first.bound, second.bound), basis=second.basis)
