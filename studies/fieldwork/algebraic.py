"""A model as plain arrays, from which our statement and the peers' are written."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from anytime_sbb import costs


@dataclass
class Algebraic:
    """Minimize linear·x + fixed·[x > 0] + coefficient·x^exponent + ‖Rx‖² over 0 ≤ x ≤ upper.

    A number in place of a vector holds for every variable.
    """

    rows: LinearConstraint
    upper: Any
    linear: Any = 0.0
    fixed: Any = 0.0
    coefficient: Any = 0.0
    exponent: Any = 0.5
    R: Any = None

    def __post_init__(self) -> None:
        for name in ("upper", "linear", "fixed", "coefficient", "exponent"):
            setattr(self, name, np.full(self.rows.A.shape[1], getattr(self, name), float))

    def problem(self) -> sbb.Problem:
        curves: dict[int, Any] = {}
        for j in np.flatnonzero(self.coefficient).tolist():
            a, b = self.coefficient[j], self.exponent[j]
            curves[j] = costs.Quadratic(a) if b == 2 else costs.Power(a, b)
        for j in np.flatnonzero(self.fixed).tolist():
            charge = costs.FixedCharge(self.fixed[j])
            curves[j] = curves[j] + charge if j in curves else charge
        objective: Any = sbb.Separable(curves, self.linear)
        if self.R is not None:
            objective += sbb.Quadratic(2 * self.R.T @ self.R)
        return sbb.Problem(objective, bounds=Bounds(0, self.upper), constraints=self.rows)


def selection(columns: Any, width: int) -> Any:
    """The matrix whose row i picks entry columns[i]."""
    count = len(columns)
    return sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))


class Arcs:
    """The arcs of a graph, two for an undirected edge."""

    def __init__(self, G: Any) -> None:
        self.index = {node: i for i, node in enumerate(G)}
        arcs = [(self.index[u], self.index[v], data) for u, v, data in G.edges(data=True)]
        if not G.is_directed():
            arcs += [(v, u, data) for u, v, data in arcs]
        tails, heads, self._edges = zip(*arcs, strict=True)
        self._nodes = [data for _, data in G.nodes(data=True)]
        self.tails, self.heads = np.array(tails), np.array(heads)
        self.enters, self.leaves = (selection(ends, len(G)).T for ends in (heads, tails))
        self.incidence = self.enters - self.leaves
        self.demand = self.of_nodes("demand")

    def of_nodes(self, name: str, default: float = 0.0) -> np.ndarray:
        return np.array([data.get(name, default) for data in self._nodes], float)

    def of_arcs(self, name: str, default: float = 0.0) -> np.ndarray:
        return np.array([default if (x := data.get(name)) is None else x for data in self._edges])

    def terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The fixed, linear and quadratic parts of the costs, which must have no others."""
        curves = (data.get("cost") for data in self._edges)
        one, two, three = np.array([[f(x) if f else 0.0 for x in (1, 2, 3)] for f in curves]).T
        quadratic = ((one - 2 * two + three) / 2).round(7)
        linear = (two - one - 3 * quadratic).round(9)
        fixed = (one - linear - quadratic).round(7)
        return fixed + self.of_arcs("fixed"), linear + self.of_arcs("weight"), quadratic


def root_flow(G: Any) -> Algebraic:
    """An arc costs its length times the square root of its flow."""
    arcs = Arcs(G)
    rows = LinearConstraint(arcs.incidence, arcs.demand, arcs.demand)
    return Algebraic(rows, arcs.demand.clip(0).sum(), coefficient=arcs.of_arcs("length"))


def fixed_charge_flow(G: Any) -> Algebraic:
    """The columns are the arcs, the supplies, and the demands that stay unmet."""
    arcs = Arcs(G)
    demand, supply, penalty = arcs.demand, arcs.of_nodes("supply"), arcs.of_nodes("penalty", np.nan)
    plants, optional = np.flatnonzero(supply), np.flatnonzero(np.isfinite(penalty))
    # No more enters a dead end, or leaves a pure source, than its own amount.
    total = demand.clip(0).sum()
    most_in = np.where(arcs.leaves.sum(axis=1), total, demand)
    most_out = np.where(arcs.enters.sum(axis=1) + supply, total, -demand)
    tops = arcs.of_arcs("capacity", np.inf), most_in[arcs.heads], most_out[arcs.tails]
    fixed, linear, quadratic = arcs.terms()
    A = sparse.hstack([arcs.incidence, selection(np.append(plants, optional), len(G)).T])
    others = (0, len(plants) + len(optional))
    return Algebraic(
        LinearConstraint(A, demand, demand),
        np.concatenate([np.min(tops, axis=0), supply[plants].clip(max=total), demand[optional]]),
        np.concatenate([linear, np.zeros(len(plants)), penalty[optional]]),
        np.pad(fixed, others),
        np.pad(quadratic, others),
        exponent=2,
    )
