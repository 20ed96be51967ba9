"""Chooses a method and its parameters for your problems and your budget, with Optuna."""

from anytime_sbb.io.stored.parameter_file import read_parameters, write_parameters
from anytime_sbb.tuning.front import Front, budget_front
from anytime_sbb.tuning.tuner import Tuned, tune

__all__ = ["Front", "Tuned", "budget_front", "read_parameters", "tune", "write_parameters"]
