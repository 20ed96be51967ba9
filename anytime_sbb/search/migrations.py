"""Brings the state in a checkpoint of an older version up to date."""

import math

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.search import records
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.state import State


def in_present_variables(state: State, driver: Driver) -> State:
    """Up to version 3, squares about a far centre were multiplied out, and lost their digits.

    Such a run keeps its points and counts. Its bounds and nodes may be false, and are dropped.
    """
    nit, seconds, counts, history, verdict, run, _ = records.DRIVER.unpack(state)
    if run is None or not (problem := driver.model.problem)._has_centres:
        return state

    def completed(x: Vector) -> Vector:
        return problem._completed(problem._shown(x), driver.meter)

    x, _, target, notes, rng, _, is_bent, pool, _ = records.RUN.unpack(run)
    x = None if x is None else completed(x)
    pool = None if pool is None else np.array([completed(point) for point in pool])
    run = records.RUN.pack(x, -math.inf, target, notes, rng, None, is_bent, pool, None)
    history[:, 3] = -math.inf
    return records.DRIVER.pack(nit, seconds, counts, history, verdict, run, None)
