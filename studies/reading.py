"""The time and memory that it takes to read a large network, beside pandas and networkx."""

import gc
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from anytime_sbb.costs import Power
from anytime_sbb.network import flow_problem
from studies.common import header, row, run_parts
from tests.graphs import street_grid

# Each side runs in a process of its own, and prints processor seconds and megabytes.
_START = """
import gc, resource, sys, time, networkx as nx, pandas as pd, anytime_sbb.network as network
path, nodes, kind = sys.argv[1:]
load = pd.read_excel if kind == "xlsx" else pd.read_csv
frame = load(path) if kind == "frame" else None
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
def timed(call):
    began = time.process_time()
    made = call()
    gc.collect(0)  # A pause of the collector only puts this off.
    print(time.process_time() - began)
    return made
before = peak()
"""
_OURS = """
G = timed(lambda: network.read(path if frame is None else frame, nodes or None, undirected=True))
timed(lambda: network.flow_problem(G))
print(peak() - before)
timed(G.copy)
"""
_THEIRS = """
def read():
    arcs = load(path) if frame is None else frame
    G = nx.from_pandas_edgelist(arcs, "from", "to", True, nx.MultiGraph)
    if nodes:
        nx.set_node_attributes(G, pd.read_csv(nodes, index_col=0)["demand"].to_dict(), "demand")
    return G
G = timed(read)
"""


def _write(folder: Path, count: int, kind: str) -> tuple[Path, Path | str]:
    """The coefficients have three decimals, or six and so hardly repeat."""
    rng, size = np.random.default_rng(0), count // 3
    ends = {"from": np.arange(count) % size, "to": rng.integers(size, size=count)}
    coefficients = rng.uniform(1, 9, count).round(6 if kind == "csv, no two alike" else 3)
    arcs = pd.DataFrame(ends | {"coefficient": coefficients, "exponent": 0.6, "road": "gravel"})
    nodes = pd.DataFrame({"node": range(size), "demand": np.append(1 - size, np.ones(size - 1))})
    nodes.to_csv(folder / "nodes.csv", index=False)
    if kind == "xlsx":
        arcs.to_excel(folder / "arcs.xlsx", index=False)
        return folder / "arcs.xlsx", folder / "nodes.csv"
    arcs.to_csv(folder / "arcs.csv", index=False)
    return folder / "arcs.csv", "" if kind == "frame" else folder / "nodes.csv"


def _table(*cases: tuple[str, int]) -> None:
    reading = "read s", "pandas and networkx s", "ratio"
    header("source", "arcs", *reading, "flow_problem s", "G.copy s", "ratio", "MB")
    for kind, count in cases:
        with tempfile.TemporaryDirectory() as folder:
            files, figures = _write(Path(folder), count, kind), []
            for script in (_OURS, _THEIRS):
                command = [sys.executable, "-W", "ignore", "-c", _START + script, *files, kind]
                figures += map(float, subprocess.check_output(command).split())
        read, state, memory, copy, theirs = figures
        row(kind, f"{count:,}", read, theirs, read / theirs, state, copy, state / copy, memory)


def tables(seeds: int) -> None:
    kinds = "csv", "csv, no two alike", "frame"
    _table(*((kind, count) for kind in kinds for count in (100_000, 1_000_000)))


def graphs(seeds: int) -> None:
    """Streets of 200,000 arcs, by the ways to state a cost. The memory is the peak of the call."""
    header("costs", "flow_problem s", "G.copy s", "ratio", "MB", "G.copy MB")
    G = street_grid(224)
    for name, keywords in {
        "one on each edge": {},
        "`fixed=`": {"cost": None, "fixed": "length"},
        "`scale=`": {"cost": Power(1, 0.5), "scale": "length"},
        "both": {"cost": Power(1, 0.5), "scale": "length", "fixed": "fee"},
    }.items():
        if "fee" in keywords.values():
            nx.set_edge_attributes(G, 2.0, "fee")
        with warnings.catch_warnings(action="ignore"):
            ours, theirs = map(_seconds_and_memory, [partial(flow_problem, G, **keywords), G.copy])
        row(name, ours[0], theirs[0], ours[0] / theirs[0], ours[1], theirs[1])


def _seconds_and_memory(call: Callable[[], object]) -> tuple[float, float]:
    gc.collect()
    began = time.process_time()
    call()
    seconds = time.process_time() - began
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def workbooks(seeds: int) -> None:
    _table(("xlsx", 100_000), ("xlsx", 1_000_000))


if __name__ == "__main__":
    run_parts(__doc__, tables, graphs, workbooks)
