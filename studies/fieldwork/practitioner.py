"""Which solver a practitioner would take for each kind of data, and on which model."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds

import anytime_sbb as sbb
from studies import choices, forms, peers
from studies.fieldwork import milps
from studies.fieldwork.algebraic import Algebraic, fixed_charge_flow, root_flow
from studies.fieldwork.cases import Network, Peer


def _scip(data: Algebraic, time_limit: float) -> peers.Trace:
    """Each curve as it is, and a binary for each fixed charge."""
    import pyscipopt

    region = sbb.Problem(
        sbb.Separable({}, data.linear), bounds=Bounds(0, data.upper), constraints=data.rows
    )
    model, x = peers.scip_model(region)
    terms = [data.linear[j] * x[j] for j in np.flatnonzero(data.linear)]
    for j in np.flatnonzero(data.fixed):
        model.addCons(x[j] <= data.upper[j] * (used := model.addVar(vtype="B")))
        terms.append(data.fixed[j] * used)
    curves = [data.coefficient[j] * x[j] ** data.exponent[j] for j in data.coefficient.nonzero()[0]]
    if data.R is not None:
        factors = [model.addVar(lb=None) for _ in data.R]
        for factor, row in zip(factors, data.R, strict=True):
            model.addCons(factor == pyscipopt.quicksum(row[j] * x[j] for j in np.flatnonzero(row)))
        curves.append(pyscipopt.quicksum(factor * factor for factor in factors))
    for curve in curves:
        terms.append(model.addVar(lb=None))
        model.addCons(curve <= terms[-1])
    model.setObjective(pyscipopt.quicksum(terms))
    return _run_scip(model, len(x), time_limit)


def _scip_on_fees_and_roots(network: Network, time_limit: float) -> peers.Trace:
    """The strong model of the fees, and each edge's `cost`, which is a multiple of a square root."""
    import pyscipopt

    G = network.G.copy()
    curves = [data.pop("cost", None) for *_, data in G.edges(data=True)]
    cost, is_integer, bounds, rows = milps.fixed_charges(G)
    region = sbb.Problem(
        sbb.Separable({}, cost), bounds=bounds, constraints=rows, integrality=is_integer
    )
    model, x = peers.scip_model(region)
    terms = [cost[j] * x[j] for j in np.flatnonzero(cost)]
    for curve, flow in zip(curves, x, strict=False):
        if curve:
            terms.append(model.addVar())
            model.addCons(curve(1) * flow**0.5 <= terms[-1])
    model.setObjective(pyscipopt.quicksum(terms))
    return _run_scip(model, len(x), time_limit)


def _run_scip(model: Any, columns: int, time_limit: float) -> peers.Trace:
    # On large models, the library behind SCIP's local searches corrupts the heap.
    model.setParam("nlp/disable", columns > 10_000)
    return peers.run_scip(model, time_limit)


def _scip_on_file(path: Path, time_limit: float) -> peers.Trace:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return peers.run_scip(model, time_limit)


def _highs_on(write: Callable[[Any], peers.Milp | Path]) -> Peer:
    return Peer("HiGHS", lambda data, limit: peers.highs(write(data), limit))


def catalogue(sizes: Any, prices: Any) -> Peer:
    return _highs_on(lambda network: milps.catalogue(network.G, np.array(sizes), np.array(prices)))


FIXED_CHARGES = _highs_on(lambda network: milps.fixed_charges(network.G))
STEINER = _highs_on(lambda network: milps.steiner(network.G))
NETWORK_DESIGN = _highs_on(lambda each: milps.network_design(each.G, each.keywords["commodities"]))
TIERS = _highs_on(choices.multiple_choice)
LINEAR_FILE = _highs_on(lambda path: path)

PROBLEM = Peer("SCIP", peers.scip)
FORM = Peer("SCIP", forms.scip)
ALGEBRAIC = Peer("SCIP", _scip)
ROOTS = Peer("SCIP", lambda network, limit: _scip(root_flow(network.G), limit))
FEES_AND_ROOTS = Peer("SCIP", _scip_on_fees_and_roots)
QUADRATIC_ARCS = Peer("SCIP", lambda network, limit: _scip(fixed_charge_flow(network.G), limit))
NONLINEAR_FILE = Peer("SCIP", _scip_on_file)
