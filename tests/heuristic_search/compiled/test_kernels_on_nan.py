"""Every kernel returns, whatever numbers it is given. With NUMBA_BOUNDSCHECK=1, within its arrays."""

import copy
import re
import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import stored_cases
from catalogue import seeds
from graphs import delaunay_network, facility_location

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge
from anytime_sbb.methods import corners
from anytime_sbb.methods.flows import levels
from anytime_sbb.model.standard import flow_structure
from anytime_sbb.network import flow_problem
from heuristics.compiled.kernels import KERNELS, Kernel

ROOT = Path(__file__).parents[3]
RUNS = [(name, "auto") for name in ("grid", "pipes", "cables", "whole", "quadratic", "discounts")]
RUNS += [("quadratic", "textbook_bb"), ("logarithms", "iterated_search"), ("grid", "commodity")]
RUNS += [("quadratic", "rectangular")]
ONLY_COPYING = ["_replay"]  # Its floats hold indices, which no arithmetic touches.


@pytest.fixture(scope="module")
def calls():
    """For each kernel, copies of the arguments of some real calls."""
    recorded, counts, call = defaultdict(list), defaultdict(int), Kernel.__call__

    def record(kernel, *arguments):
        counts[kernel] += 1
        if counts[kernel].bit_count() == 1:
            recorded[kernel].append(copy.deepcopy(arguments))
        return call(kernel, *arguments)

    with pytest.MonkeyPatch.context() as patches:
        patches.setattr(Kernel, "__call__", record)
        patches.setattr(corners, "MOST_SYSTEMS", 0)
        for name, method in RUNS:
            counts.clear()
            sbb.solve(getattr(stored_cases, name)(), method, max_iter=40)
        patches.setattr(levels, "_SPARSE_COST", 0)
        for G in (
            facility_location(20, 80),
            delaunay_network(12, 0, FixedCharge),
            delaunay_network(15, 2, FixedCharge),
        ):
            counts.clear()
            sbb.solve(flow_problem(G), max_iter=60, gap=0)
        patches.setattr(flow_structure, "LARGEST_MILP", 10)
        sbb.solve(flow_problem(delaunay_network(30)), max_iter=40)
    return recorded


def poisoned(item, rng, share):
    poison = rng.choice([np.nan, np.nan, np.inf, -np.inf])
    if isinstance(item, tuple):
        parts = [poisoned(part, rng, share) for part in item]
        return item._make(parts) if hasattr(item, "_make") else tuple(parts)
    if isinstance(item, np.ndarray):
        item = item.copy()
        if item.dtype.kind == "f" and rng.random() < share:
            item[rng.random(item.shape) < rng.choice([0.05, 0.5, 1])] = poison
        return item
    return float(poison) if isinstance(item, float) and rng.random() < share else item


def test_every_kernel_is_declared_for_the_build_and_is_tried_here(calls):
    sources = [*(ROOT / "anytime_sbb").rglob("*.py"), *(ROOT / "heuristics").rglob("*.py")]
    texts = (path.read_text(encoding="utf-8") for path in sources)
    assert sum(len(re.findall("^@kernel$", text, re.M)) for text in texts) == len(KERNELS)
    assert {kernel.__name__ for kernel in KERNELS if kernel not in calls} == set()


@seeds(10, 150)
def test_no_kernel_loops_for_ever(seeds, calls):
    progress, strays = [], set()

    def run_all():
        for seed in seeds:
            rng = np.random.default_rng(seed)
            for kernel, each in calls.items():
                for arguments in each * (kernel.__name__ not in ONLY_COPYING):
                    progress[:] = [(seed, kernel.__name__)]
                    try:
                        kernel(*poisoned(arguments, rng, rng.choice([0.1, 0.3, 1])))
                    except IndexError:
                        strays.add(kernel.__name__)
        progress.clear()

    thread = threading.Thread(target=run_all, daemon=True)
    thread.start()
    thread.join(60)
    assert not progress and not strays
