"""Whole numbers, discounts and least sizes, beside HiGHS and SCIP. Needs `.[benchmark]`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Tiers
from studies import peers
from studies.common import header, row, run_parts, timed
from studies.network_models import SOLVERS, Outcome

_LIMITS = (1, 10)


def knapsack(n: int, seed: int) -> sbb.Problem:
    """Maximize a convex quadratic of full rank in binaries, under five knapsack rows."""
    rng = np.random.default_rng([n, seed])
    L, A = rng.normal(size=(n, n)), rng.integers(1, 51, (5, n))
    objective = sbb.Quadratic(-L.T @ L / n, rng.normal(size=n) / 2)
    return sbb.Problem(objective, A, A.sum(axis=1) // 3, bounds=(0, 1), integrality=1)


def purchasing(items: int, seed: int, suppliers: int = 50) -> sbb.Problem:
    """Each supplier charges for an order, and discounts the whole of it from three volumes on."""
    rng = np.random.default_rng([items, seed])
    prices = rng.uniform(10, 100, items) * rng.uniform(0.85, 1.15, (suppliers, items))
    needs = rng.integers(200, 1000, items)
    stocks = np.round(
        needs * rng.uniform(0.02, 0.25, prices.shape) * (rng.random(prices.shape) < 0.7)
    )
    volumes, costs = (prices * stocks).sum(axis=1), {}
    for i, volume in enumerate(volumes):
        limits = np.round(
            np.array([0, *np.sort(rng.uniform(0.2, 0.9, 3)), 1]) * volume + np.arange(5)
        )
        shares, fee = 1 - np.cumsum([0, *rng.uniform(0.01, 0.06, 3)]), rng.uniform(20, 80) * items
        costs[prices.size + i] = Tiers(limits, [FixedCharge(fee, share) for share in shares])
    bought = sparse.kron(np.ones((1, suppliers)), sparse.eye_array(items))
    spent = sparse.block_diag(prices[:, None, :])
    A = sparse.bmat([[bought, None], [spent, -sparse.eye_array(suppliers)]])
    bounds = Bounds(0, np.append(stocks, volumes))
    return sbb.Problem(
        sbb.Separable(costs), A_eq=A, b_eq=np.pad(needs, (0, suppliers)), bounds=bounds
    )


def plants(sites: int, seed: int) -> sbb.Problem:
    """A plant is closed, or runs between a least size and its capacity. A site has four customers."""
    rng, customers = np.random.default_rng([sites, seed]), 4 * sites
    distances = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
    needs = rng.integers(5, 36, customers)
    capacities = np.round(rng.uniform(1.5, 4.5, sites) * needs.sum() / sites)
    costs = {
        distances.size + i: Tiers(
            [0, 0.7 * top, top], [None, FixedCharge(rng.uniform(8, 12) * top**0.5, 1)]
        )
        for i, top in enumerate(capacities)
    }
    served = sparse.kron(np.ones((1, sites)), sparse.eye_array(customers))
    made = sparse.kron(sparse.eye_array(sites), np.ones((1, customers)))
    A = sparse.bmat([[served, None], [made, -sparse.eye_array(sites)]])
    objective = sbb.Separable(costs, np.pad(5 * distances.ravel(), (0, sites)))
    return sbb.Problem(objective, A_eq=A, b_eq=np.pad(needs, (0, sites)))


def multiple_choice(problem: sbb.Problem) -> peers.Milp:
    """The columns are x, and then an amount and a binary for each tier."""
    # Not public, so imported late: the yardstick loads this module beside other commits too.
    from anytime_sbb.model.statement.tiers import pieces_of

    tiers = [
        (j, round(left, 9), right, cost(right), (cost(right) - cost(right / 2)) / (right / 2))
        for j, own in problem.objective.costs.items()
        for left, right, cost in pieces_of(own)[1:]
    ]
    owners, left, right, heights, slopes = map(np.array, zip(*tiers, strict=True))
    (members, group), each = np.unique(owners, return_inverse=True), sparse.eye_array(len(owners))
    sums = sparse.csr_array((np.ones(len(owners)), (group, np.arange(len(owners)))))
    picks = sparse.eye_array(problem.n, format="csr")[members]
    blocks = [[problem.matrix, None, None], [picks, -sums, None], [None, None, sums]]
    blocks += [[None, each, -sparse.diags_array(right)], [None, -each, sparse.diags_array(left)]]
    none, zeros = np.zeros(len(members)), np.zeros(2 * len(owners))
    lower = np.concatenate([problem.row_lower, none, none, zeros - np.inf])
    upper = np.concatenate([problem.row_upper, none, none + 1, zeros])
    c = np.zeros(problem.n) if problem.objective.c is None else problem.objective.c
    cost = np.concatenate([c, slopes, heights - slopes * right])
    bounds = Bounds(0, np.concatenate([problem.upper, right, np.ones(len(right))]))
    is_binary = np.arange(len(cost)) >= problem.n + len(owners)
    return peers.Milp(
        cost,
        is_binary,
        bounds,
        LinearConstraint(sparse.bmat(blocks, format="csr"), lower, upper),
    )


def _products(problem: sbb.Problem) -> tuple:
    """The columns are x, and then one for each product of two, held by McCormick's rows."""
    n, Q = problem.n, problem.objective.Q.toarray()
    first, second = np.triu_indices(n, 1)
    each, picks = sparse.eye_array(len(first), format="csr"), sparse.eye_array(n, format="csr")
    pays, gains = Q[first, second] > 0, Q[first, second] < 0
    blocks = [[problem.matrix, None], [(picks[first] + picks[second])[pays], -each[pays]]]
    blocks += [[-picks[ends[gains]], each[gains]] for ends in (first, second)]
    upper = np.concatenate([problem.row_upper, np.ones(pays.sum()), np.zeros(2 * gains.sum())])
    cost = np.append(problem.objective.c + Q.diagonal() / 2, Q[first, second])
    rows = LinearConstraint(sparse.bmat(blocks, format="csr"), np.full(len(upper), -np.inf), upper)
    return cost, np.arange(len(cost)) < n, Bounds(0, np.ones(len(cost))), rows


def peer(solver: str, problem: sbb.Problem, time_limit: float) -> Outcome:
    """SCIP gets a quadratic as it is. The clock leaves out the building of the model."""
    is_quadratic = isinstance(problem.objective, sbb.Quadratic)
    if is_quadratic and solver == "SCIP":
        trace = peers.scip(problem, time_limit)
        return Outcome(*trace.at(math.inf), trace.proof)
    model = _products(problem) if is_quadratic else multiple_choice(problem)
    x, bound, proof = SOLVERS[solver](*model, time_limit)
    if x is None:
        return Outcome(bound=bound)
    return Outcome(
        problem.objective(x[: problem.n].round()) if is_quadratic else model[0] @ x, bound, proof
    )


def ours(problem: sbb.Problem, time_limit: float) -> Outcome:
    result, seconds = timed(sbb.solve, problem, time_limit=time_limit, rng=0)
    value = math.inf if result.x is None else result.fun
    return Outcome(value, result.bound, seconds if result.success else math.inf)


def _cell(outcome: Outcome, best: float) -> str:
    value, bound, proof = outcome
    if not math.isfinite(value):
        return "no point"
    end = (
        f"{proof:.2g} s"
        if math.isfinite(proof)
        else f"gap {100 * (value - bound) / abs(best):.3g}%"
    )
    return f"{100 * (value - best) / abs(best):.3f}% ({end})"


def _compare(make: Callable[[int, int], sbb.Problem], sizes: tuple[int, ...], seeds: int) -> None:
    """How far each value is from the best of the three, and the time of a proof or the gap."""
    header("size", "seed", "limit s", "ours", *SOLVERS)
    solvers = [ours, *(partial(peer, name) for name in SOLVERS)]
    for size in sizes:
        for seed in range(seeds):
            problem, outcomes = make(size, seed), [Outcome()] * len(solvers)
            for limit in _LIMITS:
                pairs = zip(solvers, outcomes, strict=True)
                outcomes = [
                    old if math.isfinite(old.proof) else f(problem, limit) for f, old in pairs
                ]
                best = np.nanmin([outcome.value for outcome in outcomes])
                row(size, seed, limit, *(_cell(outcome, best) for outcome in outcomes))


def binaries(seeds: int) -> None:
    _compare(knapsack, (30, 60, 100, 200), seeds)


def discounts(seeds: int) -> None:
    _compare(purchasing, (1, 10, 40), seeds)


def least_sizes(seeds: int) -> None:
    _compare(plants, (15, 30, 60), seeds)


if __name__ == "__main__":
    run_parts(__doc__, binaries, discounts, least_sizes, seeds=2)
