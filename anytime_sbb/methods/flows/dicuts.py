"""Cutting planes for fixed charges: the mixed dicut inequalities of Ortega and Wolsey.

A set of nodes with the net demand b takes in at least b. An arc that is paid for brings at most its
flow x, and need not be credited with more than c = min(b, capacity). So Σ min(x, c·y) ≥ b over the
entering arcs, where y is 1 on an arc in use. Each cut picks one of the two for each arc. The same
holds for what leaves a set with a net supply. This sees what commodities of one sink cannot: that
nearby sources are too small.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from anytime_sbb.arrays import Flags, Indices, Sparse, Vector, in_order
from anytime_sbb.incidence import incidence_matrix
from anytime_sbb.lp.backends import with_rows
from anytime_sbb.lp.highs.highs_polytope import HighsPolytope
from anytime_sbb.lp.polytope import Region, Status
from anytime_sbb.methods.flows.dicut_separation import Support, violated_sets
from anytime_sbb.methods.flows.guides import Followers, Guide
from anytime_sbb.model.terms.separable_term import SeparableTerm
from anytime_sbb.rounding import sum_below
from anytime_sbb.search.run import Run, Search
from anytime_sbb.tolerances import MARGIN, ROUNDING
from heuristics.compiled.arcs import BASIC
from heuristics.compiled.cost_table import owners_of

# Rounds end once the last few closed less than this share of the gap.
_LAST_ROUNDS, _LEAST_GAIN, _MOST_ROUNDS = 3, 0.03, 60
_SMALL_GAP = 0.01  # The MILP closes this sooner by itself.
_LEAST_CUTS = 20
_ROUNDS_PER_PURGE, _SLACK = 3, 1e-3

# Smaller shares of the whole flow are lost in the LP's tolerances.
_LEAST_SHARE = 1e-5


class Arcs(NamedTuple):
    tails: Indices
    heads: Indices
    capacities: Vector
    prices: Vector
    fees: Vector
    demand: Vector


class Dicuts(Search):
    """Each iteration solves the LP and adds cuts. Its columns are x, and then y − x/capacity ≥ 0.

    `cuts` has the rows that must be at least 1, over x and y.
    """

    def __init__(self, run: Run, followers: Followers) -> None:
        self._run, self._followers = run, followers
        self._bounds: list[float] = []
        self._basis: Flags | None = None
        self._polytope: HighsPolytope | None = None
        self._exhausted = False
        assert run.model.network is not None
        self.cuts: Sparse = sparse.csr_array((0, 2 * len(run.model.network.tails)))

    @cached_property
    def _arcs(self) -> Arcs:
        """No price is negative, so some optimum has no cycle, and no load above the whole flow."""
        model, network, term = self._run.model, self._run.model.network, self._run.model.term
        assert network is not None and isinstance(term, SeparableTerm)
        _, most, demand = self._run.structure.arc_limits
        fees = np.bincount(model.variables[owners_of(term.table)], term.table.a, len(most)).astype(
            float
        )
        prices = np.pad(model.linear, (0, len(most) - model.n))
        capacities = np.minimum(most, demand[demand > 0].sum() * (1 + MARGIN))
        return Arcs(network.tails, network.heads, capacities, prices, fees, demand)

    @cached_property
    def _columns(self) -> Sparse:
        """(x, y) from the LP's columns."""
        capacities = self._arcs.capacities
        inverses = np.divide(1 - ROUNDING, capacities, out=0 * capacities, where=capacities > 0)
        eye = sparse.eye_array(len(capacities))
        return sparse.bmat([[eye, None], [sparse.diags_array(inverses), eye]], format="csr")

    @cached_property
    def _balances(self) -> Region:
        """One row is left out, since decimal demands need not add up."""
        tails, heads, capacities, _, _, demand = self._arcs
        count, kept = len(tails), np.arange(len(demand)) != abs(demand).argmax()
        empty = sparse.csr_array((len(demand), count))
        matrix = in_order(sparse.hstack([incidence_matrix(tails, heads, len(demand)), empty]))[kept]
        unit = np.exp2(np.round(np.log2(np.median(abs(demand[demand != 0])))))
        lower = np.append(np.zeros(2 * count), demand[kept])
        upper = np.concatenate([capacities, np.ones(count), demand[kept]])
        return Region(
            matrix, lower, upper, np.repeat([unit, 1.0, unit], [count, count, kept.sum()])
        )

    def step(self) -> None:
        run, arcs, count = self._run, self._arcs, self.cuts.shape[0]
        began = run.meter.work
        if self._polytope is None:
            rows = in_order(self.cuts @ self._columns), np.ones(count), np.full(count, np.inf)
            self._polytope = HighsPolytope(with_rows(self._balances, *rows), run.meter)
            if self._basis is not None:
                self._polytope.load_basis(self._basis)
        solution = self._polytope.minimize(np.append(arcs.prices, arcs.fees) @ self._columns)
        if solution.status != Status.OPTIMAL or not math.isfinite(solution.bound):
            self._exhausted = True
            return
        bound = sum_below(solution.bound, run.model.offset, -MARGIN * abs(solution.bound))
        run.raise_bound(bound)
        point = self._columns @ solution.x
        flows, uses = np.split(point, 2)
        uses = np.where(arcs.fees > 0, uses, 1.0)
        fresh = [self._separate(flows, uses, sign) for sign in (1, -1)]
        self._followers.work += run.meter.work - began
        run.offer(flows[: run.model.n])
        guide = Guide(flows[: run.model.n], uses[: run.model.n].clip(0, 1))
        self._followers.lead(guide, is_final=False)
        self._end_round(bound, point, sparse.vstack(fresh, format="csr"))

    def _end_round(self, bound: float, point: Vector, fresh: Sparse) -> None:
        assert self._polytope is not None
        bounds, basis = self._bounds, self._polytope.basis()
        bounds.append(bound)
        gain = bound - bounds[-1 - _LAST_ROUNDS] if len(bounds) > _LAST_ROUNDS else math.inf
        run = self._run
        is_flat = gain < _LEAST_GAIN * (
            run.value - bound
        ) or run.value - run.bound < _SMALL_GAP * abs(run.value)
        self._exhausted = is_flat or not fresh.shape[0] or len(bounds) >= _MOST_ROUNDS
        is_purged = self._exhausted or len(bounds) % _ROUNDS_PER_PURGE == 0
        is_kept = self.cuts @ point <= (1 + _SLACK if is_purged else math.inf)
        fresh, others = fresh[: 0 if self._exhausted else None], len(basis) - len(is_kept)
        sides = basis[:others], basis[others:][is_kept], np.full(fresh.shape[0], BASIC, np.int8)
        self.cuts = sparse.vstack([self.cuts[is_kept], fresh], format="csr")
        self._basis, self._polytope = np.concatenate(sides), None

    def _separate(self, flows: Vector, uses: Vector, sign: int) -> Sparse:
        """The most violated cuts for their length: into demands, or with sign −1 out of supplies."""
        run, arcs, count = self._run, self._arcs, len(flows)
        tails, heads = (arcs.tails, arcs.heads)[::sign]
        demand, total, nodes = sign * arcs.demand, abs(arcs.demand).sum(), len(arcs.demand)
        # A full arc without a fee, such as a plant's supply, counts as a supply at its head.
        is_full = (arcs.fees == 0) & (flows >= arcs.capacities * (1 - MARGIN))
        demand -= np.bincount(heads, arcs.capacities * is_full, nodes)
        heads = np.where(is_full, tails, heads)
        used = np.flatnonzero((flows > 0) & (tails != heads))
        ends = np.append(tails[used], heads[used])
        starts = np.append(0, np.cumsum(np.bincount(ends, minlength=nodes)))
        fields = [field[used] for field in (tails, heads, flows, uses, arcs.capacities)]
        incident = np.argsort(ends, kind="stable") % max(len(used), 1)
        support = Support._make((*fields, starts, incident, demand, _LEAST_SHARE * total))
        sets, violations = violated_sets(support, run.rng, run.meter)
        crossing = in_order(sets @ incidence_matrix(tails, heads, nodes) > 0)
        merits = violations / np.sqrt(1 + np.diff(crossing.indptr))
        best = np.argsort(-merits, kind="stable")[: max(nodes // 2, _LEAST_CUTS)]
        needs, entries = sets[best] @ demand - ROUNDING * total, crossing[best].tocoo()
        row, arc = entries.row, entries.col
        credits = np.clip(arcs.capacities[arc], _LEAST_SHARE * needs[row], needs[row])
        is_fee = (arcs.fees[arc] > 0) & (credits * uses[arc] <= flows[arc] * (1 + MARGIN))
        factors = np.where(is_fee, credits, 1) / needs[row]
        return sparse.csr_array((factors, (row, arc + count * is_fee)), (len(best), 2 * count))

    def rows(self) -> tuple[Sparse, Sparse]:
        """The cuts over the model's variables, and over whether each of them is above zero."""
        model, network = self._run.model, self._run.model.network
        assert network is not None
        count, slacks = (
            len(network.tails),
            sparse.diags_array(network.turns) @ model.matrix[network.ranged],
        )
        on_flows = self.cuts[:, : model.n] + self.cuts[:, model.n : count] @ slacks
        return on_flows, self.cuts[:, count : count + model.n]

    @property
    def exhausted(self) -> bool:
        return self._exhausted
