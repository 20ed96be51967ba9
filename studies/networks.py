"""Concave-cost flows beside slope scaling, a hand-made MILP and SCIP. Needs `.[benchmark]`."""

import math
import resource
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import anytime_sbb as sbb
from anytime_sbb.network import flow_problem, min_concave_cost_flow
from studies import peers
from studies.common import header, instances, mean, row, run_parts, timed
from tests.graphs import delaunay_network, load_network

_MILP_PIECES = 5


def _lengths(G: Any) -> np.ndarray:
    return np.array([length for *_, length in G.edges(data="length")])


def slope_scaling(G: Any) -> float:
    """Kim and Pardalos's heuristic on HiGHS, to convergence."""
    problem, lengths = flow_problem(G), _lengths(G)
    amounts, best = problem.upper.copy(), math.inf
    for _ in range(100):
        x = linprog(lengths / np.sqrt(amounts), A_eq=problem.matrix, b_eq=problem.row_upper).x
        best = min(best, problem.objective(np.maximum(x, 0)))
        before, amounts = amounts, np.where(x > 1e-9, x, amounts)
        if np.allclose(before, amounts):
            break
    return best


def hand_made_milp(G: Any, time_limit: float) -> float:
    """The true cost of the flow from chords at geometric breakpoints, one binary for each."""
    problem, lengths = flow_problem(G), _lengths(G)
    points = np.append(0, np.geomspace(1, problem.upper.max(), _MILP_PIECES))
    slopes = np.diff(np.sqrt(points)) / np.diff(points)
    fees = np.sqrt(points[:-1]) - slopes * points[:-1]
    total = sparse.kron(sparse.identity(problem.n), np.ones((1, _MILP_PIECES)))
    each, tops = sparse.identity(total.shape[1]), sparse.diags(np.tile(points[1:], problem.n))
    solved = milp(
        np.concatenate([np.outer(lengths, slopes).ravel(), np.outer(lengths, fees).ravel()]),
        integrality=np.repeat([0, 1], total.shape[1]),
        bounds=Bounds(0, np.repeat([np.inf, 1], total.shape[1])),
        constraints=[
            LinearConstraint(
                sparse.hstack([problem.matrix @ total, 0 * (problem.matrix @ total)]),
                problem.row_lower,
                problem.row_upper,
            ),
            LinearConstraint(sparse.hstack([each, -tops]), ub=0),
            LinearConstraint(sparse.hstack([0 * total, total]), ub=1),
        ],
        options={"time_limit": time_limit},
    )
    if solved.x is None:
        return math.inf
    return problem.objective(np.maximum(np.round(total @ solved.x[: total.shape[1]], 6), 0))


def scip(G: Any, time_limit: float) -> float:
    import pyscipopt

    problem = flow_problem(G)
    model, x = peers.scip_model(problem)
    roots = [model.addVar() for _ in x]
    for root, flow in zip(roots, x, strict=True):
        model.addCons(pyscipopt.sqrt(flow) <= root)
    model.setObjective(pyscipopt.quicksum(a * b for a, b in zip(_lengths(G), roots, strict=True)))
    peers.run_scip(model, time_limit)
    if not model.getNSols():
        return math.inf
    return problem.objective(np.maximum(np.round([model.getVal(flow) for flow in x], 6), 0))


def _budget(size: int) -> float:
    return 2.0 if size >= 1000 else 1.0


def against_slope_scaling(seeds: int) -> None:
    header("nodes", "our seconds", "mean % below slope scaling", "least")
    everything = []
    for size in (20, 50, 100, 300, 1000):
        graphs = [delaunay_network(size, seed) for seed in range(seeds)]
        ours = [min_concave_cost_flow(G, time_limit=_budget(size)).fun for G in graphs]
        gains = [
            100 * (1 - value / slope_scaling(G)) for value, G in zip(ours, graphs, strict=True)
        ]
        everything += gains
        row(size, _budget(size), mean(gains), min(gains))
    print(f"\nMean over all: {mean(everything):.2f}% below slope scaling")


def against_exact_solvers(seeds: int) -> None:
    """The MILP and SCIP get 10 s. Each line is one instance."""
    header("nodes", "sources", "ours", "MILP % above", "SCIP % above")
    for number, size in enumerate((20, 50, 100, 300, 1000)):
        for seed in range(number, number + max(1, seeds // 5)):
            G = delaunay_network(size, seed)
            value = min_concave_cost_flow(G, time_limit=_budget(size)).fun
            above = [100 * (peer(G, 10) / value - 1) for peer in (hand_made_milp, scip)]
            row(
                size,
                1 + seed % 5,
                f"{value:.4f}",
                *(f"{a:.2f}" if a < math.inf else "no flow" for a in above),
            )


def gap_at_20_nodes(seeds: int) -> None:
    header("sources", "gap % after at most 10 s", "seconds")
    for seed in range(seeds):
        result = min_concave_cost_flow(delaunay_network(20, seed), time_limit=10)
        row(1 + seed % 5, f"{100 * result.gap:.2f}", result.time)


def public(seeds: int) -> None:
    header("instance", "% above the optimum at 2 s", "proof s, if within 5")
    excess = {}
    for path in sorted((instances() / "network").glob("*.json")):
        G, optimum = load_network(path)
        result = min_concave_cost_flow(G, time_limit=2)
        excess[path.stem] = max(0, 100 * (result.fun / optimum - 1))
        if not result.success:
            result = min_concave_cost_flow(G, time_limit=5)
        assert result.bound <= optimum * (1 + 1e-6)
        row(path.stem, f"{excess[path.stem]:.2f}", result.time if result.success else "")
    ran = mean(value for name, value in excess.items() if name.startswith("ran"))
    print(f"\nMean {mean(excess.values()):.3f}%, and {ran:.3f}% on the ran instances")


def large(seeds: int) -> None:
    header(
        "arcs", "cost", "limit s", "returned after s", "first flow s", "value", "bound", "peak MB"
    )
    for name, make_cost in {
        "library": lambda length: sbb.costs.Power(length, 0.5),
        "lambda": lambda length: lambda x: length * math.sqrt(x),
    }.items():
        G = delaunay_network(10_000, 2, make_cost)
        for limit in (2, 10):
            result, seconds = timed(min_concave_cost_flow, G, time_limit=limit)
            first = next(record.time for record in result.history if math.isfinite(record.fun))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            row(len(G.edges), name, limit, f"{seconds:.3f}", first, result.fun, result.bound, peak)


if __name__ == "__main__":
    parts = public, against_slope_scaling, against_exact_solvers, gap_at_20_nodes, large
    run_parts(__doc__, *parts, seeds=5)
