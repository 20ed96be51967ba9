"""R(Δ) first, and Q(Δ) for the deep simplices that it cannot close."""

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.envelope_relaxation import EnvelopeRelaxation
from anytime_sbb.methods.simplex import Simplex
from anytime_sbb.methods.simplicial import Relaxed
from anytime_sbb.methods.tangent_relaxation import TangentRelaxation
from anytime_sbb.search.nodes import Node


class TwoPhaseRelaxation:
    """R(Δ) cannot tell that a simplex misses the feasible set, so alone it needs millions of nodes
    to close the last digits of even a tiny problem. The first p levels are left to it.
    """

    def __init__(self, enclosure: Enclosure) -> None:
        self._run = enclosure.run
        self._tangent = TangentRelaxation(enclosure)
        self._envelope = EnvelopeRelaxation(enclosure)

    def solve(self, simplex: Simplex, parent: Node | None, slot: int) -> Relaxed:
        first = self._tangent.solve(simplex, parent, slot)
        if parent is None or parent.depth + 1 < len(simplex.values):
            return first
        if first.bound >= self._run.cutoff:
            return first
        second = self._envelope.solve(simplex, parent, slot)
        return first._replace(bound=max(first.bound, second.bound), basis=second.basis)
