"""Copies expressions with numbers for parameters, and with stand-ins for the user's variables."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.imag import imag
from cvxpy.atoms.affine.real import real
from cvxpy.atoms.affine.wraps import Wrap
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.suppfunc import SuppFuncAtom
from scipy import sparse

from anytime_sbb.cvxpy.variable_layout import value_of
from anytime_sbb.model.errors import ModelError

_LONGEST_TEXT = 160
_HOLD_A_MODEL = (cp.perspective, SuppFuncAtom)


def text_of(item: object) -> str:
    """An expression or a constraint on one short line."""
    text, half = " ".join(str(item).split()), _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]} ... {text[-half:]}"


def stand_in(expression: cp.Expression, name: str) -> cp.Variable:
    """A variable with the shape and the sign of the expression, on which curvature depends."""
    if isinstance(expression, cp.Variable) and expression.attributes["boolean"] is True:
        return cp.Variable(expression.shape, name, boolean=True)  # The logical atoms ask for it.
    is_nonneg = bool(expression.is_nonneg())
    is_nonpos = not is_nonneg and bool(expression.is_nonpos())
    return cp.Variable(expression.shape, name, nonneg=is_nonneg, nonpos=is_nonpos)


class PlainCopy:
    """Call it on an expression. What cvxpy then does to the copy cannot touch the original."""

    def __init__(self, variables: list[cp.Variable], names: list[str]) -> None:
        self.variables = list(map(stand_in, variables, names))
        self._by_id = {old.id: new for old, new in zip(variables, self.variables, strict=True)}
        self.vanished: list[cp.Expression] = []
        """What a factor or an exponent of zero has removed. Its domain still counts."""
        # The originals are held too, so that no other object gets their id.
        self._copies: dict[int, tuple[cp.Expression, cp.Expression]] = {}

    def __call__(self, expression: cp.Expression) -> cp.Expression:
        if id(expression) not in self._copies:
            self._copies[id(expression)] = expression, self._copy(expression)
        return self._copies[id(expression)][1]

    def _copy(self, expression: Any) -> cp.Expression:
        if isinstance(expression, cp.Variable):
            return self._by_id[expression.id]
        if isinstance(expression, cp.Parameter):
            if (value := value_of(expression)) is None:
                raise ModelError(f"the parameter {expression.name()} has no value")
            return _checked(cp.Constant(value, name=expression.name()), expression)
        if isinstance(expression, cp.Constant):
            return _checked(expression, expression)
        if not isinstance(expression, Atom) or isinstance(expression, _HOLD_A_MODEL):
            kind = type(expression).__name__
            raise ModelError(
                f"{kind} holds a model of its own, which is not supported: {text_of(expression)}"
            )
        arguments = list(map(self, expression.args))
        if not expression.size:  # cvxpy calls it constant, and has no value for it.
            return cp.Constant(np.zeros(expression.shape))
        if isinstance(expression, real):  # cvxpy reduces these two only in a complex problem.
            return arguments[0]
        if isinstance(expression, imag):
            return self._without(arguments, np.zeros(expression.shape))
        if isinstance(expression, Power):
            # cvxpy solves x**2.0 for all x, but reports that domain only for an int.
            p = float(self(expression.p).value.item())
            if p == 0:
                return self._without(arguments, np.ones(expression.shape))
            if p == 1:
                return arguments[0]
            whole_or_not = int(p) if p.is_integer() else p
            copy = type(expression)(*arguments, whole_or_not, expression.max_denom)
        elif isinstance(expression, cp.huber):
            copy = cp.huber(*arguments, self(expression.M))
        else:
            copy = expression.copy(arguments)
        if copy.is_constant() and not isinstance(copy, Wrap):
            with np.errstate(all="ignore"):
                return _checked(cp.Constant(copy.value), expression)
        if copy.is_affine() and copy.is_zero():
            return self._without(arguments, np.zeros(copy.shape))
        return copy

    def _without(self, arguments: list[cp.Expression], value: np.ndarray) -> cp.Constant:
        self.vanished += arguments
        return cp.Constant(value)


def _checked(constant: cp.Constant, origin: cp.Expression) -> cp.Constant:
    value = constant.value
    if constant.is_complex():
        raise ModelError(f"{text_of(origin)} is complex, but only real numbers are supported")
    if np.isnan(value.tocoo().data if sparse.issparse(value) else value).any():
        raise ModelError(f"{text_of(origin)} holds NaN")
    return constant
