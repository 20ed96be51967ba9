"""Costs of one variable, for `Separable` objectives and for arcs. They add, and take a factor."""

from anytime_sbb.model.statement.library_costs import (
    FixedCharge,
    Linear,
    Log,
    PiecewiseLinear,
    Power,
    Quadratic,
)
from anytime_sbb.model.statement.tiers import Tiers

__all__ = ["FixedCharge", "Linear", "Log", "PiecewiseLinear", "Power", "Quadratic", "Tiers"]
