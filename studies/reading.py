"""The time and memory that it takes to read a large network, beside pandas and networkx."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from studies.common import header, row, run_parts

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


def workbooks(seeds: int) -> None:
    _table(("xlsx", 100_000), ("xlsx", 1_000_000))


if __name__ == "__main__":
    run_parts(__doc__, tables, workbooks)
