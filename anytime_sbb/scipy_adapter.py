"""The solver as a custom method of `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from anytime_sbb.api import minimize
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.objectives import Function, Objective
from anytime_sbb.search.result import Result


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
    maxiter: int | None = None,
    **options: Any,
) -> Result:
    """Use as `scipy.optimize.minimize(fun, x0, method=scipy_method, ...)`, for a concave `fun`.

    SciPy's conventions hold: variables are free unless `bounds` says otherwise, `x0` need not be
    feasible, and `callback` takes either `xk` or `intermediate_result`. `constraints` must be
    `LinearConstraint`s. `tol` is the relative gap, and `options` are those of `solve`, with
    `maxiter` for `max_iter`. `hess` and `hessp` are not needed.
    """
    n = np.size(x0)
    objective = fun
    if args or not isinstance(fun, Objective):
        gradient = (lambda x: jac(x, *args)) if callable(jac) else None
        objective = Function(lambda x: fun(x, *args), gradient, c=np.zeros(n))
    renamed = {"gap": tol, "max_iter": maxiter}
    return minimize(
        objective,
        bounds=Bounds() if bounds is None else bounds,
        constraints=_linear(constraints),
        x0=x0,
        callback=None if callback is None else _in_either_form(callback),
        **{name: value for name, value in renamed.items() if value is not None} | options,
    )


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
