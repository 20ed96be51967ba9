"""Tables 1 and 2 and the proofs of Kuno and Shiguro (2007), and our speed against HiGHS."""

from statistics import geometric_mean

import anytime_sbb as sbb
from anytime_sbb.generators import kuno_shiguro_2007
from studies.common import header, mean, row, run_parts, timed
from studies.highs_multistart import multistart

# (m, n, ω): for p = n/6, n/3 and n/2, the paper's (bb pivots, bb seconds, ms pivots, ms seconds).
TABLE_1 = {
    (100, 300, 1): [(4811, 5.13, 4877, 4.47), (5924, 6.29, 6084, 5.55), (5152, 5.74, 5535, 5.32)],
    (200, 600, 1): [
        (7995, 30.2, 8126, 28.5),
        (11677, 45.1, 12115, 43.6),
        (15906, 63.7, 15157, 56.6),
    ],
    (200, 600, 3): [(3326, 12.4, 3254, 11.4), (4356, 16.3, 4422, 15.4), (5219, 19.8, 5207, 18.2)],
    (300, 900, 1): [(14408, 115, 15216, 115), (21634, 174, 21379, 165), (27147, 223, 27045, 215)],
    (300, 900, 3): [
        (7937, 63.3, 8335, 63.9),
        (10962, 87.6, 11055, 83.4),
        (13027, 105, 12895, 97.4),
    ],
    (400, 1200, 3): [(15800, 209, 15171, 191), (20224, 268, 20484, 259), (22856, 303, 22842, 289)],
}

# (m, n, p, ω): for two instances, the paper's (bb output, bb bound, bb update, ms update).
TABLE_2 = {
    (200, 600, 100, 3): [(-7.441762, -11.550959, 1, 31), (-7.844702, -11.819086, 1, 1)],
    (300, 900, 150, 3): [(-7.708254, -11.948366, 1, 1), (-7.689507, -11.776019, 1, 1)],
    (300, 900, 450, 1): [(-2.704720, -7.620925, 21, 10), (-2.681544, -7.643540, 27, 25)],
    (300, 900, 450, 3): [(-6.355546, -11.316951, 1, 1), (-6.567183, -11.560518, 2, 13)],
    (400, 1200, 600, 3): [(-6.996379, -11.794577, 1, 1), (-6.982920, -11.796606, 1, 1)],
}


def table_1(seeds: int) -> None:
    """K = 32, with the same multistart on HiGHS beside it. The paper's figures are in brackets."""
    header(
        "m×n", "ω", "p", "bb pivots", "bb s", "ms pivots", "ms s", "HiGHS s", "HiGHS/ms", "bb/ms"
    )
    speedups, overheads, differences = [], [], []
    for (m, n, omega), published in TABLE_1.items():
        for p, paper in zip((n // 6, n // 3, n // 2), published, strict=True):
            runs = []
            for seed in range(seeds):
                problem = kuno_shiguro_2007(m, n, p, omega, seed)
                bb, bb_time = timed(sbb.simplicial_bb, problem)
                ms, ms_time = timed(sbb.simplicial_ms, problem)
                value, highs_time = timed(multistart, problem, p, 32)
                runs.append((bb.npivots, bb_time, ms.npivots, ms_time, highs_time))
                differences.append((ms.fun - value) / abs(value))
            means = [mean(column) for column in zip(*runs, strict=True)]
            speedups.append(means[4] / means[3])
            overheads.append(means[1] / means[3])
            cells = [f"{ours:.3g} ({theirs})" for ours, theirs in zip(means, paper, strict=False)]
            cells[0], cells[2] = f"{means[0]:.0f} ({paper[0]})", f"{means[2]:.0f} ({paper[2]})"
            row(f"{m}×{n}", omega, p, *cells, means[4], speedups[-1], overheads[-1])
    print(f"\nHiGHS/ms, geometric mean: {geometric_mean(speedups):.1f}")
    print(f"bb/ms, geometric mean: {geometric_mean(overheads):.2f}, worst {max(overheads):.2f}")
    better, worse = sum(d < -1e-7 for d in differences), sum(d > 1e-7 for d in differences)
    print(f"ms against HiGHS on {len(differences)} instances: {better} better, {worse} worse,")
    print(f"mean difference {100 * mean(differences):+.3f}%")


def _last_update(result: sbb.Result) -> int:
    return next(record.nit for record in result.history if record.fun == result.fun)


def table_2(seeds: int) -> None:
    """The instances are ours, so the paper's values, in brackets, can only resemble them."""
    header("m×n, p, ω", "optimum", "bb output", "bb bound", "bb update", "ms output", "ms update")
    for size, published in TABLE_2.items():
        for seed, (output, bound, bb_update, ms_update) in enumerate(published):
            problem = kuno_shiguro_2007(*size, seed)
            bb, ms = sbb.simplicial_bb(problem), sbb.simplicial_ms(problem)
            proof = sbb.solve(problem, time_limit=3)
            row(
                "{}×{}, {}, {}".format(*size),
                f"{proof.fun:.6f}" if proof.success else "open",
                f"{bb.fun:.6f} ({output:.6f})",
                f"{bb.bound:.2f} ({bound:.2f})",
                f"{_last_update(bb)} ({bb_update})",
                f"{ms.fun:.6f}",
                f"{_last_update(ms)} ({ms_update})",
            )
    reached = {sbb.simplicial_bb: 0, sbb.simplicial_ms: 0}
    for seed in range(seeds):
        problem = kuno_shiguro_2007(200, 600, 100, 3, seed)
        proof = sbb.solve(problem, time_limit=10)
        for method in reached:
            reached[method] += proof.success and method(problem).fun <= proof.fun * (1 - 1e-6)
    counts = ", ".join(f"{method.__name__} {count}" for method, count in reached.items())
    print(f"\nProved optimum reached at 200×600, p = 100, ω = 3, of {seeds} instances: {counts}")


def against_textbook(seeds: int) -> None:
    """Proofs at 40×120, of at most 2 s each. Means count the unfinished runs as they stood."""
    methods = {
        "bb as printed": {"method": "simplicial_bb", "two_phase": False},
        "bb": {"method": "simplicial_bb"},
        "textbook": {"method": "textbook_bb"},
    }
    header("p", "ω", *(f"{name}: proved, iterations, s" for name in methods))
    for p, omega in [(3, 3), (4, 3), (8, 3), (16, 3), (16, 5), (16, 10)]:
        problems = [kuno_shiguro_2007(40, 120, p, omega, seed) for seed in range(seeds)]
        cells = []
        for options in methods.values():
            runs = [sbb.solve(problem, time_limit=2, **options) for problem in problems]
            iterations, seconds = mean(r.nit for r in runs), mean(r.time for r in runs)
            cells.append(f"{sum(r.success for r in runs)}, {iterations:.0f}, {seconds:.2g}")
        row(p, omega, *cells)


if __name__ == "__main__":
    run_parts(__doc__, table_1, table_2, against_textbook)
