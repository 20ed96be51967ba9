"""`simplicial_ms` of Kuno and Shiguro (2007), section 4.2."""

from anytime_sbb.methods.enclosure import Enclosure
from anytime_sbb.methods.simplex import Simplex
from anytime_sbb.methods.tangent_relaxation import solve_with_slope
from anytime_sbb.search.run import Search


class RandomStarts(Search):
    """Each iteration linearizes at a random point of the first simplex and searches from there.

    The paper drops δ. We keep it, since it turns each start's LP into a bound at no cost.
    """

    saved = ("_enclosure",)

    def __init__(self, enclosure: Enclosure) -> None:
        self._enclosure = enclosure

    def start(self) -> None:
        self._enclosure.search_first()
        self._enclosure.prepare()
        self._enclosure.run.note(self._enclosure.obstacle or "")

    def shareable(self) -> list[tuple[Search, float]]:
        return [(self, 1.0)]

    def step(self) -> None:
        enclosure, run = self._enclosure, self._enclosure.run
        weights = run.rng.standard_exponential(len(enclosure.origin) + 1)
        slope = run.model.term.slope(enclosure.point(weights / weights.sum()))
        relaxed = solve_with_slope(enclosure, Simplex.first(enclosure.values), slope)
        enclosure.multistart.search_from(
            enclosure.polytope.point() if relaxed.x is None else relaxed.x
        )
        run.raise_bound(relaxed.bound)
