"""Two workers against one, memory for each node, many calls, start-up, and ten times the size."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse

import anytime_sbb as sbb
from anytime_sbb.generators import kuno_2018, kuno_shiguro_2007
from studies.common import header, row, run_parts, timed
from tests.graphs import delaunay_network, transportation


def two_workers(seeds: int) -> None:
    """The first run with two workers includes the start of the second process."""
    header("task", "one worker", "two workers", "ratio")
    problem = kuno_shiguro_2007(200, 600, 200, 1)
    for _ in range(3 * seeds):
        one, two = (sbb.simplicial_ms(problem, None, time_limit=10, workers=n).nit for n in (1, 2))
        row("starts in 10 s", one, two, two / one)
    # Chosen because they take one worker some 10 to 20 s: few dear nodes, and many cheap ones.
    proofs = [
        ("rectangular", (62, 186, 68, 1, 2), 1e-5),
        ("textbook_bb", (40, 120, 17, 2, 0), 5.75e-3),
    ]
    for method, arguments, gap in proofs:
        problem = kuno_shiguro_2007(*arguments)
        one, two = (
            sbb.solve(problem, method, gap=gap, workers=n, time_limit=40).time for n in (1, 2)
        )
        row(f"seconds to a gap of {gap:g} by {method}", one, two, one / two)


def node_memory(seeds: int) -> None:
    """Measured over 5,000 iterations at p = 600, each of which adds one open node."""
    solver = sbb.Solver(kuno_shiguro_2007(400, 1200, 600, 3), "simplicial_bb")
    solver.run(max_iter=100)
    tracemalloc.start()
    solver.run(max_iter=5000)
    print(f"{tracemalloc.get_traced_memory()[0] / 5000 / 10:.0f} MB for 100,000 open nodes")
    tracemalloc.stop()


def many_calls(seeds: int) -> None:
    """200 time-limited network calls in one process, in groups of 50."""
    header("calls", "worst overrun ms", "processor ms after", "threads", "processes", "MB in all")
    graphs, here = [delaunay_network(28, 2), transportation(15, 40)], psutil.Process()

    def processor_seconds() -> float:
        return time.process_time() + sum(sum(each.cpu_times()[:2]) for each in here.children())

    for group in range(4):
        seconds = [
            timed(sbb.network.min_concave_cost_flow, graphs[k % 2], time_limit=0.4)[1]
            for k in range(50)
        ]
        time.sleep(0.05)  # A process that was ended takes its seconds with it.
        before = processor_seconds()
        time.sleep(1)
        after = 1000 * (processor_seconds() - before)
        memory = sum(each.memory_info().rss for each in [here, *here.children()]) / 2**20
        counts = threading.active_count(), len(here.children())
        row(50 * (group + 1), 1000 * (max(seconds) - 0.4), after, *counts, memory)


def start_up(seeds: int) -> None:
    """Each in a new process, from a wheel that is built and installed into an empty folder."""
    root = Path(__file__).parent.parent
    network = """import networkx as nx, anytime_sbb as sbb
G = nx.grid_2d_graph(SIDE, SIDE)
nx.set_node_attributes(G, {v: 1 if any(v) else 1 - len(G) for v in G}, "demand")
sbb.network.min_concave_cost_flow(G, cost=sbb.costs.Power(1, 0.5), time_limit=LIMIT)"""
    small, large = (
        ["-c", network.replace("SIDE", side).replace("LIMIT", limit)]
        for side, limit in (("2", "10"), ("20", "0.1"))
    )
    calls = {
        "`import numba, scipy.optimize`": ["-c", "import numba, scipy.optimize"],
        "`--help`": ["-m", "anytime_sbb", "--help"],
        "the command on a small file": ["-m", "anytime_sbb", "solve", f"{root}/examples/plants.lp"],
        "a quadratic": [
            "-c",
            "import anytime_sbb as s; s.solve(s.generators.kuno_2018(20, 30, 10))",
        ],
        "a network of 400 nodes, for 0.1 s": large,
    }

    def first_and_second(name: str, words: list[str], folder: str, **settings: str) -> None:
        options = {"env": os.environ | settings, "cwd": folder, "capture_output": True}
        run = partial(subprocess.run, [sys.executable, *words], check=True, **options)
        row(name, timed(run)[1], timed(run)[1])

    header("what", "first s", "second s")
    with tempfile.TemporaryDirectory() as folder:
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, str(root)]
        subprocess.run([sys.executable, *install], check=True, capture_output=True)
        for name, words in calls.items():
            first_and_second(name, words, folder)
        shutil.rmtree(Path(folder, "heuristics", "compiled", "packaged"))
        first_and_second("no kernel fits: a network of 4 nodes", small, folder)
        first_and_second("no kernel fits: the network of 400 nodes", large, folder)


def sparse_packing(m: int, n: int) -> sbb.Problem:
    """Each variable is in three nearby rows, and a tenth of them have a square-root cost."""
    rng = np.random.default_rng(0)
    rows = (np.repeat(np.arange(n) * m // n, 3) + rng.integers(0, 8, 3 * n)) % m
    A = sparse.csr_array((rng.uniform(0.1, 1, 3 * n), (rows, np.repeat(np.arange(n), 3))), (m, n))
    roots = dict.fromkeys(range(0, n, 10), sbb.costs.Power(0.3, 0.5))
    return sbb.Problem(sbb.Separable(roots, -rng.random(n)), A, np.ones(m))


def ten_times(seeds: int) -> None:
    """`auto` for 20 s. The peak memory is that of the process so far."""
    header("problem", "stop", "seconds", "value", "bound", "peak MB")
    problems = {
        "2018 family, 600×1500, q = 900": lambda: kuno_2018(600, 1500, 900),
        "sparse, 20,000×50,000": lambda: sparse_packing(20_000, 50_000),
        "2007 family, 2000×6000, p = 1000, ω = 3": lambda: kuno_shiguro_2007(2000, 6000, 1000, 3),
    }
    for name, make in problems.items():
        result, seconds = timed(sbb.solve, make(), time_limit=20)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        row(
            name,
            result.stop_reason,
            f"{seconds:.3f}",
            f"{result.fun:.6g}",
            f"{result.bound:.6g}",
            peak,
        )


if __name__ == "__main__":
    run_parts(__doc__, two_workers, node_memory, many_calls, start_up, ten_times, seeds=1)
