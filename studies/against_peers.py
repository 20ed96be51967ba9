"""`auto` beside SCIP and SciPy on one thread, and on the public instances. Needs `.[benchmark]`."""

import math
from statistics import geometric_mean

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import anytime_sbb as sbb
from anytime_sbb.generators import kuno_shiguro_2007
from studies import peers
from studies.common import header, instances, row, run_parts, timed
from studies.fieldwork.families import PAPERS_SIZES, tiny_data
from tests.families import dense_of_rank, dense_on_the_cube, investments
from tests.oracle import assert_promise, concave_instances, disguise, load_callable, load_instance

_LIMIT = 60.0


def time_to_proof(seeds: int) -> None:
    """Geometric means. A SCIP run that is cut off counts as the limit."""
    header("family", "m, n, p, weight", "ours s", "SCIP s", "ratio")
    ratios = []
    for generator, size in PAPERS_SIZES:
        pairs = []
        for seed in range(seeds):
            problem = generator(*size, rng=seed)
            mine, theirs = peers.ours(problem, _LIMIT), peers.scip(problem, _LIMIT)
            assert math.isclose(mine.at(_LIMIT)[0], theirs.at(math.inf)[0], rel_tol=3e-5)
            pairs.append((mine.proof, min(theirs.proof, _LIMIT)))
        ours, scip = map(geometric_mean, zip(*pairs, strict=True))
        ratios.append(scip / ours)
        row(generator.__name__[-4:], size, ours, scip, ratios[-1])
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.0f}")


def _cell(trace: peers.Trace, seconds: float) -> str:
    value, bound = trace.at(seconds)
    if not math.isfinite(value):
        return "no point"
    gap = abs(value - bound) / max(abs(value), 1e-300)
    return f"{value:.5f}" + (f", {100 * gap:.1f}%" if gap < 100 else "")


def over_time(seeds: int) -> None:
    """The value, and the gap if there is one."""
    header("instance", "solver", "0.1 s", "1 s", "10 s", "20 s", "proof s")
    solvers = {
        "auto": peers.ours,
        "SCIP": peers.scip,
        "SLSQP restarts": peers.slsqp_restarts,
        "differential_evolution": peers.differential_evolution,
    }
    for size, limit in [((40, 120, 16, 1), 10), ((100, 300, 100, 1), 20)]:
        problem = kuno_shiguro_2007(*size)
        for name, solver in solvers.items():
            trace = solver(problem, limit if name in ("auto", "SCIP") else 10)
            cells = [_cell(trace, seconds) for seconds in (0.1, 1, 10)]
            last = _cell(trace, 20) if limit == 20 and name in ("auto", "SCIP") else ""
            row(size, name, *cells, last, trace.proof if math.isfinite(trace.proof) else "")


def largest(seeds: int) -> None:
    """400×1200 with p = 600 and ω = 3, which the 2007 paper could not solve."""
    proofs = [peers.ours(kuno_shiguro_2007(400, 1200, 600, 3, s), 10).proof for s in range(seeds)]
    print("Seconds to the proof:", ", ".join(f"{seconds:.2f}" for seconds in proofs))


def minlplib(seeds: int) -> None:
    """As published, beside SCIP, and shifted, flipped and rescaled."""
    plain, disguised, ratios, losses = {}, {}, [], []
    for path in concave_instances(instances()):
        problem, optimum = load_instance(path)
        versions = [problem, *(disguise(problem, seed) for seed in range(seeds))]
        for number, version in enumerate(versions):
            result, seconds = timed(sbb.solve, version, time_limit=5)
            assert_promise(version, result, optimum)
            (disguised if number else plain)[path.stem, number] = (
                seconds if result.success else math.inf
            )
        if isinstance(problem.objective, sbb.Quadratic):
            ratios.append(min(peers.scip(problem, 10).proof, 10) / plain[path.stem, 0])
            losses += [f"{path.stem} ({ratios[-1]:.2f})"] * (ratios[-1] < 1)
    header("version", "runs", "proved within 1 s", "geometric mean s", "slowest")
    for name, times in {"as published": plain, "disguised": disguised}.items():
        slowest = max(times, key=times.__getitem__)
        within = sum(seconds <= 1 for seconds in times.values())
        row(
            name,
            len(times),
            within,
            geometric_mean(times.values()),
            f"{slowest[0]} {times[slowest]:.2f} s",
        )
    print(f"\nSCIP's time over ours, geometric mean: {geometric_mean(ratios):.1f}")
    print(f"SCIP is faster on {len(losses)}:", ", ".join(losses))


def dense(seeds: int) -> None:
    header("instance", "best known reached s", "proof s")
    for path in sorted((instances() / "dense").glob("*.json")):
        problem, best = load_instance(path)
        trace = peers.ours(problem, 10)
        reached = (time for time, value, _ in trace.records if value <= best + 1e-6 * abs(best))
        row(path.stem, next(reached, math.inf), trace.proof)


def dense_drawn(seeds: int) -> None:
    """More of that kind. Run it on an earlier commit too, for a comparison."""
    header("n", "rank", "proof s, or the gap at 8 s")
    for n, rank in (50, 25), (70, 20), (100, 20), (100, 30), (100, 100):
        results = (sbb.solve(dense_of_rank(n, rank, seed), time_limit=8) for seed in range(seeds))
        row(n, rank, ", ".join(f"{r.time:.2f}" if r.success else f"{r.gap:.3%}" for r in results))


def dense_500(seeds: int) -> None:
    header("solver", "1 s", "10 s", "60 s")
    for name, solver in {"auto": peers.ours, "SCIP": peers.scip}.items():
        trace = solver(dense_on_the_cube(500, 50), 60)
        row(name, *(_cell(trace, seconds) for seconds in (1, 10, 60)))


def decomposition(seeds: int) -> None:
    """A year by the hour. The LP has each cost's chord, and SCIP the costs themselves."""
    header("model", "our proof s", "one cold HiGHS LP s", "SCIP in 20 s")
    for name, plants, storage in (
        ("3 plants", 3, False),
        ("and a battery", 3, True),
        ("10 plants", 10, False),
    ):
        problem = investments(8760, plants, storage)
        cost = problem.objective.c.copy()
        for j, curve in problem.objective.costs.items():
            cost[j] += curve(problem.upper[j]) / problem.upper[j]
        rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
        lp = timed(milp, cost, constraints=rows, bounds=Bounds(problem.lower, problem.upper))[1]
        theirs = peers.scip(problem, 20)
        verdict = theirs.proof if math.isfinite(theirs.proof) else _cell(theirs, 20)
        row(name, peers.ours(problem, 60).proof, lp, verdict)


def tiny(seeds: int) -> None:
    """Twenty problems of three variables and three rows, the best of five rounds."""
    data = tiny_data()
    problems = [sbb.Problem(sbb.Quadratic(Q, c), A, b) for Q, c, A, b in data]
    calls = {
        "linprog": lambda: [linprog(c, A, b) for _, c, A, b in data],
        "solve": lambda: [sbb.solve(problem) for problem in problems],
        "minimize": lambda: [sbb.minimize(sbb.Quadratic(Q, c), A, b) for Q, c, A, b in data],
    }
    seconds = np.min([[timed(call)[1] for call in calls.values()] for _ in range(5)], axis=0)
    header("call", "ms", "over linprog")
    for name, each in zip(calls, seconds, strict=True):
        row(name, float(50 * each), float(each / seconds[0]))


def callables(seeds: int) -> None:
    header("instance", "published value", "ours in 2 s", "reached s", "our bound")
    for path in sorted((instances() / "callable").glob("*.json")):
        problem, value, _ = load_callable(path)
        result = sbb.solve(problem, time_limit=2)
        reached = (record.time for record in result.history if record.fun >= value - 5e-5)
        row(
            path.stem,
            str(value),
            f"{result.fun:.4f}",
            next(reached, math.inf),
            f"{result.bound:.4f}",
        )


if __name__ == "__main__":
    families = time_to_proof, over_time, largest, dense_drawn, dense_500, decomposition, tiny
    run_parts(__doc__, *families, minlplib, dense, callables, seeds=3)
