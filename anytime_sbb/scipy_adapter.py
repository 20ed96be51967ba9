"""The solver as a custom method of `scipy.optimize.minimize`."""

import dataclasses
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning

from anytime_sbb.api import minimize
from anytime_sbb.methods.registry import METHODS
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.objectives import Function, Objective, Quadratic
from anytime_sbb.search.result import Result
from anytime_sbb.search.settings import Settings

_KEYWORDS_OF_MINIMIZE = ("method", "names", "integrality", "A_ub", "b_ub", "A_eq", "b_eq")
# Past a helper, `scipy_method` and SciPy's `minimize`.
_USERS_FRAME = 4


def scipy_method(
    fun: Callable[..., float],
    x0: Any,
    args: tuple = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    maxiter: float | None = None,
    **options: Any,
) -> Result:
    """Use as `scipy.optimize.minimize(fun, x0, method=scipy_method, ...)`, for a concave `fun`.

    SciPy's conventions hold: variables are free unless `bounds` says otherwise, `x0` need not be
    feasible, and `callback` takes either `xk` or `intermediate_result`. `constraints` must be
    `LinearConstraint`s. `tol` is the relative gap, and `options` are those of `solve`, with
    `maxiter` for `max_iter`. `hess` and `hessp` are not needed. An unknown option and
    `keep_feasible` have no effect, and give an `OptimizeWarning`.
    """
    n = np.size(x0)
    objective = fun
    if args or not isinstance(fun, Objective):
        gradient = (lambda x: jac(x, *args)) if callable(jac) else None
        objective = Function(lambda x: fun(x, *args), gradient, c=np.zeros(n))
    rows = _linear(constraints)
    if not isinstance(objective, Quadratic):
        _warn_of_keep_feasible([bounds, *rows])
    renamed = {"gap": tol, "max_iter": maxiter}
    options = {name: value for name, value in renamed.items() if value is not None} | options
    options = _known_options(options) | {"x0": x0, "constraints": rows}
    options["callback"] = None if callback is None else _in_either_form(callback)
    return minimize(objective, bounds=Bounds() if bounds is None else bounds, **options)


def _warn_of_keep_feasible(limits: list[Any]) -> None:
    if any(np.any(getattr(item, "keep_feasible", False)) for item in limits):
        reason = "the result is feasible, but the function is also called outside the bounds"
        message = f"keep_feasible is ignored: {reason} and constraints"
        warnings.warn(message, OptimizeWarning, stacklevel=_USERS_FRAME)


def _known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Drop the unknown options with a warning, and take a float for a count, as SciPy does."""
    method = options.get("method", "auto")
    if not isinstance(method, str) or method not in METHODS:
        return options  # The solver refuses it, and lists the methods.
    fields = [*dataclasses.fields(Settings), *dataclasses.fields(METHODS[method])]
    known = {*_KEYWORDS_OF_MINIMIZE, *(field.name for field in fields)}
    counts = {field.name for field in fields if field.type in (int, int | None)}
    if unknown := [name for name in options if name not in known]:
        message = f"Unknown solver options: {', '.join(unknown)} (for the method {method!r})"
        warnings.warn(message, OptimizeWarning, stacklevel=_USERS_FRAME)
    kept = {name: value for name, value in options.items() if name in known}
    return kept | {name: _as_count(kept[name]) for name in counts & kept.keys()}


def _as_count(value: Any) -> Any:
    if not isinstance(value, float | np.floating):
        return value
    if value == math.inf:
        return None
    return int(value) if float(value).is_integer() else value


def _linear(constraints: Any) -> list[LinearConstraint]:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for item in listed:
        if item is not None and not isinstance(item, LinearConstraint):
            raise ModelError(
                f"nonlinear constraints are not supported, and a {type(item).__name__} cannot be "
                "known to be linear: state each as a scipy.optimize.LinearConstraint(A, lb, ub)"
            )
    return [item for item in listed if item is not None]


def _in_either_form(callback: Callable[..., object]) -> Callable[[Result], object]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        wants_result = False

    def adapted(result: Result) -> None:
        if result.x is not None and wants_result:
            callback(intermediate_result=result)
        elif result.x is not None:
            callback(result.x)

    return adapted
