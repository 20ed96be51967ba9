"""The heuristics of `auto` that open and close whole hubs or branches of a network."""

from functools import cache, partial
from typing import Any

from anytime_sbb.methods.component import BRIEF_DELAY, Component, Role, Workbench
from anytime_sbb.methods.flows.guides import Followers
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.portfolio import Member

_LEAST_PATIENCE, _PATIENCE_PER_ARC = 0.01, 1e-6


def _landscape(bench: Workbench) -> Any:
    from anytime_sbb.methods.flows.tree_search import RunTreeLandscape

    return cache(partial(RunTreeLandscape, bench.run))


def _patience(structure: Structure) -> float:
    return _LEAST_PATIENCE + _PATIENCE_PER_ARC * structure.model.n


class Hubs(Component):
    name, role = "hubs", Role.HEURISTIC
    summary = "opening, closing and swapping the few arcs that have a concave cost"

    def obstacle(self, structure: Structure) -> str:
        return "" if structure.has_hubs else "it is no network with few concave costs"

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.flow_search import HubSwapper
        from anytime_sbb.methods.flows.tree_search import HubSearch

        if not bench.structure.has_tree_optimum:
            share = 1.0 if bench.structure.is_location else 4.0
            return Member(HubSwapper(bench.run), share, BRIEF_DELAY, 5 * _patience(bench.structure))
        search = HubSearch(bench.run, bench.shared(_landscape))
        bench.shared(Followers).add(search.follow)
        bench.skip_first_descent()
        return Member(search, 3.0, patience=_patience(bench.structure), is_independent=True)


class Growing(Component):
    name, role = "growing", Role.HEURISTIC
    summary = "trees grown along shortest paths, less the branches that do not pay"

    def obstacle(self, structure: Structure) -> str:
        if not structure.has_tree_optimum or structure.has_hubs:
            return "the flows need not be a tree with costs on most of its arcs"
        if not (structure.has_only_fees or structure.has_penalties):
            return "annealing does better where all sinks are served at curved costs"
        return ""

    def build(self, bench: Workbench) -> Member:
        from anytime_sbb.methods.flows.tree_search import Grower

        search = Grower(bench.run, bench.shared(_landscape))
        bench.shared(Followers).add(search.follow)
        return Member(search, 1.0, patience=5 * _patience(bench.structure))
