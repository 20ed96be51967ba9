"""The heuristics for discrete choices as searches."""

from typing import Any

from anytime_sbb.methods.heuristic_search import HeuristicSearch
from anytime_sbb.search.choice_landscape import RunChoiceLandscape, RunIntegerLandscape
from anytime_sbb.search.run import Run, Search
from heuristics.cell_moves import CellMoves
from heuristics.piece_swaps import PieceSwaps


def _from_incumbent(run: Run, heuristic: Any, landscape: Any) -> Search:
    return HeuristicSearch(
        lambda: heuristic(landscape(run), run.rng), lambda h: h.step(run.x, run.value)
    )


def cell_search(run: Run) -> Search:
    return _from_incumbent(run, CellMoves, RunChoiceLandscape)


def swap_search(run: Run) -> Search:
    return _from_incumbent(run, PieceSwaps, RunChoiceLandscape)


def integer_search(run: Run) -> Search:
    from heuristics.integer_steps import IntegerSteps  # Only then is its kernel declared.

    return _from_incumbent(run, IntegerSteps, RunIntegerLandscape)
