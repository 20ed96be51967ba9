"""The method `commodity`."""

from dataclasses import dataclass

import numpy as np

from anytime_sbb.methods.boxes.first_box import FirstBox
from anytime_sbb.methods.boxes.rectangular import box_tree
from anytime_sbb.methods.component import Workbench, assemble
from anytime_sbb.methods.flows.flow_components import FLOW_COMPONENTS
from anytime_sbb.methods.method import Exact
from anytime_sbb.methods.start import Start
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.kinds import holds_only
from anytime_sbb.model.statement.objectives import Separable
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.search.run import Search
from anytime_sbb.search.stages import Stages
from heuristics.schedule import Schedule


@dataclass
class Commodity(Exact):
    def check(self, problem: Problem) -> None:
        super().check(problem)
        matrix = problem.matrix
        entries = np.bincount(matrix.indices[matrix.data != 0], minlength=1)
        is_graph = entries.max() <= 2 and np.isin(matrix.data, (-1, 0, 1)).all()
        if not (holds_only(problem.objective, Separable) and (is_graph or problem.routing)):
            raise ModelError(
                "commodity needs a network with a cost for each arc; use auto for this one"
            )

    def prover(self, start: Start) -> Search:
        """Boxes finish whatever the commodity bound cannot."""
        run, boxes = start.run, box_tree(FirstBox(start))
        if not (run.structure.has_arc_costs or run.structure.has_link_costs):
            return boxes
        bench = Workbench(run, Schedule())
        bench.start.has_searched = True
        return Stages(run, assemble(bench, FLOW_COMPONENTS), boxes, "exhausted")
