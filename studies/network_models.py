"""The MILPs that one would write by hand for a network, solved by HiGHS or SCIP."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csgraph

import anytime_sbb as sbb
from anytime_sbb.network import flow_problem
from studies import peers
from studies.common import timed

_PIECES = 5

# A larger model takes longer to load than the time limits here.
_MOST_COLUMNS = 200_000


class Outcome(NamedTuple):
    """The true cost of the best flow, a bound, and the seconds to the model's optimum."""

    value: float = math.inf
    bound: float = -math.inf
    proof: float = math.inf


class _Lines(NamedTuple):
    """An arc may use any of its lines. The least of them is its cost, or lies below it."""

    arcs: np.ndarray
    fees: np.ndarray
    prices: np.ndarray
    tops: np.ndarray


def _lines(G: Any, problem: sbb.Problem) -> _Lines:
    """One line for a fixed charge, and chords at geometric breakpoints for a curved cost."""
    lines = []
    for arc, (*_, data) in enumerate(G.edges(data=True)):
        cost, top = data.get("cost") or (lambda x: 0.0), max(problem.upper[arc], 2.0)
        is_curved = not math.isclose(cost(2) - cost(1), cost(3) - cost(2), abs_tol=1e-7)
        points = np.geomspace(1, top, _PIECES + 1 if is_curved else 2)
        values = np.array([cost(x) + data.get("weight", 0) * x for x in points])
        prices = np.diff(values) / np.diff(points)
        fees = (values[1:] - prices * points[1:]).round(9)
        lines += [(arc, *line) for line in zip(fees, prices, points[1:], strict=True)]
    arcs, *rest = np.array(lines).T
    return _Lines(arcs.astype(int), *rest)


def _picks(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape)


def _model(G: Any, problem: sbb.Problem, lines: _Lines, disaggregated: bool) -> Any:
    """The columns are each line's flow and use, and then each sink's share on each line."""
    count, each, demand = len(lines.arcs), sparse.eye_array(len(lines.arcs)), problem.row_upper
    incidence = problem.matrix[:, lines.arcs]
    blocks = [[incidence, None], [each, -sparse.diags_array(lines.tops)]]
    lower, upper = [demand, np.full(count, -np.inf)], [demand, np.zeros(count)]
    if disaggregated:
        index, sinks = {node: i for i, node in enumerate(G)}, np.flatnonzero(demand > 0)
        tails, heads = np.array([(index[u], index[v]) for u, v in G.edges()]).T
        backward = _picks(heads, tails, 1.0, (len(G), len(G)))
        reaches = np.isfinite(csgraph.shortest_path(backward, unweighted=True, indices=sinks))
        sink, line = np.nonzero(reaches[:, heads[lines.arcs]])
        if len(line) > _MOST_COLUMNS:
            return None
        new, shape = np.arange(len(line)), (len(sinks) * len(G), len(line))
        enters, leaves = (sink * len(G) + end[lines.arcs[line]] for end in (heads, tails))
        arrives = (np.arange(len(G)) == sinks[:, None]).ravel() * 1.0
        blocks = [[*blocks[0], None], [*blocks[1], None]]
        blocks += [
            [None, None, _picks(enters, new, 1.0, shape) - _picks(leaves, new, 1.0, shape)],
            [-each, None, _picks(line, new, demand[sinks[sink]], (count, len(line)))],
            [None, _picks(new, line, -1.0, (len(line), count)), sparse.eye_array(len(line))],
        ]
        may_leave = np.where(np.tile(demand, len(sinks)) < 0, -np.inf, arrives)
        lower += [may_leave, np.zeros(count), np.full(len(line), -np.inf)]
        upper += [arrives, np.zeros(count + len(line))]
    matrix = sparse.bmat(blocks, format="csr")
    return LinearConstraint(matrix, np.concatenate(lower), np.concatenate(upper))


def _milp(G: Any, problem: sbb.Problem, lines: _Lines, disaggregated: bool) -> peers.Milp | None:
    if (rows := _model(G, problem, lines, disaggregated)) is None:
        return None
    count, size = len(lines.arcs), rows.A.shape[1]
    cost = np.concatenate([lines.prices, lines.fees, np.zeros(size - 2 * count)])
    is_use = np.arange(size) // count == 1
    return peers.Milp(cost, is_use, Bounds(0, np.where(is_use, 1, np.inf)), rows)


def disaggregated_milp(G: Any) -> peers.Milp | None:
    """With a flow for each sink, or None if that is too large. G must have no capacities."""
    problem = flow_problem(G)
    return _milp(G, problem, _lines(G, problem), disaggregated=True)


def solve_milp(G: Any, solver: str, time_limit: float, *, disaggregated: bool) -> Outcome:
    """The clock leaves out the building of the model. The network must have no capacities."""
    problem = flow_problem(G)
    lines = _lines(G, problem)
    if (model := _milp(G, problem, lines, disaggregated)) is None:
        return Outcome()
    x, bound, proof = SOLVERS[solver](*model, time_limit)
    if x is None:
        return Outcome(bound=bound)
    flows = np.bincount(lines.arcs, x[: len(lines.arcs)], problem.n).round(4).clip(0)
    return Outcome(problem.objective(flows), bound, proof)


def _highs(cost: Any, is_use: Any, bounds: Bounds, rows: Any, time_limit: float) -> Any:
    options = {"time_limit": time_limit, "mip_rel_gap": 1e-5}
    solved, seconds = timed(
        milp, cost, integrality=is_use, bounds=bounds, constraints=rows, options=options
    )
    bound = solved.get("mip_dual_bound")
    return solved.x, -math.inf if bound is None else bound, seconds if solved.success else math.inf


def _scip(cost: Any, is_use: Any, bounds: Bounds, rows: Any, time_limit: float) -> Any:
    import pyscipopt

    linear = sbb.Problem(sbb.Separable([None] * len(cost), cost), bounds=bounds, constraints=rows)
    model, x = peers.scip_model(linear)
    for column in np.flatnonzero(is_use):
        model.chgVarType(x[column], "B")
    model.setObjective(pyscipopt.quicksum(cost[j] * x[j] for j in np.flatnonzero(cost)))
    trace = peers.run_scip(model, time_limit)
    point = np.array([model.getVal(column) for column in x]) if model.getNSols() else None
    return point, model.getDualbound(), trace.proof


SOLVERS = {"HiGHS": _highs, "SCIP": _scip}
