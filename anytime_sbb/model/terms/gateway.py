"""The one place where a user's function is called."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from anytime_sbb.background.errands import is_on_errand, on_caller
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError, NotConcaveError
from anytime_sbb.model.statement.library_costs import Cost

_WORK_PER_CALL = 5e-6

# What the math module says outside a function's domain: up to Python 3.13, and from 3.14 on.
_DOMAIN_ERROR = re.compile(
    r"math domain error|expected (a|an|argument) .*(input|value|number (in range|between))"
)


class Gateway:
    """Counts calls, checks the budget before each, and turns the sign for a maximization."""

    def __init__(self, meter: Meter, sign: float) -> None:
        self.meter = meter
        self.sign = sign

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """The raw result, or NaN after a math domain error."""
        meter = self.meter
        meter.tick()
        meter.work += _WORK_PER_CALL
        try:
            meter.in_user_code = True
            return function(argument)
        except ArithmeticError as error:
            return _Undefined(error)
        except ValueError as error:
            if _DOMAIN_ERROR.match(str(error)):
                return _Undefined(error)
            raise
        finally:
            meter.in_user_code = False

    def number(self, function: Callable[[Any], Any], argument: Any) -> float:
        """The value to minimize. It is not finite where the function is undefined."""
        if is_on_errand():
            return on_caller(lambda: self.number(function, argument))
        result = self.call(function, argument)
        self.meter.evaluations += 1
        if isinstance(result, float):
            return result if isinstance(result, _Undefined) else self.sign * float(result)
        array = np.asarray(result)
        if array.dtype.kind == "c":  # As from (-1.0) ** 0.5.
            return math.nan
        if array.size == 1 and array.dtype.kind not in "US":
            try:
                return self.sign * float(array.item())
            except (TypeError, ValueError):
                pass
        raise ModelError(f"the objective must return one number, but returned {result!r}")

    def cost(self, function: Callable[[float], float], x: float) -> float:
        """Like `number`, for a cost of one amount. Only a plain function's new value is a call."""
        if isinstance(function, Cost):
            return self.sign * function(x)
        known = self.meter.receipts.get((id(function), x))
        return self.number(function, x) if known is None else self.sign * known

    def refuse_value(self, value: float, where: str) -> ModelError:
        """The error for a value that is not finite at a feasible point."""
        kind = "NaN" if math.isnan(value) else "infinite"
        error = ModelError(f"the objective is {kind} at the feasible point {where}")
        if isinstance(value, _Undefined):
            error = ModelError(f"{error} ({value.cause!r})")
            error.__cause__ = value.cause
        return error


class _Undefined(float):
    """NaN that remembers the error behind it."""

    cause: Exception

    def __new__(cls, cause: Exception) -> "_Undefined":
        number = super().__new__(cls, math.nan)
        number.cause = cause
        return number


def not_concave(
    sign: float, what: str, evidence: str, *, opposite: bool = False
) -> NotConcaveError:
    """The error for `what`. `opposite` says that it would suit the other sense."""
    wanted, other = ("concave", "convex") if sign > 0 else ("convex", "concave")
    verb = "maximize" if sign > 0 else "minimize"
    message = f"{what} is not {wanted}: {evidence}."
    if opposite:
        message += f" It is {other}: did you mean to {verb} it?"
    return NotConcaveError(f"{message} With check_concavity=False the search runs without a bound.")


def show(point: Any) -> str:
    return np.array2string(np.asarray(point), separator=", ", threshold=40, max_line_width=10**6)
