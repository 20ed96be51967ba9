"""A plain function has no data to hash, so stored work knows it by its values at a few points."""

import numpy as np

from anytime_sbb.arrays import Vector
from anytime_sbb.model.standard.standard_form import Model
from heuristics.arithmetic import quiet_arithmetic


def samples_of(model: Model, x: Vector | None) -> tuple[Vector, Vector]:
    """Values by which to recognize the plain functions: those outside `Tiers`, at x and at a few
    points above it, and those within.
    """
    outside = within = np.zeros(0)
    with quiet_arithmetic():
        if model.term.black_box:
            variables = model.variables
            y = (np.clip(0, *model.bounds) if x is None else x)[variables]
            points = _points_above(y, model.upper[variables], model.units[variables])
            outside = np.array([model.term.underestimate(point) for point in points])
        if (choices := model.choices) is not None and choices.curves.has_functions:
            points = _points_above(choices.left, choices.right, choices.units[choices.owners])
            within = np.array([choices.curves.underestimates(point).sum() for point in points])
    return outside, within


def _points_above(y: Vector, upper: Vector, units: Vector) -> list[Vector]:
    turns = np.arange(1, len(y) + 1) * 0.6180339887498949
    return [np.minimum(y + (k * turns % 1) * units, upper) for k in range(3)]


def are_alike(then: Vector, now: Vector) -> bool:
    return then.shape == now.shape and np.allclose(now, then, rtol=1e-9, atol=0, equal_nan=True)
