"""Generated networks beside slope scaling, HiGHS and SCIP. Needs `.[benchmark]`."""

import math
import resource
from typing import Any

import numpy as np
from scipy.optimize import linprog

import anytime_sbb as sbb
from anytime_sbb.network import flow_problem, min_concave_cost_flow
from studies import peers
from studies.common import header, mean, row, run_parts, timed
from studies.network_models import Outcome, solve_milp
from tests import graphs
from tests.graphs import delaunay_network

_PEERS = [(solver, split) for solver in ("HiGHS", "SCIP") for split in (False, True)]
_PEER_NAMES = [f"{solver}, {'disaggregated' if split else 'plain'}" for solver, split in _PEERS]

# Nodes, sources and seconds.
_DELAUNAY = (50, 1, 5), (200, 1, 5), (500, 1, 10), (1000, 1, 20), (200, 3, 10), (200, 5, 10)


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


def scip_on_roots(G: Any, time_limit: float) -> Outcome:
    """The square roots as they are, without chords."""
    import pyscipopt

    problem = flow_problem(G)
    model, x = peers.scip_model(problem)
    roots = [model.addVar() for _ in x]
    for root, flow in zip(roots, x, strict=True):
        model.addCons(pyscipopt.sqrt(flow) <= root)
    model.setObjective(pyscipopt.quicksum(a * b for a, b in zip(_lengths(G), roots, strict=True)))
    proof = peers.run_scip(model, time_limit).proof
    if not model.getNSols():
        return Outcome()
    flows = np.maximum(np.round([model.getVal(flow) for flow in x], 6), 0)
    return Outcome(problem.objective(flows), model.getDualbound(), proof)


def ours(G: Any, time_limit: float, **keywords: Any) -> Outcome:
    result, seconds = timed(sbb.solve, flow_problem(G, **keywords), time_limit=time_limit)
    return Outcome(result.fun, result.bound, seconds if result.success else math.inf)


def _peers(G: Any, time_limit: float) -> list[Outcome]:
    return [solve_milp(G, solver, time_limit, disaggregated=split) for solver, split in _PEERS]


def _gap(outcome: Outcome) -> float:
    """In percent, and 100 for no flow or no bound."""
    value, bound, _ = outcome
    return 100.0 if math.isinf(value) else 100 * min(max(1 - bound / value, 0.0), 1.0)


def _verdict(outcome: Outcome) -> str:
    if math.isinf(outcome.value):
        return "no flow"
    is_proved = outcome.proof < math.inf and _gap(outcome) < 0.002
    return f"{outcome.proof:.2f} s" if is_proved else f"{_gap(outcome):.3g}%"


def _budget(size: int) -> float:
    return 2.0 if size >= 1000 else 1.0


def against_slope_scaling(seeds: int) -> None:
    header("nodes", "our seconds", "mean % below slope scaling", "least")
    everything = []
    for size in (20, 50, 100, 300, 1000):
        networks = [delaunay_network(size, seed) for seed in range(seeds)]
        gains = [100 * (1 - ours(G, _budget(size)).value / slope_scaling(G)) for G in networks]
        everything += gains
        row(size, _budget(size), mean(gains), min(gains))
    print(f"\nMean over all: {mean(everything):.2f}% below slope scaling")


def proofs(seeds: int) -> None:
    """The seconds to the proof, or the gap at the limit, for each seed."""
    header("network", "limit s", "results")
    families: list[tuple[str, float, Any]] = [
        *(
            (f"Delaunay {size}, sources: {sources}", limit, _delaunay(size, sources))
            for size, sources, limit in _DELAUNAY
        ),
        ("street grid 40×40", 20, lambda seed: graphs.street_grid(40, seed)),
        ("lot sizing 365", 5, lambda seed: graphs.lot_sizing(365, seed)),
    ]
    for name, limit, make in families:
        row(name, limit, ", ".join(_verdict(ours(make(seed), limit)) for seed in range(seeds)))


def stated(seeds: int) -> None:
    """Graphs that use the keywords."""
    header("network", "limit s", "results")
    for name, limit, make, size in (
        ("street grid 24×24, three plants, optional customers", 10, graphs.district, 24),
        ("all pairs of 40 nodes, length·flow^0.6", 20, graphs.all_pairs, 40),
    ):
        each = (make(size, seed) for seed in range(seeds))
        row(name, limit, ", ".join(_verdict(ours(G, limit, **keywords)) for G, keywords in each))


def _delaunay(size: int, sources: int) -> Any:
    return lambda seed: delaunay_network(size, 5 * seed + sources - 1)


def against_solvers(seeds: int) -> None:
    header("network, 5 s each", "ours", *_PEER_NAMES, "SCIP, square roots")
    for size, sources in (20, 1), (50, 1), (50, 3), (200, 1):
        G = _delaunay(size, sources)(0)
        outcomes = ours(G, 5), *_peers(G, 5), scip_on_roots(G, 5)
        row(f"Delaunay {size}, sources: {sources}", *map(_verdict, outcomes))
    G = graphs.lot_sizing(365)
    row("lot sizing", *map(_verdict, (ours(G, 5), *_peers(G, 5))), "")


def transportation(seeds: int) -> None:
    header("ours at 2 s", "ours at 60 s", "HiGHS at 60 s", "SCIP at 60 s", "% above the best")
    for seed in range(seeds):
        G = graphs.transportation(50, 100, seed)
        values = [ours(G, limit).value for limit in (2, 60)]
        values += [solve_milp(G, name, 60, disaggregated=False).value for name in ("HiGHS", "SCIP")]
        row(*values, 100 * (values[0] / min(values) - 1))


def large(seeds: int) -> None:
    header(
        "arcs", "cost", "limit s", "returned after s", "first flow s", "value", "gap %", "peak MB"
    )
    for name, make_cost in {
        "library": lambda length: sbb.costs.Power(length, 0.5),
        "lambda": lambda length: lambda x: length * math.sqrt(x),
    }.items():
        G = delaunay_network(10_000, 0, make_cost)
        for limit in (2, 60):
            result, seconds = timed(min_concave_cost_flow, G, time_limit=limit)
            first = next(record.time for record in result.history if math.isfinite(record.fun))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            row(
                len(G.edges),
                name,
                limit,
                f"{seconds:.3f}",
                first,
                result.fun,
                100 * result.gap,
                peak,
            )


if __name__ == "__main__":
    parts = proofs, stated, against_solvers, against_slope_scaling, transportation, large
    run_parts(__doc__, *parts, seeds=3)
