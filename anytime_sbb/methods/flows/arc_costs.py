"""The whole cost of every arc as library atoms, so that compiled code can evaluate it."""

import numpy as np

from anytime_sbb.arrays import Indices, Matrix, Vector
from anytime_sbb.model.standard.standard_form import Model
from anytime_sbb.model.standard.tier_shapes import cheaper_sides, stepped_likenesses
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.tolerances import ABOVE_ZERO
from heuristics.compiled.cost_table import HINGE, JUMP, LINEAR, POWER, CostTable, owners_of
from heuristics.tree_moves import Stops

_MOST_SAMPLES = 100_000
_SAMPLES_PER_ARC = (4, 16)
_FIT = 1e-3

_Atoms = tuple[Indices, int | Indices, Vector, float | Vector]


def tabulate(model: Model, count: int, demands: Vector) -> CostTable:
    """The costs of `count` arcs, which are the first variables.

    A plain function is replaced by a stand-in, which only steers: its flows are costed truly.
    """
    term, variables = model.base.term, model.base.term.variables
    assert isinstance(term, SeparableTerm)
    owners = variables[owners_of(term.table)]
    groups: list[_Atoms] = [
        (owners, term.table.kinds, term.table.a, term.table.b),
        (np.arange(model.n)[:count], LINEAR, model.base.linear[:count], 0.0),
    ]
    if model.choices is not None and model.choices.is_tiered.any():
        usual = abs(model.base.linear).max() * demands.max() + abs(term.table.a).max(initial=0)
        groups += stepped_likenesses(model.choices, usual)
    if term.black_box:
        groups += _stand_ins(model, term, demands)
    fields = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    arcs, kinds, a, b = map(np.concatenate, fields)
    order = np.flatnonzero(a != 0)
    order = order[np.argsort(arcs[order], kind="stable")]
    starts = np.append(0, np.cumsum(np.bincount(arcs[order], minlength=count)))
    return CostTable(starts, kinds[order], a[order], b[order])


def stops_of(model: Model, count: int) -> Stops | None:
    """Where the flows of `count` arcs may rest between their bounds, if any has tiers."""
    if model.choices is None or not model.choices.is_tiered.any():
        return None
    arcs, amounts = cheaper_sides(model.choices)
    is_inside = (np.maximum(model.lower[arcs], ABOVE_ZERO) < amounts) & (
        amounts < model.upper[arcs]
    )
    starts = np.append(0, np.cumsum(np.bincount(arcs[is_inside], minlength=count)))
    rivals, pairs = np.full(count, -1), model.problem.exclusive_pairs
    rivals[pairs] = pairs[:, ::-1]
    return Stops(starts, amounts[is_inside], rivals)


@np.errstate(invalid="ignore")  # A fit that comes to NaN is no fit.
def _stand_ins(model: Model, term: SeparableTerm, demands: Vector) -> list[_Atoms]:
    """fee + a·x^b where that fits samples at geometric distances, and else their chords."""
    places = np.flatnonzero(term.is_function)
    arcs = term.variables[places]
    lower = model.lower[arcs]
    widths = np.minimum(model.ranges[1][arcs] - lower, max(demands.sum(), 1e6 * model.units.max()))
    smallest = np.clip(demands[demands > 0].min(initial=np.inf) / widths, 1e-6, 0.02)
    count = int(np.clip(_MOST_SAMPLES // len(arcs), *_SAMPLES_PER_ARC))
    distances = widths[:, None] * smallest[:, None] ** np.linspace(1, 0, count)
    points = np.minimum(lower[:, None] + distances, model.upper[arcs, None])
    rises = term.costs(np.repeat(places, count), points.ravel()).reshape(-1, count)
    rises = np.nan_to_num(rises - term.costs(places, lower)[:, None], posinf=0, neginf=0)

    steps = np.diff(rises[:, -3:])
    growth = np.log(points[:, -1] / points[:, -2])
    exponents = np.round(np.log(steps[:, 1] / steps[:, 0]) / growth, 6)
    powers = points ** exponents[:, None]
    factors = steps[:, 1] / (powers[:, -1] - powers[:, -2])
    fees = rises[:, -1] - factors * powers[:, -1]
    errors = abs(fees[:, None] + factors[:, None] * powers - rises)
    fits = (errors <= _FIT * abs(rises)).all(axis=1) & (lower == 0) & (exponents > 0)
    fees[abs(fees) <= _FIT * abs(rises[:, 0])] = 0
    kinds = np.where(exponents[fits] == 1, LINEAR, POWER)
    return [
        (arcs[fits], JUMP, fees[fits], 0.0),
        (arcs[fits], kinds, factors[fits], exponents[fits]),
        _chords(arcs[~fits], lower[~fits], points[~fits], rises[~fits]),
    ]


def _chords(arcs: Indices, lower: Vector, points: Matrix, rises: Matrix) -> _Atoms:
    knots = np.column_stack([lower, points])
    slopes = np.nan_to_num(np.diff(rises, prepend=0) / np.diff(knots), posinf=0, neginf=0)
    bends = np.diff(slopes, prepend=0)
    bends[abs(bends) <= 1e-6 * abs(slopes)] = 0
    return np.repeat(arcs, points.shape[1]), HINGE, bends.ravel(), knots[:, :-1].ravel()
