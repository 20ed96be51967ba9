"""How late a call returns, and how much processor time follows, for every kind of problem.

Each kind is run at its usual size and at ten times the variables, under limits from 10 ms to 1.5 s.
"""

import gc
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import psutil

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Linear, Log, Tiers
from anytime_sbb.generators import kuno_shiguro_2007
from anytime_sbb.methods.registry import METHODS
from studies.choices import knapsack, plants, purchasing
from studies.common import header, row, run_parts, timed
from studies.fieldwork.families import marginal_district
from studies.pipe_sizes import streets
from studies.scale import sparse_packing
from tests.families import investments
from tests.graphs import all_pairs, delaunay_network, district, facility_location

Call = Callable[..., sbb.Result]

_SECONDS_AFTER = 0.4
_SIZES = 5.0 * 3 ** np.arange(9)
_CATALOGUE = Tiers([0, *_SIZES], map(FixedCharge, np.sqrt(_SIZES)))


def _solve(problem: sbb.Problem) -> Call:
    return partial(sbb.solve, problem)


def _flow(G: Any, keywords: dict[str, Any] | None = None) -> Call:
    return partial(sbb.network.min_concave_cost_flow, G, **keywords or {})


def _image(n: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, n)), rng.normal(size=n)


def _farthest(n: int, objective: Any) -> Call:
    A = np.random.default_rng(1).random((n // 2, n))
    return _solve(sbb.Problem(objective, A, A.sum(axis=1) / 3, bounds=(0, 1), sense="max"))


def _logarithms(n: int) -> Call:
    M = np.random.default_rng(0).uniform(-0.2, 1, (3 * n, n))
    logarithms = sbb.Composite(sbb.Separable([Log(1)] * len(M)), M)
    return _solve(sbb.Problem(logarithms, -M, np.full(len(M), -0.5), bounds=(0, 10)))


def _slow_root(x: float) -> float:
    time.sleep(0.001)
    return 3 * math.sqrt(x)


def _slow_tiers(n: int) -> Call:
    costs = sbb.Separable([Tiers([0, 5, 20], [Linear(2), _slow_root])] * n)
    return _solve(sbb.Problem(costs, A_eq=[[1] * n], b_eq=[4.7 * n], bounds=(0, 20)))


def _from_cvxpy(n: int) -> Call:
    import cvxpy as cp

    x, A = cp.Variable(n, nonneg=True), np.random.default_rng(0).random((n // 2, n))
    cost = cp.sum(cp.log(A @ x)) + cp.sum(cp.sqrt(x))
    return partial(sbb.cvxpy.solve, cp.Problem(cp.Minimize(cost), [A @ x >= 1, x <= 5]))


def _side(nodes: int) -> int:
    return round(math.sqrt(nodes))


def _crowded_pairs(count: int) -> Call:
    G, keywords = all_pairs(_side(2 * count))
    nx.set_edge_attributes(G, count, "capacity")
    return _flow(G, keywords)


KINDS: dict[str, tuple[int, Callable[[int], Call]]] = {
    "quadratic, variables": (300, lambda n: _solve(kuno_shiguro_2007(n // 3, n, n // 2, 1))),
    "dense quadratic": (100, lambda n: _farthest(n, sbb.Quadratic(_image(n)[0] @ _image(n)[0].T))),
    "sparse with costs": (5000, lambda n: _solve(sparse_packing(2 * n // 5, n))),
    "decomposed, hours": (876, lambda n: _solve(investments(n, 3, True))),
    "plain function": (30, lambda n: _farthest(n, lambda x: float((x**4).sum()))),
    "log-sum-exp": (50, lambda n: _farthest(n, sbb.LogSumExp(*_image(n)))),
    "norm": (50, lambda n: _farthest(n, sbb.Norm(*_image(n)))),
    "sum of maxima": (50, lambda n: _farthest(n, sbb.SumOfMaxima(*_image(n), np.arange(n) // 5))),
    "domain from the rows": (30, _logarithms),
    "cvxpy": (50, _from_cvxpy),
    "binaries": (100, lambda n: _solve(knapsack(n, 0))),
    "discounts, items": (10, lambda n: _solve(purchasing(n, 0))),
    "least sizes, sites²": (900, lambda n: _solve(plants(_side(n), 0))),
    "tiers with a function of 1 ms": (10, _slow_tiers),
    "planar network, nodes": (500, lambda n: _flow(delaunay_network(n))),
    "the same with a function of 1 ms": (
        50,
        lambda n: _flow(delaunay_network(n), {"cost": _slow_root, "scale": "length"}),
    ),
    "plants and penalties, nodes": (900, lambda n: _flow(*district(_side(n)))),
    "catalogue, nodes": (
        576,
        lambda n: _flow(streets(_side(n), 0), {"cost": _CATALOGUE, "scale": "length"}),
    ),
    "facility location, customers": (300, lambda n: _flow(facility_location(50, n))),
    "fixed charges and penalties, nodes": (
        1800,
        lambda n: _flow(*marginal_district(_side(n // 2), 0)),
    ),
    "fixed charges, 3 sources, nodes": (80, lambda n: _flow(delaunay_network(n, 2, FixedCharge))),
    "commodities with capacities, pairs": (190, _crowded_pairs),
    "commodities, pairs": (435, lambda n: _flow(*all_pairs(_side(2 * n)))),
}


def _processor_seconds() -> dict[int, float]:
    seconds = {0: time.process_time()}
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            seconds[child.pid] = sum(child.cpu_times()[:2])
    return seconds


def worst(call: Call, count: int) -> tuple[float, float]:
    """The milliseconds beyond the limit, and of the processor in the moments after the return."""
    late = busy = 0.0
    gc.collect()  # Else this call pays for the garbage of the row before.
    for limit in np.geomspace(0.01, 1.5, count).tolist():
        with warnings.catch_warnings(action="ignore"):
            late = max(late, timed(call, time_limit=limit)[1] - limit)
        before = _processor_seconds()
        time.sleep(_SECONDS_AFTER)
        after = _processor_seconds()
        busy = max(busy, sum(seconds - before.get(pid, 0) for pid, seconds in after.items()))
    return 1000 * late, 1000 * busy


def kinds(seeds: int) -> None:
    header(
        "kind", "usual size", "late ms", "processor ms after", "10×: late ms", "processor ms after"
    )
    for name, (size, make) in KINDS.items():
        row(name, size, *worst(make(size), 7 * seeds), *worst(make(10 * size), 7 * seeds))


def methods(seeds: int) -> None:
    """The other methods, each on the first of these that it takes."""
    header("method", "late ms", "processor ms after")
    calls = [_solve(kuno_shiguro_2007(400, 1200, 600, 1)), _flow(delaunay_network(1000))]
    for method in list(METHODS)[1:]:
        for call in calls:
            with suppress(sbb.ModelError):
                row(method, *worst(partial(call, method=method), 5 * seeds))
                break


if __name__ == "__main__":
    run_parts(__doc__, kinds, methods, seeds=1)
