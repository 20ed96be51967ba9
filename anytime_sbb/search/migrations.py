"""Brings the state in a checkpoint of a version before 4 up to date."""

import math
from typing import Any

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.model.reductions.lifting_images import ImageMap
from anytime_sbb.search import records
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.state import State, map_values

_NO_BOUND = "No bound is claimed, since "


def migrated(state: State, driver: Driver) -> State:
    *counts, history, verdict, run, search = records.DRIVER.unpack(state)
    if run is None:
        return state
    x, bound, target, notes, rng, basis, is_bent, pool, *_ = records.RUN.unpack(run)
    obstacles = [_cause(note) for note in notes if note.startswith(_NO_BOUND)]
    notes = [note for note in notes if not note.startswith(_NO_BOUND)]
    chain = driver.model.chain

    def completed(x: Vector) -> Vector:
        return chain.from_user(x[: driver.problem.n])

    # Squares about a far centre were multiplied out and lost their digits, so a bound may be false.
    if any(isinstance(each, ImageMap) and each.has_centres for each in chain.maps):
        x = None if x is None else completed(x)
        pool = None if pool is None else np.array([completed(point) for point in pool])
        bound = history[:, 3] = -math.inf
        basis = search = None
    run = records.RUN.pack(x, bound, target, notes, rng, basis, is_bent, pool, None, obstacles)
    return records.DRIVER.pack(*counts, history, verdict, run, map_values(search, _cause))


def _cause(item: Any) -> Any:
    """Why there is no bound was stored as a whole sentence."""
    is_sentence = isinstance(item, str) and item.startswith(_NO_BOUND)
    return item.removeprefix(_NO_BOUND).removesuffix(".") if is_sentence else item
