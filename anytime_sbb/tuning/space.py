"""The conditional search space: a method, and then that method's own options."""

import dataclasses
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna import Trial

from anytime_sbb.methods.registry import METHODS, configure
from anytime_sbb.methods.simplicial.options import SimplicialMs
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.tuning.usual_ranges import AUTO_RANGES, idle_options, usual_ranges

# The methods that a stored study may predate.
_LATER_METHODS = {"commodity"}


@dataclass
class Interval:
    """Integers if both ends are, and on a logarithmic scale unless it begins at 0."""

    low: Any
    high: Any

    def suggest(self, trial: Trial, name: str) -> Any:
        whole = isinstance(self.low, int) and isinstance(self.high, int)
        suggest = trial.suggest_int if whole else trial.suggest_float
        return suggest(name, self.low, self.high, log=self.low > 0)

    def nearest(self, value: Any) -> Any:
        return min(max(value, self.low), self.high)

    @property
    def values(self) -> list[Any]:
        return [self.low, self.high]


@dataclass
class Choice:
    values: list[Any]

    def suggest(self, trial: Trial, name: str) -> Any:
        return trial.suggest_categorical(name, self.values)

    def nearest(self, value: Any) -> Any:
        return value if value in self.values else self.values[0]


Ranges = dict[str, Interval | Choice]


class Space:
    """The allowed methods that take every problem, each with the ranges of its options.

    Optuna knows an option as "method.option", since a good K for one method says little of another.
    """

    def __init__(self, methods: Any, problems: Sequence[Problem]) -> None:
        self._has_all_methods = methods is None
        self._given = _as_mapping(methods)
        allowed = {name: _ranges(name, given, problems) for name, given in self._given.items()}
        refusals = {name: _refusal(name, allowed[name], problems) for name in allowed}
        self._ranges = {name: allowed[name] for name in allowed if not refusals[name]}
        if not self._ranges:
            reasons = "; ".join(refusals.values())
            raise ModelError(f"no allowed method takes every problem: {reasons}")
        for name, given in self._given.items():
            if refusals[name] and not self._has_all_methods:
                warnings.warn(f"{name} is left out: {refusals[name]}", stacklevel=3)
            elif idle := sorted(idle_options(name, problems).intersection(given)):
                useless = f"{name}'s {' and '.join(idle)} cannot act on these problems"
                warnings.warn(useless, stacklevel=3)

    def leave_out_newer(self, stored: Mapping[str, Any]) -> None:
        """A study goes on with the methods and options that there were when it was begun."""
        for name in _LATER_METHODS.difference(stored) if self._has_all_methods else ():
            self._ranges.pop(name, None)
        if "auto" in stored and "auto" in self._ranges:
            usual = {name: ends for name, ends in AUTO_RANGES.items() if name in stored["auto"]}
            wanted = (usual | dict(self._given["auto"])).items()
            self._ranges["auto"] = {name: _as_range("auto", name, ends) for name, ends in wanted}

    def check_validation(self, problems: Sequence[Problem]) -> None:
        """Any method may win the trials, so each must take these problems too."""
        for name, ranges in self._ranges.items():
            if reason := _refusal(name, ranges, problems):
                raise ModelError(
                    f"{name} takes the problems of the trials, but not every validation problem "
                    f"({reason}); validate on problems of the same kind, or leave the method out"
                )

    def suggest(self, trial: Trial) -> dict[str, Any]:
        """Draw the trial's keywords for `solve`."""
        method = str(trial.suggest_categorical("method", sorted(self._ranges)))
        for option, values in self._ranges[method].items():
            values.suggest(trial, f"{method}.{option}")
        return self.keywords(trial.params)

    def keywords(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Optuna's parameters of a trial, as keywords for `solve`. Untuned, `auto` has no options."""
        method = params["method"]
        options = {option: params[f"{method}.{option}"] for option in self._ranges[method]}
        is_plain = method == "auto" and METHODS[method](**options) == METHODS[method]()
        return {"method": method} | ({} if is_plain and not self._given[method] else options)

    def defaults(self) -> dict[str, Any]:
        """The first trial, under Optuna's names: as near to the defaults as the ranges allow."""
        method = "auto" if "auto" in self._ranges else next(iter(self._ranges))
        usual = METHODS[method]()
        return {"method": method} | {
            f"{method}.{option}": values.nearest(getattr(usual, option))
            for option, values in self._ranges[method].items()
        }

    def describe(self) -> dict[str, Any]:
        """The space as JSON data."""
        return {
            method: {option: dataclasses.asdict(values) for option, values in ranges.items()}
            for method, ranges in self._ranges.items()
        }


def _as_mapping(methods: Any) -> Mapping[str, Any]:
    if methods is None:
        methods = list(METHODS)
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    names = list(methods)
    if not names:
        raise ModelError("methods is empty; None allows them all")
    for name in names:
        configure(name, {})
    given = methods if isinstance(methods, Mapping) else dict.fromkeys(names)
    for name, ranges in given.items():
        if not isinstance(ranges, Mapping | None):
            raise ModelError(f"the ranges of {name} must be a mapping from option to range")
    return {name: ranges or {} for name, ranges in given.items()}


def _ranges(method: str, given: Mapping[str, Any], problems: Sequence[Problem]) -> Ranges:
    kind = METHODS[method]
    own = [field.name for field in dataclasses.fields(kind)]
    wanted = usual_ranges(method, problems) | dict(given)
    for option, values in wanted.items():
        if option not in own:
            known = ", ".join(own) or "none"
            raise ModelError(f"{method} has no option {option!r} to tune; it has {known}")
        if option == "K" and issubclass(kind, SimplicialMs) and isinstance(values, tuple | list):
            raise ModelError(
                f"K is the whole budget of {method}, so more is always better; "
                "budget_front gives the least K that reaches a quality"
            )
    return {option: _as_range(method, option, values) for option, values in wanted.items()}


def _as_range(method: str, option: str, given: Any) -> Interval | Choice:
    listed = given if isinstance(given, tuple | list | range) else [given]
    values = [value.item() if isinstance(value, np.generic) else value for value in listed]
    for value in values:
        configure(method, {option: value})
    if values and not isinstance(given, tuple):
        return Choice(values)
    numeric = all(isinstance(end, numbers.Real) and not isinstance(end, bool) for end in values)
    if len(values) != 2 or not numeric or values[0] > values[1]:
        forms = "a tuple (low, high), a list of choices or one value"
        raise ModelError(f"the range of {option} must be {forms}, not {given!r}")
    # None of the options of auto is a count, so heat=1..4 means all numbers between.
    return Interval(*map(float, values)) if method == "auto" else Interval(*values)


def _refusal(method: str, ranges: Ranges, problems: Sequence[Problem]) -> str:
    variants = [{option: value} for option in ranges for value in ranges[option].values]
    try:
        for problem in problems:
            for options in variants or [{}]:
                METHODS[method](**options).check(problem)
    except ModelError as error:
        return str(error)
    return ""
