"""Splits an objective into an affine rest and nonlinear parts, and finds the form of each part."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm

from anytime_sbb.arrays import Indices
from anytime_sbb.cvxpy.collected_terms import Terms
from anytime_sbb.cvxpy.evaluation import affine_arguments, as_chain, entries_of
from anytime_sbb.cvxpy.linear_rules import domain_of, nodes_of, pieces_below, pieces_of
from anytime_sbb.cvxpy.plain_copy import stand_in, text_of
from anytime_sbb.model.statement.composites import LogSumExp, Norm

_SELECTIONS = (cp.Variable, index, special_index, cp.reshape, cp.transpose)


class Part(NamedTuple):
    """`add(terms, weights, argument)` gets a weight for each entry, and the stacked arguments."""

    expression: cp.Expression
    arguments: list[cp.Expression]
    add: Callable[..., None]


class Split:
    """`skeleton` is the objective with a variable of `markers` in the place of each of the `parts`.

    `definitions` pairs each variable that the parts bring along with the expression that it equals.
    """

    def __init__(self, objective: cp.Expression) -> None:
        self.parts: list[Part] = []
        self.markers: list[cp.Variable] = []
        self.definitions: list[tuple[cp.Variable, cp.Expression]] = []
        self._marker_of: dict[int, cp.Variable] = {}
        self.skeleton = self._skeleton(objective)

    def _skeleton(self, node: cp.Expression) -> cp.Expression:
        if node.is_affine():
            return node
        # cvxpy states a cumulative sum by rows, in which the markers' weights would be lost.
        if isinstance(node, AffAtom) and not isinstance(node, cp.cumsum):
            return node.copy([self._skeleton(argument) for argument in node.args])
        if id(node) not in self._marker_of:
            self._marker_of[id(node)] = marker = cp.Variable(node.shape)
            self.markers.append(marker)
            self.parts.append(_known_part(node) or _plain_part(self._with_limits(node)))
        return self._marker_of[id(node)]

    def _with_limits(self, expression: cp.Expression) -> cp.Expression:
        """A function is called outside the rows, so the edge of its domain has to be a bound."""
        limited = {
            id(node)
            for constraint, _ in domain_of(expression)
            if isinstance(constraint, cp.constraints.Inequality)
            for node in nodes_of(constraint)
        }
        replaced = {}
        for argument in affine_arguments(expression):
            is_selection = all(isinstance(node, _SELECTIONS) for node in nodes_of(argument))
            if id(argument) in limited and not is_selection:
                replaced[id(argument)] = own = stand_in(argument, f"({text_of(argument)})")
                self.definitions.append((own, argument))
        return _replace(expression, replaced) if replaced else expression


def _replace(node: cp.Expression, replaced: dict[int, cp.Variable]) -> cp.Expression:
    if node.is_affine():
        return replaced.get(id(node), node)
    return node.copy([_replace(argument, replaced) for argument in node.args])


def _plain_part(node: cp.Expression) -> Part:
    if chain := as_chain(node):
        return Part(node, [chain.argument], partial(Terms.add_chain, chain=chain))
    return Part(node, affine_arguments(node), partial(Terms.add_function, expression=node))


def _known_part(node: Any) -> Part | None:
    first, *others = node.args
    if first.is_affine() and all(other.is_constant() for other in others) and (add := _form(node)):
        return Part(node, [first], add)
    if isinstance(node, Power) and node.p.value == 2:
        if isinstance(first, Pnorm) and first.p == 2:
            return _known_part(cp.quad_over_lin(first.args[0], 1, first.axis, first.keepdims))
        if isinstance(first, cp.abs):
            return _known_part(cp.square(first.args[0]))
    for sign in (1, -1):
        if pieces := pieces_of(node, sign):
            return _maxima(node, pieces, np.arange(node.size), node.shape, sign)
        if pieces := pieces_below(node, sign):
            return _maxima(node, pieces, _groups(node), first.shape, sign)
    return None


def _form(node: Any) -> Callable[..., None] | None:
    """How to add an atom whose first argument is affine, and whose others are constant."""
    first, *others = node.args
    if isinstance(node, Power):
        return partial(Terms.add_powers, exponent=float(node.p.value))
    if isinstance(node, cp.log):
        shift = 1.0 if isinstance(node, cp.log1p) else 0.0
        return partial(Terms.add_logarithms, shift=shift, expression=node)
    if isinstance(node, cp.abs):
        return Terms.add_absolute_values
    if isinstance(node, cp.maximum | cp.minimum) and len(others) == 1:
        levels = entries_of(others[0], node.shape)
        choose = np.maximum if isinstance(node, cp.maximum) else np.minimum
        is_plain = first.shape == node.shape and np.isfinite(levels).all()
        return partial(Terms.add_hinges, levels=levels, choose=choose) if is_plain else None
    if isinstance(node, QuadForm):
        return partial(Terms.add_quadratic_form, P=others[0].value)
    if isinstance(node, cp.norm1):
        return partial(_entrywise, Terms.add_absolute_values, _groups(node), 1.0)
    if isinstance(node, cp.quad_over_lin) and (divisor := np.asarray(others[0].value).item()) > 0:
        return partial(_entrywise, partial(Terms.add_powers, exponent=2), _groups(node), divisor)
    if isinstance(node, cp.log_sum_exp):
        return partial(Terms.add_forms, form=LogSumExp, groups=_groups(node))
    if isinstance(node, Pnorm) and node.p == 2:
        return partial(Terms.add_forms, form=Norm, groups=_groups(node))
    return None


def _entrywise(
    add: Callable[..., None],
    groups: Indices,
    divisor: float,
    terms: Terms,
    weights: Any,
    argument: Any,
) -> None:
    add(terms, weights[groups] / divisor, argument)


def _groups(node: Any) -> Indices:
    """For each entry of the argument of an atom along an axis, the entry that it goes into."""
    shape = node.args[0].shape
    kept = np.ones(len(shape), int)
    if node.axis is not None:
        kept = np.array(shape)
        kept[np.array(node.axis)] = 1
    return _spread(tuple(kept), shape)


def _spread(small: tuple[int, ...], shape: tuple[int, ...]) -> Indices:
    """For each entry of `shape`, the entry of `small` that broadcasting puts there."""
    numbers = np.arange(int(np.prod(small))).reshape(small, order="F")
    return np.broadcast_to(numbers, shape).ravel(order="F")


def _maxima(
    node: cp.Expression, pieces: list[cp.Expression], groups: Indices, shape: Any, sign: int
) -> Part:
    starts = np.cumsum([0, *(piece.size for piece in pieces)])
    rows = [
        start + _spread(piece.shape, shape) for start, piece in zip(starts, pieces, strict=False)
    ]
    places, groups = np.concatenate(rows), np.tile(groups, len(pieces))
    return Part(node, pieces, partial(Terms.add_maxima, rows=places, groups=groups, sign=sign))
