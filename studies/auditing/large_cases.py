"""Networks with tiers that are too large to enumerate. A MILP brackets their optimum."""

import itertools
import math
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import anytime_sbb as sbb
from studies.auditing.draws import Draw

_MOST_PROVED_ARCS = 120
_MILP_TOLERANCE = 1e-5


def large_network(draw: Draw) -> tuple[sbb.Problem, float, float]:
    """The problem and the bracket. Works may sell to stores over a grid, or leave their output."""
    side, G = draw.pick(*[3, 4, 4, 5] * 4, 8, 17), nx.MultiDiGraph()
    is_sized = draw.pick(0.0, 0.2, 1.0)

    def add(u: Any, v: Any, most: float, *, is_tiered: bool, price: float = 0.0) -> None:
        inner = {float(draw.number(1, 9)) for _ in range(draw.pick(1, 2) * is_tiered)}
        limits = [0.0, *sorted(end for end in inner if end < most), most]
        lines = [
            (float(draw.number(0, 8)), price + float(draw.number(0, 2)) / 4) for _ in limits[1:]
        ]
        pieces: list[Any] = [sbb.costs.FixedCharge(*line) for line in lines]
        kept = [not is_tiered or draw.chance(0.85) for _ in pieces]
        cost = sbb.costs.Tiers(
            limits, [f if k else None for f, k in zip(pieces, kept, strict=True)]
        )
        ranges = [
            (*line, *ends) for line, ends in zip(lines, itertools.pairwise(limits), strict=True)
        ]
        own = {"cost": cost if is_tiered else pieces[0], "capacity": most}
        G.add_edge(u, v, ranges=list(itertools.compress(ranges, kept)), **own)

    for u, v in nx.grid_2d_graph(side, side).to_directed().edges:
        add(u, v, draw.pick(9.0, 30.0, 30.0), is_tiered=draw.chance(is_sized))
    places = list(G)
    outputs = [draw.number(1, 9) for _ in range(draw.pick(2, 3, 5))]
    for output in outputs:
        add(
            "air",
            draw.pick(*places),
            float(output),
            is_tiered=False,
            price=-float(draw.number(2, 9)),
        )
    for _ in range(draw.pick(1, 2, 3)):
        add(draw.pick(*places), "ground", float(draw.number(6, 20)), is_tiered=True)
    total = float(sum(outputs))
    G.add_edge("air", "ground", ranges=[(0.0, 0.0, 0.0, total)])
    G.add_nodes_from([("air", {"demand": -total}), ("ground", {"demand": total})])
    return sbb.network.flow_problem(G), *_bracket(G)


def _bracket(G: Any) -> tuple[float, float]:
    """Each range has an amount and a binary. The largest get only the LP, and the idle plan."""
    index = {node: i for i, node in enumerate(G)}
    edges = enumerate(G.edges(data="ranges"))
    table = [(k, index[u], index[v], *own) for k, (u, v, ranges) in edges for own in ranges]
    arcs, tails, heads, fees, slopes, left, right = map(np.array, zip(*table, strict=True))
    count, eye = len(arcs), sparse.eye_array(len(arcs))

    def ones(rows: np.ndarray, height: int) -> Any:
        return sparse.csr_array((np.ones(count), (rows, np.arange(count))), (height, count))

    def rows(on_amounts: Any, on_binaries: Any, lower: Any, upper: Any) -> LinearConstraint:
        return LinearConstraint(sparse.hstack([on_amounts, on_binaries]), lower, upper)

    balance, chosen = ones(heads, len(G)) - ones(tails, len(G)), ones(arcs, len(G.edges))
    demand = [amount for _, amount in G.nodes(data="demand", default=0)]
    is_small = len(G.edges) <= _MOST_PROVED_ARCS
    found = milp(
        np.append(slopes, fees),
        constraints=[
            rows(balance, 0 * balance, demand, demand),
            rows(0 * chosen, chosen, 0, 1),
            rows(eye, -sparse.diags_array(left), 0, math.inf),
            rows(eye, -sparse.diags_array(right), -math.inf, 0),
        ],
        bounds=Bounds(0, np.append(right, np.ones(count))),
        integrality=np.repeat([0, is_small], count),
        options={"node_limit": 200, "presolve": False},
    )
    if not is_small:
        return found.fun - _MILP_TOLERANCE, 0.0
    return found.mip_dual_bound - _MILP_TOLERANCE, found.fun + _MILP_TOLERANCE
