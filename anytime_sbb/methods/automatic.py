"""The method `auto`: every component that applies to the problem's structure, sharing one budget."""

from dataclasses import dataclass

from anytime_sbb.methods.boxes.box_component import Boxes
from anytime_sbb.methods.chords.milp_component import PiecewiseMilp
from anytime_sbb.methods.component import Component, Workbench, assemble
from anytime_sbb.methods.corners import try_corners
from anytime_sbb.methods.decomposition.benders_component import Decomposition
from anytime_sbb.methods.flows.dicut_component import CuttingPlanes
from anytime_sbb.methods.flows.flow_components import FLOW_COMPONENTS
from anytime_sbb.methods.heuristic_components import Diving, IntegerSteps, PieceSwaps, VertexKicks
from anytime_sbb.methods.maxima.maxima_component import Winners
from anytime_sbb.methods.method import Method, option
from anytime_sbb.methods.semidefinite.semidefinite_component import Semidefinite
from anytime_sbb.methods.simplicial.simplex_component import Simplices
from anytime_sbb.model.statement.checks import as_between
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.run import Run, Search
from heuristics.schedule import Schedule

COMPONENTS: list[Component] = [
    Decomposition(),
    Winners(),
    Boxes(),
    Simplices(),
    Diving(),
    *FLOW_COMPONENTS,
    VertexKicks(),
    Semidefinite(),
    CuttingPlanes(),
    PiecewiseMilp(),
    IntegerSteps(),
    PieceSwaps(),
]

_USUAL = Schedule()


@dataclass
class Auto(Method):
    """The shares multiply those of the components in each role. The rest is a `Schedule`."""

    heuristic_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    bound_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    milp_share: float = option(1.0, as_between, least=1e-3, most=1e3)
    heat: float = option(_USUAL.heat, as_between, least=0, most=100)
    first_sweeps: float = option(_USUAL.first_sweeps, as_between, least=1, most=3000)
    growth: float = option(_USUAL.growth, as_between, least=1, most=100)

    def check(self, problem: Problem) -> None:
        """It takes every problem."""

    def open(self, run: Run) -> None:
        if run.settings.x0 is None:
            try_corners(run)
        if run.is_proved:
            raise Stop(StopReason.OPTIMAL)
        super().open(run)

    def build(self, run: Run) -> Search:
        bench = Workbench(run, Schedule(self.heat, self.first_sweeps, self.growth))
        return assemble(bench, COMPONENTS, lambda role: getattr(self, role.value))
