"""Log-sum-exp and sums of maxima: in their form, as plain functions, and by SCIP."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

import anytime_sbb as sbb
from studies import peers
from studies.common import header, instances, row, run_parts, timed

_LIMIT, _PLAIN_LIMIT = 10.0, 2.0


class Instance(NamedTuple):
    """Maximize over A x ≤ b and x ≥ 0. Without `groups` the objective is log-sum-exp."""

    name: str
    M: Any
    v: Any
    A: Any
    b: Any
    groups: int | None

    def structured(self) -> sbb.Problem:
        objective: Any = sbb.LogSumExp(self.M, self.v)
        if self.groups:
            labels = np.arange(len(self.v)) // (len(self.v) // self.groups)
            objective = sbb.SumOfMaxima(self.M, self.v, labels)
        return sbb.Problem(objective, self.A, self.b, sense="max")

    def plain(self) -> sbb.Problem:
        def function(x: Any) -> float:
            z = self.M @ x + self.v
            return (
                z.reshape(self.groups, -1).max(axis=1).sum()
                if self.groups
                else np.logaddexp.reduce(z)
            )

        return sbb.Problem(function, self.A, self.b, sense="max")


def instance_of(data: dict[str, Any]) -> Instance:
    arrays = (np.array(data[key]) for key in ("M", "v", "A_ub", "b_ub"))
    return Instance(data["name"], *arrays, data.get("groups"))


def _published() -> Iterator[tuple[Instance, dict[str, Any]]]:
    for path in sorted((instances() / "callable").glob("*.json")):
        data = json.loads(path.read_text())
        yield instance_of(data), data


def _drawn(n: int, groups: int | None, seed: int) -> Instance:
    """With the ranges of the published ones: a packing region, or a box with a few packing rows."""
    rng, count = np.random.default_rng([n, seed]), 10 * groups if groups else n
    A, b = rng.uniform(0, 1, (n, n)), rng.uniform(n / 2, 1.5 * n, n)
    if seed % 2:
        A, b = np.vstack([A[: n // 5], np.eye(n)]), np.append(b[: n // 5], n / np.arange(1, n + 1))
    name = f"{groups} maxima, {n} variables" if groups else f"log-sum-exp, {n} variables"
    return Instance(name, rng.uniform(-3, 3, (count, n)), rng.uniform(-2, 2, count), A, b, groups)


def scip(instance: Instance, time_limit: float = _LIMIT) -> peers.Trace:
    """Maxima get a binary for each row. The ranges of the rows are given, and not charged."""
    import pyscipopt

    _, M, v, A, b, groups = instance
    model, x = peers.scip_model(instance.structured())
    least, most = (
        v + sign * np.array([linprog(sign * a, A, b).fun for a in M]) for sign in (1, -1)
    )
    z = [model.addVar(lb=low, ub=high) for low, high in zip(least, most, strict=True)]
    for entry, a, constant in zip(z, M, v, strict=True):
        model.addCons(entry == pyscipopt.quicksum(c * x[j] for j, c in enumerate(a)) + constant)
    tops = [model.addVar(lb=None) for _ in range(groups or 1)]
    if groups is None:
        total = pyscipopt.quicksum(pyscipopt.exp(entry - most.max()) for entry in z)
        model.addCons(tops[0] <= pyscipopt.log(total) + most.max())
    for top, rows in zip(
        tops, np.arange(len(v)).reshape(groups, -1) if groups else [], strict=False
    ):
        wins = {k: model.addVar(vtype="B") for k in rows}
        model.addCons(pyscipopt.quicksum(wins.values()) == 1)
        for k, win in wins.items():
            model.addCons(top <= z[k] + (most[rows].max() - least[k]) * (1 - win))
    model.setObjective(-pyscipopt.quicksum(tops))
    return peers.run_scip(model, time_limit, sign=-1.0)


def _cells(trace: peers.Trace) -> list[Any]:
    value, bound = trace.at(math.inf)
    return [f"{value:.4f}", f"{bound:.4f}", trace.proof if math.isfinite(trace.proof) else "-"]


def published(seeds: int) -> None:
    header(
        "instance", "published", "its bound", "ours", "bound", "proof s", "SCIP", "bound", "proof s"
    )
    for instance, data in _published():
        known = (f"{data[key]:.4f}" for key in ("published_value", "published_bound"))
        row(
            instance.name,
            *known,
            *_cells(peers.ours(instance.structured(), _LIMIT)),
            *_cells(scip(instance)),
        )


def plain(seeds: int) -> None:
    """How often a plain function without a gradient reaches the value of the form, and how soon."""
    header("problems", "count", "form proved", "plain reaches it", "slowest s", "worst shortfall %")
    families = [[instance for instance, _ in _published()]]
    for groups in (None, 10):
        families += [[_drawn(n, groups, seed) for seed in range(seeds)] for n in (20, 50, 100)]
    for family in families:
        proofs, times, shortfalls = 0, [], [0.0]
        for instance in family:
            best = sbb.solve(instance.structured(), time_limit=_PLAIN_LIMIT, rng=0)
            target = best.fun - 1e-6 * abs(best.fun)
            result, seconds = timed(
                sbb.solve, instance.plain(), time_limit=_PLAIN_LIMIT, target=target, rng=0
            )
            proofs += best.success
            times += [seconds] * (result.fun >= target)
            shortfalls.append(100 * (1 - result.fun / best.fun))
        name = family[0].name if family is not families[0] else "published"
        row(
            name,
            len(family),
            proofs,
            len(times),
            max(times, default=math.nan),
            round(max(shortfalls), 3),
        )


if __name__ == "__main__":
    run_parts(__doc__, published, plain, seeds=4)
