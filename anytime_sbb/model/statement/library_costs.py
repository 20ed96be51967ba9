"""Costs of one variable. Each is a sum of atoms that compiled code can evaluate."""

import numbers
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_number, as_vector
from heuristics.compiled.cost_table import CONSTANT, HINGE, JUMP, LINEAR, LOG, POWER, Atom

_SHAPES: dict[int, Callable[[Any, float], Any]] = {
    CONSTANT: lambda x, b: np.ones_like(x),
    LINEAR: lambda x, b: x,
    POWER: lambda x, b: x**b,
    LOG: lambda x, b: np.log1p(x / b),
    JUMP: lambda x, b: x != 0,
    HINGE: lambda x, b: np.maximum(0, x - b),
}


class Arithmetic:
    """Gives a cost or an objective all its operators, from `__add__` and `_times`."""

    __slots__ = ()
    __array_ufunc__ = None  # So that a NumPy number on the left leaves the operation to us.

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def _times(self, factor: float) -> Any:
        raise NotImplementedError

    def __radd__(self, other: Any) -> Any:
        return self.__add__(other)

    def __mul__(self, factor: Any) -> Any:
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        return self._times(as_number(factor, "a factor"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / divisor) if isinstance(divisor, numbers.Real) else NotImplemented

    def __neg__(self) -> Any:
        return self._times(-1.0)

    def __sub__(self, other: Any) -> Any:
        return self + (times(other, -1.0) if callable(other) else -other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other


class Cost(Arithmetic):
    """A function of one variable, to call on a number or an array. Costs add, and take a factor."""

    __slots__ = ("_arguments", "_atoms")

    def __init__(self, atoms: list[Atom], *arguments: object) -> None:
        merged: dict[tuple[int, float], float] = {}
        for kind, a, b in atoms:
            merged[kind, b] = merged.get((kind, b), 0.0) + a
        self._atoms = [(kind, a, b) for (kind, b), a in merged.items() if a != 0]
        self._arguments = arguments

    def __call__(self, x: Any) -> Any:
        x = np.asarray(x, dtype=np.float64)
        total = sum((a * _SHAPES[kind](x, b) for kind, a, b in self._atoms), np.zeros_like(x))
        return total if x.ndim else float(total)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Cost):
            return Cost(self._atoms + other._atoms, "{!r} + {!r}", self, other)
        if isinstance(other, numbers.Real):
            constant = (CONSTANT, as_number(other, "a constant cost"), 0.0)
            return Cost([*self._atoms, constant], "{!r} + {!r}", self, other) if other else self
        return _MixedCost((1.0, self)).__add__(other)

    def _times(self, factor: float) -> "Cost":
        form = "{!r} * ({!r})" if type(self) is Cost else "{!r} * {!r}"
        scaled = Cost.__new__(Cost)  # The atoms are merged already.
        scaled._atoms = [(kind, factor * a, b) for kind, a, b in self._atoms if factor * a]
        scaled._arguments = form, factor, self
        return scaled

    def __repr__(self) -> str:
        if type(self) is Cost:
            return str(self._arguments[0]).format(*self._arguments[1:])
        return f"{type(self).__name__}({', '.join(map(repr, self._arguments))})"


class _MixedCost(Arithmetic):
    """A sum of multiples that holds a plain function, and so counts as one."""

    def __init__(self, *parts: tuple[float, Callable[[float], float]]) -> None:
        self._parts = parts

    def __call__(self, x: float) -> float:
        return sum(factor * part(x) for factor, part in self._parts)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, numbers.Real):
            other = Linear(0) + other
        if isinstance(other, Arithmetic) and not isinstance(other, Cost | _MixedCost):
            return NotImplemented
        return _MixedCost(*self._parts, (1.0, other)) if callable(other) else NotImplemented

    def _times(self, factor: float) -> "_MixedCost":
        return _MixedCost(*((factor * own, part) for own, part in self._parts))


def times(cost: Callable[[float], float], factor: float) -> Any:
    """A multiple of a library cost or of a plain function."""
    return cost._times(factor) if isinstance(cost, Arithmetic) else _MixedCost((factor, cost))


def atoms_of(cost: Cost) -> list[Atom]:
    return cost._atoms


def atoms_of_each(costs: list[Any], types: set[type]) -> Iterator[list[Atom]]:
    """`types` are those of the costs. Any that is not from this library has no atoms."""
    if all(issubclass(kind, Cost) for kind in types):
        return map(attrgetter("_atoms"), costs)
    return (cost._atoms if isinstance(cost, Cost) else [] for cost in costs)


class Linear(Cost):
    """slope·x."""

    __slots__ = ()

    def __init__(self, slope: float) -> None:
        super().__init__([(LINEAR, as_number(slope, "slope"), 0.0)], slope)


class Quadratic(Cost):
    """a·x² + b·x. It is concave for a ≤ 0."""

    __slots__ = ()

    def __init__(self, a: float, b: float = 0.0) -> None:
        super().__init__([(POWER, as_number(a, "a"), 2.0), (LINEAR, as_number(b, "b"), 0.0)], a, b)


class Power(Cost):
    """coefficient·x^exponent. With a positive coefficient it is concave for 0 < exponent ≤ 1."""

    __slots__ = ()

    def __init__(self, coefficient: float, exponent: float) -> None:
        a, b = as_number(coefficient, "coefficient"), as_number(exponent, "exponent")
        atom = (CONSTANT, a, 0.0) if b == 0 else (LINEAR, a, 0.0) if b == 1 else (POWER, a, b)
        self._atoms, self._arguments = [atom] if a else [], (coefficient, exponent)


class Log(Cost):
    """coefficient·log(1 + x/scale), with scale > 0."""

    __slots__ = ()

    def __init__(self, coefficient: float, scale: float = 1.0) -> None:
        if as_number(scale, "scale") <= 0:
            raise ModelError(f"the scale of Log must be positive, not {scale!r}")
        atom = (LOG, as_number(coefficient, "coefficient"), float(scale))
        super().__init__([atom], coefficient, scale)


class FixedCharge(Cost):
    """0 at x = 0, and fixed + slope·x for x > 0."""

    __slots__ = ()

    def __init__(self, fixed: float, slope: float = 0.0) -> None:
        fee, price = as_number(fixed, "fixed"), as_number(slope, "slope")
        self._atoms, self._arguments = [(JUMP, fee, 0.0)] if fee else [], (fixed, slope)
        if price:
            self._atoms.append((LINEAR, price, 0.0))


class PiecewiseLinear(Cost):
    """Straight pieces through the points (x[i], y[i]). The first and the last piece continue."""

    __slots__ = ()

    def __init__(self, x: Any, y: Any) -> None:
        x, y = as_vector(x, "x"), as_vector(y, "y")
        if len(x) != len(y) or len(x) < 2:
            counts = f"got {len(x)} and {len(y)}"
            raise ModelError(f"PiecewiseLinear needs as many x as y, and at least two; {counts}")
        if (np.diff(x) <= 0).any():
            raise ModelError(f"the x of PiecewiseLinear must increase strictly: {x.tolist()}")
        slopes = np.diff(y) / np.diff(x)
        # Points on one line, written in decimals, bend by rounding in either direction.
        rounding = 8 * np.finfo(float).eps * (abs(y[1:]) + abs(slopes * x[1:])) / np.diff(x)
        bends = np.diff(slopes)
        bends[abs(bends) <= rounding[1:] + rounding[:-1]] = 0
        atoms = [(CONSTANT, float(y[0] - slopes[0] * x[0]), 0.0), (LINEAR, float(slopes[0]), 0.0)]
        atoms += [(HINGE, a, b) for a, b in zip(bends.tolist(), x[1:-1].tolist(), strict=True)]
        super().__init__(atoms, x.tolist(), y.tolist())
