"""R(Δ) first, and Q(Δ) for the deep simplices that it cannot close."""

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplex import Simplex
from anytime_sbb.methods.simplicial import Relaxed
from anytime_sbb.methods.tangent_relaxation import TangentRelaxation
from anytime_sbb.search.nodes import Node

# The first levels, which the usual 32 iterations do not leave, are R(Δ)'s alone. In many
# dimensions no simplex closes that early, so there the dearer LP waits until level p.
_PLAIN_LEVELS = 6
_MANY_DIMENSIONS = 50


class TwoPhaseRelaxation:
    """R(Δ) cannot tell that a simplex misses the feasible set, so alone it needs millions of nodes
    to close the last digits of even a tiny problem.
    """

    def __init__(self, enclosure: Enclosure) -> None:
        self._run = enclosure.run
        p = len(enclosure.run.model.variables)
        self._plain_levels = p if p > _MANY_DIMENSIONS else min(p, _PLAIN_LEVELS)
        self._tangent = TangentRelaxation(enclosure)
        self._envelope = EnvelopeRelaxation(enclosure)

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        first = self._tangent.solve(simplex, parent, slot)
        if parent is None or parent.depth < self._plain_levels:
            return first
        if first.bound >= self._run.cutoff:
            return first
        second = self._envelope.solve(simplex, parent, slot)
        return first._replace(bound=max(first.bound, second.bound), basis=second.basis)
