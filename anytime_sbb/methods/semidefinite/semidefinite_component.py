"""The semidefinite bound as a part of `auto`."""

import math

from anytime_sbb.methods.component import SMALL_PROOF_SECONDS, Component, Role, Workbench
from anytime_sbb.methods.semidefinite.admm import SemidefiniteBound, seconds_per_iteration
from anytime_sbb.methods.semidefinite.lifting import MOST_SLACKS, count_slacks
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member
from anytime_sbb.search.tree import Tree

# ADMM starts when the trees have had the time of the first so many of its iterations, and gets a
# full share for the second. Then its share is 1 if its gap is the third so many times smaller.
_DELAY, _RUN_UP, _PARITY = 60, 100, 3.0
_WORK_PER_SLACK = 2e-4
_STALLED_SHARE = 0.02


class Semidefinite(Component):
    name, role = "semidefinite", Role.BOUND
    summary = "the doubly nonnegative relaxation, solved by ADMM"

    def obstacle(self, structure: Structure) -> str:
        if not structure.is_quadratic:
            return "the objective is not a quadratic"
        if 2 * (structure.model.n + structure.model.m) < MOST_SLACKS:
            return ""
        slacks = count_slacks(structure.model)
        return f"{slacks:,} limits are more than its {MOST_SLACKS:,}" * (slacks > MOST_SLACKS)

    def build(self, bench: Workbench) -> Member:
        run, lifted, slacks = (
            bench.run,
            SemidefiniteBound(bench.start),
            count_slacks(bench.run.model),
        )

        def weight() -> float:
            if bench.structure.has_choices and lifted.has_stalled():
                return _STALLED_SHARE  # It knows nothing of the choices, and cannot close the gap.
            trees = (each.search for each in bench.members if isinstance(each.search, Tree))
            gap_of_trees = run.value - max((tree.bound for tree in trees), default=-math.inf)
            if lifted.iterations < _RUN_UP or not lifted.bound < run.value:
                return 1.0 + 3 * (gap_of_trees > abs(run.value))
            return min(max(gap_of_trees / (run.value - lifted.bound) / _PARITY, 0.2), 4.0) ** 2

        delay = _DELAY * seconds_per_iteration(slacks, run.model.n) + _WORK_PER_SLACK * slacks
        return Member(lifted, 1.0, min(delay, 2 * SMALL_PROOF_SECONDS), math.inf, weight=weight)
