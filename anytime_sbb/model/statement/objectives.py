"""The objectives as the user states them. The constructors only check and copy."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from anytime_sbb.arrays import Indices, Vector
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.checks import as_count, as_matrix, as_number, as_vector, compress
from anytime_sbb.model.statement.cost_list import CostList
from anytime_sbb.model.statement.library_costs import Arithmetic
from anytime_sbb.model.terms.squares import Squares
from anytime_sbb.model.terms.term import Term


class Objective(Arithmetic):
    """A nonlinear part plus cᵀx. Call it on a point for its value. It adds, and takes a factor."""

    def __init__(self, c: Any) -> None:
        self.c: Vector | None = None if c is None else as_vector(c, "c")

    def __call__(self, x: Any) -> float:
        x = np.asarray(x, dtype=np.float64)
        return float(self._nonlinear(x) + (0.0 if self.c is None else self.c @ x))

    def _nonlinear(self, x: Vector) -> float:
        raise NotImplementedError

    def _sizes(self) -> dict[str, int]:
        """The number of variables, by each argument that tells it."""
        return {} if self.c is None else {"c": len(self.c)}

    def _last_index(self) -> int:
        """The largest index of a variable that is named, or -1."""
        return -1

    def __add__(self, other: Any) -> Any:
        if isinstance(other, numbers.Real):
            return Sum([(1.0, self)], as_number(other, "a constant"))
        return Sum([(1.0, self), (1.0, as_objective(other))]) if callable(other) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self + -(as_objective(other) if callable(other) else other)

    def _times(self, factor: float) -> "Sum":
        return Sum([(factor, self)])


_NOT_COSTS = (Objective, type)
_SMALL = 100  # Up to this order a dense matrix is the faster one.


class Quadratic(Objective):
    """½ xᵀQx + cᵀx + offset.

    Q is n×n, dense or sparse; its symmetric part counts. A variable with a zero row is linear.
    """

    def __init__(self, Q: Any, c: Any = None, offset: float = 0.0) -> None:
        super().__init__(c)
        matrix = as_matrix(Q, "Q")
        if matrix.shape[0] != matrix.shape[1]:
            raise ModelError(f"Q must be square, but has shape {matrix.shape}")
        if self.c is not None and len(self.c) != matrix.shape[0]:
            raise ModelError(f"Q has shape {matrix.shape}, but c has {len(self.c)} entries")
        if matrix.shape[0] <= _SMALL:
            dense = matrix.toarray()
            self.Q = compress((dense + dense.T) * 0.5)
        else:
            self.Q = ((matrix + matrix.T) * 0.5).tocsr()
        self.offset = as_number(offset, "offset")

    def _nonlinear(self, x: Vector) -> float:
        return Squares(self.Q).refined(x, 0.5 * x @ (self.Q @ x)) + self.offset

    def _sizes(self) -> dict[str, int]:
        return {"Q": self.Q.shape[0]}


class Separable(Objective):
    """Σ costs[j](x[j]) + cᵀx.

    `costs` is a sequence with one cost (or None) for each variable, or a mapping from index to
    cost. A cost comes from `anytime_sbb.costs` or is a function of one float, which is called only
    within its variable's bounds.
    """

    def __init__(self, costs: Iterable[Any] | Mapping[int, Any], c: Any = None) -> None:
        super().__init__(c)
        self._length: int | None = None
        self.costs: Mapping[int, Callable[[float], float]]
        if isinstance(costs, CostList) and not any(
            issubclass(kind, _NOT_COSTS) for kind in costs.other_types()
        ):
            self.costs = costs
            return
        if isinstance(costs, Mapping):
            pairs = [(as_count(j, "an index of costs"), cost) for j, cost in costs.items()]
            pairs.sort(key=lambda pair: pair[0])
        elif isinstance(costs, Iterable):
            pairs = list(enumerate(costs))
            self._length = len(pairs)
        else:
            raise ModelError(f"costs must be a sequence or a mapping of costs, not {costs!r}")
        self.costs = {j: cost for j, cost in pairs if cost is not None}
        for j, cost in self.costs.items():
            if not callable(cost) or isinstance(cost, _NOT_COSTS):
                raise ModelError(f"costs[{j}] must be a function of one number, not {cost!r}")

    def _nonlinear(self, x: Vector) -> float:
        return sum(cost(float(x[j])) for j, cost in self.costs.items())

    def _sizes(self) -> dict[str, int]:
        return super()._sizes() | ({} if self._length is None else {"costs": self._length})

    def _last_index(self) -> int:
        if isinstance(self.costs, CostList):
            return int(self.costs.variables.max(initial=-1))
        return max(self.costs, default=-1)


class Function(Objective):
    """fun(x[variables]) + cᵀx.

    `jac` may return a supergradient (a subgradient when maximizing); finite differences stand in
    without it. Name the `variables` that `fun` depends on, since the search branches on those.
    `fun` may be called outside the constraints, but never below a finite lower bound.
    """

    def __init__(
        self,
        fun: Callable[[Vector], float],
        jac: Callable[[Vector], Any] | None = None,
        *,
        variables: Iterable[int] | None = None,
        c: Any = None,
    ) -> None:
        super().__init__(c)
        if not callable(fun):
            raise ModelError(f"fun must be callable, not {fun!r}")
        if jac is not None and not callable(jac):
            raise ModelError(f"jac must be callable or None, not {jac!r}")
        self.fun = fun
        self.jac = jac
        self.variables: Indices | None = None
        if variables is not None:
            if not isinstance(variables, Iterable):
                raise ModelError(f"variables must be a sequence of indices, not {variables!r}")
            indices = [as_count(j, "an index in variables") for j in variables]
            if len(set(indices)) < len(indices):
                raise ModelError(f"variables names an index twice: {indices}")
            self.variables = np.array(indices, dtype=np.int64)

    def _nonlinear(self, x: Vector) -> float:
        return self.fun(x.copy() if self.variables is None else x[self.variables])

    def _last_index(self) -> int:
        return -1 if self.variables is None else int(self.variables.max(initial=-1))


class Sum(Objective):
    """Σ factor·part + offset, as the operators make it. Its `c` holds the parts' linear terms."""

    def __init__(self, parts: list[tuple[float, Objective]], offset: float = 0.0) -> None:
        self.parts: list[tuple[float, Objective]] = []
        self.offset = offset
        told = [item for _, part in parts for item in part._sizes().items()]
        if len(sizes := sorted({size for _, size in told})) > 1:
            raise ModelError(f"the parts of the sum have {sizes[0]} and {sizes[1]} variables")
        self._known_sizes = dict(told)
        for factor, part in parts:
            inner = part.parts if isinstance(part, Sum) else [(1.0, part)]
            self.parts += [(factor * own, each) for own, each in inner if factor]
            self.offset += factor * part.offset if isinstance(part, Sum) else 0.0
        linear = [factor * part.c for factor, part in parts if part.c is not None]
        super().__init__(sum(linear) if linear else None)

    def _nonlinear(self, x: Vector) -> float:
        return sum(factor * part._nonlinear(x) for factor, part in self.parts) + self.offset

    def _sizes(self) -> dict[str, int]:
        return dict(self._known_sizes)

    def _last_index(self) -> int:
        return max((part._last_index() for _, part in self.parts), default=-1)


class Prepared(Objective):
    """The term of another model, for a problem that the solver poses itself."""

    def __init__(self, term: Term, c: Vector) -> None:
        super().__init__(c)
        self.term = term


def as_objective(objective: Any, name: str = "the objective") -> Objective:
    if isinstance(objective, Objective):
        return objective
    if isinstance(objective, Arithmetic):
        raise ModelError(f"{objective!r} is the cost of one variable: put it in Separable([...])")
    if callable(objective):
        return Function(objective)
    raise ModelError(
        f"{name} must be a Quadratic, a Separable, a Function or a callable, "
        f"not {type(objective).__name__}; a linear one is Separable({{}}, c)"
    )
