"""The problem that the solver works on: plain parts, a few more variables, and relaxed bounds."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Sparse, Vector, in_order
from anytime_sbb.background.errands import in_batches
from anytime_sbb.meter import Meter
from anytime_sbb.model.reductions.lifts import Lift
from anytime_sbb.model.reductions.linear_program import LinearProgram
from anytime_sbb.model.standard.propagation import activity_range, propagate
from anytime_sbb.model.statement.composites import OfImage, image
from anytime_sbb.model.statement.kinds import discrete_part
from anytime_sbb.model.statement.library_costs import Cost, atoms_of
from anytime_sbb.model.statement.library_costs import Quadratic as Square
from anytime_sbb.model.statement.objectives import Objective, Quadratic, Separable, Sum
from anytime_sbb.model.statement.problem import Problem
from anytime_sbb.model.statement.tiers import Piece, Tiers, overlaps, pieces_of
from anytime_sbb.model.terms.atoms import edge_of_domain
from anytime_sbb.tolerances import LAST_DIGITS, MARGIN, ROUNDING
from heuristics.compiled.cost_table import POWER, Atom


def posed(problem: Problem, meter: Meter) -> Problem:
    is_plain = not isinstance(problem.objective, Sum | OfImage) and not discrete_part(problem)
    return problem if is_plain else Posed(problem, meter)


class Posed(Problem):
    """The stated variables and rows come first, and then those of the `Lift`.

    Its objective lacks the `Tiers`. They are in `pieces`, with all else that limits a variable to
    certain amounts, and the bounds only enclose those.
    """

    def __init__(self, stated: Problem, meter: Meter) -> None:
        self._stated, self._lift = stated, Lift(stated.objective, stated.n)
        self._routing, self._exclusive = stated._routing, stated._exclusive
        self._has_centres = self._lift.has_centres
        self.sense, self.names, self.n = stated.sense, None, self._lift.size
        A, b = self._lift.added
        self.matrix = stated.matrix
        if len(b):
            blocks = [[stated.matrix, None], [A, -sparse.eye_array(len(b))]]
            self.matrix = in_order(sparse.block_array(blocks))
        self.row_lower = np.append(stated.row_lower, -b)
        self.row_upper = np.append(stated.row_upper, -b)
        self.integrality = np.pad(stated.integrality, (0, self.n - len(stated.integrality)))
        self._set_bounds(meter)
        self.pieces: dict[int, list[Piece]] = {}
        self.tiered = [j for j, cost in self._lift.costs.items() if isinstance(cost, Tiers)]
        self._find_pieces()
        self.objective = self._plain_parts()

    def _set_bounds(self, meter: Meter) -> None:
        stated, (A, b) = self._stated, self._lift.added
        may_be_zero = self.integrality[: stated.n] >= 2
        lower = np.where(may_be_zero, np.minimum(stated.lower, 0), stated.lower)
        upper = np.where(may_be_zero, np.maximum(stated.upper, 0), stated.upper)
        least, most = activity_range(A, lower, upper)
        self.lower = np.append(lower, _shifted(least, b, -1.0))
        self.upper = np.append(upper, _shifted(most, b, 1.0))
        for k, sign in _signs_by_rows(stated, A, b):
            if self.lower[j := stated.n + k] < 0 < self.upper[j]:
                (self.lower if sign > 0 else self.upper)[j] = 0.0
        limits = np.append(self.lower, self.row_lower), np.append(self.upper, self.row_upper)
        lp = LinearProgram(self.matrix, *limits, meter)
        for j in sorted(self._lift.within_images):
            if isinstance(cost := self._lift.costs[j], Cost):
                self._keep_within_domain(j, atoms_of(cost), lp)

    def _keep_within_domain(self, j: int, atoms: list[Atom], lp: LinearProgram) -> None:
        """State a bound within a cost's domain, if the constraints imply one."""
        edge = max(map(edge_of_domain, atoms), default=-math.inf)
        has_pole = any(kind == POWER and b < 0 for kind, _, b in atoms)
        if (
            self.lower[j] > edge
            or edge == -math.inf
            or (self.lower[j] == edge == 0 and not has_pole)
        ):
            return
        least, noise = lp.minimize(np.arange(self.n) == j)[0], MARGIN * (1 + abs(edge))
        if least == math.inf:  # The region is empty, and stays so at any bounds within the domain.
            self.lower[j] = self.upper[j] = edge + 1
        elif least >= edge - noise:
            self.lower[j] = edge if least <= edge + noise else (edge + least) / 2
            self.upper[j] = max(self.upper[j], self.lower[j])

    def _find_pieces(self) -> None:
        """A variable that is left without a piece makes the problem infeasible."""
        stated, paired = self._stated, self._exclusive.ravel().tolist()
        members = {*np.flatnonzero(self.integrality).tolist(), *self.tiered, *paired}
        for j in in_batches(sorted(members)):
            pieces = [Piece(self.lower.item(j), self.upper.item(j))]
            if self.integrality[j] >= 2 and not stated.lower[j] <= 0 <= stated.upper[j]:
                pieces = sorted(
                    [Piece(0.0, 0.0), Piece(stated.lower.item(j), stated.upper.item(j))]
                )
            if isinstance(cost := self._lift.costs.get(j), Tiers):
                pieces = overlaps(pieces_of(cost), pieces)
            if self.integrality[j] % 2:
                pieces = _whole(pieces, is_tiered=isinstance(cost, Tiers))
            self.pieces[j] = pieces
            if pieces:
                self.lower[j], self.upper[j] = pieces[0].left, pieces[-1].right
        if self.tiered:  # A floor over a shorter range is a higher one.
            limits = np.append(self.lower, self.row_lower), np.append(self.upper, self.row_upper)
            reach = propagate(self.matrix, *limits)[1]
            self.reach = dict(zip(self.tiered, reach[self.tiered].tolist(), strict=True))

    def _plain_parts(self) -> Objective:
        lift, Q = self._lift, self._lift.hessian()
        costs = {j: cost for j, cost in lift.costs.items() if not isinstance(cost, Tiers)}
        Q.eliminate_zeros()
        diagonal = Q.diagonal()
        is_plain = Q.nnz == np.count_nonzero(diagonal) and (self._sign * diagonal <= 0).all()
        parts: list[tuple[float, Objective]] = []
        if Q.nnz and not (is_plain and (costs or self.pieces)):
            parts.append((1.0, Quadratic(Q)))
        else:  # As costs, the squares suit the MILP.
            for j in np.flatnonzero(diagonal).tolist():
                costs[j] = Square(diagonal[j] / 2) + costs.get(j, 0)
        parts.append((1.0, Separable(costs, np.pad(lift.linear, (0, self.n - len(lift.linear))))))
        total = Sum(parts, lift.offset)
        total.parts += lift.others
        return total

    @property
    def _sign(self) -> float:
        return 1.0 if self.sense == "min" else -1.0

    def _name(self, variable: int) -> str:
        n = self._stated.n
        return (
            self._stated._name(variable)
            if variable < n
            else _entry(self._lift.added, variable - n, self._stated)
        )

    def _row_name(self, row: int) -> str:
        m = len(self._stated.row_lower)
        return self._stated._row_name(row) if row < m else self._name(self._stated.n + row - m)

    def _guess(self) -> Vector | None:
        return None if (x := self._stated._guess()) is None else self._with_images(x)

    def _completed(self, x: Vector, meter: Meter) -> Vector:
        return self._with_images(self._stated._completed(x, meter))

    def _with_images(self, x: Vector) -> Vector:
        return np.clip(np.append(x, image(*self._lift.added, x)), self.lower, self.upper)

    def _tidied(self, x: Vector) -> Vector:
        """An image follows the stated variables, unless its rounding could change its tier."""
        if self.n == self._stated.n:
            return self._stated._tidied(x)
        exact = self._with_images(x[: self._stated.n])
        exact[self.tiered] = x[self.tiered]
        return exact

    def _shown(self, x: Vector) -> Vector:
        return self._stated._shown(x)

    def _telling(self, x: Vector) -> Vector:
        return self._stated._telling(x[: len(self._stated.lower)])


def _shifted(ends: Vector, shift: Vector, outward: float) -> Vector:
    """The ends of a range after a shift. One that is zero but for rounding is zero."""
    rounding = ROUNDING * abs(shift)
    return np.where(abs(ends + shift) <= rounding, 0.0, ends + shift + outward * rounding)


def _signs_by_rows(stated: Problem, A: Sparse, b: Vector) -> Iterator[tuple[int, float]]:
    """The entries of Ax + b that a row keeps on one side of zero, being a multiple of them.

    That is how a user states the domain of a plain function, and only a bound holds it exactly.
    """
    if not len(b):
        return
    rows, entries = stated.matrix, defaultdict(list)
    for k in in_batches(np.flatnonzero(np.diff(A.indptr)).tolist()):
        entries[_direction(A, k)].append(k)
    has_length = np.isin(np.diff(rows.indptr), [size for size, *_ in entries])
    for i in in_batches(np.flatnonzero(has_length).tolist()):
        for k in entries.get(_direction(rows, i), []):
            own, row = (M.data[M.indptr[r] : M.indptr[r + 1]] for M, r in [(A, k), (rows, i)])
            factor = own[0] / row[0]
            if (abs(own - factor * row) <= LAST_DIGITS * abs(own)).all():
                for limit, side in [(stated.row_lower[i], 1.0), (stated.row_upper[i], -1.0)]:
                    if abs(factor * limit + b[k]) <= LAST_DIGITS * abs(b[k]):
                        yield k, side * factor


@np.errstate(all="ignore")
def _direction(matrix: Sparse, row: int) -> tuple[int, bytes, bytes]:
    """What the multiples of a row have in common."""
    part = slice(*matrix.indptr[row : row + 2])
    columns, data = matrix.indices[part].astype(np.int64), matrix.data[part]
    return len(data), columns.tobytes(), (data / data[0]).astype(np.float32).tobytes()


def _whole(pieces: list[Piece], *, is_tiered: bool) -> list[Piece]:
    """A bound such as 0.3 / 0.1 means 3. The limits of tiers are exact, since none may overlap."""
    slack = 0.0 if is_tiered else ROUNDING
    whole = (
        Piece(_ceiling(left, slack), -_ceiling(-right, slack) + 0.0, cost)
        for left, right, cost in pieces
    )
    return [piece for piece in whole if piece.left <= piece.right]


def _ceiling(x: float, slack: float) -> float:
    return float(math.ceil(x - min(slack * abs(x), MARGIN))) if math.isfinite(x) else x


def _entry(added: tuple[Sparse, Vector], k: int, stated: Problem) -> str:
    """An entry of an image in the user's terms, such as "2 x[0] - 1 x[3] + 5"."""
    row, constant = added[0][[k]], added[1][k]
    terms = [f"{a:g} {stated._name(j)}" for a, j in zip(row.data[:4], row.indices, strict=False)]
    terms += ["..."] * (row.nnz > 4) + [f"{constant:g}"] * bool(constant or not terms)
    return " + ".join(terms).replace("+ -", "- ")
