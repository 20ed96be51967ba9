"""Several searches that share one budget and one incumbent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search import records
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.state import State, Stateful

# A member's share fades once it has spent this many times what its last success took.
_PATIENCE_FACTOR = 3.0
_LEAST_SHARE = 0.03
LEAD_FACTOR = 20.0

# A member that closes the gap at the pace of the time spent so far draws this share of its side's
# time on top of its own. Gains are forgotten over the second share of what it has spent.
_BONUS, _MEMORY = 0.5, 0.3
_LEAST_MEMORY_SECONDS = 0.02
_SECONDS_BETWEEN_REVIEWS = 0.005

# No iteration is cheaper than this, whatever the counts say.
_LEAST_WORK = 5e-5

# A set-up has the processor to itself for this long, plus the time of so many local searches.
# Under a time limit it is at most a tenth of what is left.
_SET_UP_SECONDS = 0.03
_SET_UP_SEARCHES = 10


@dataclass
class Member(Stateful):
    record = records.MEMBER
    saved = ("search", "turn", "spent", "last_success", "has_run", "retired")

    search: Search
    share: float
    """What it starts with. From then on its gains count."""
    turn: float = 0.0
    """The member with the least turn goes next. A first turn above zero delays it."""
    patience: float = 0.3
    """The seconds that it may spend at its full share without any success."""
    lead: float = 0.0
    """The seconds that it spends first, at several times its share."""
    weight: Callable[[], float] = lambda: 1.0
    """A factor of the share that follows the run. At zero the member waits."""
    needs_point: bool = True
    """Whether it waits for a first incumbent."""
    is_independent: bool = False
    """Whether it has a polytope of its own, and so can run during the others' set-up."""
    is_exclusive: Callable[[], bool] = lambda: False
    """Whether all others have to wait."""
    name: str = ""
    is_heuristic: bool = False
    preference: float = 1.0
    """The user's factor of the share."""
    bonus: float = 1.0
    """The factor that its recent gains have earned."""
    recent_gain: float = 0.0
    recent_seconds: float = _LEAST_MEMORY_SECONDS
    spent: float = 0.0
    last_success: float = 0.0
    has_run: bool = False
    retired: bool = False

    @property
    def present_share(self) -> float:
        share = self.share * self.weight()
        if self.spent < self.lead:
            return share * LEAD_FACTOR
        patience = self.patience + _PATIENCE_FACTOR * self.last_success
        if self.spent <= patience:
            return share
        return share * max(_LEAST_SHARE, (patience / self.spent) ** 2)

    def charge(self, cost: float, before: tuple[float, float], after: tuple[float, float]) -> None:
        """Book a turn, with the value and the bound before and after it."""
        # Whoever goes first closes much of the gap at once, which says nothing of its pace.
        gain = _closed_share(before, after) if self.spent >= _LEAST_MEMORY_SECONDS else 0.0
        self.spent += cost
        if after != before:
            self.last_success = self.spent
        kept = math.exp(-cost / max(_MEMORY * self.spent, _LEAST_MEMORY_SECONDS))
        self.recent_gain = kept * self.recent_gain + gain
        self.recent_seconds = kept * self.recent_seconds + cost
        self.turn += cost / ((self.present_share or self.share) * self.bonus * self.preference)


def _closed_share(before: tuple[float, float], after: tuple[float, float]) -> float:
    was, now = before[0] - before[1], after[0] - after[1]
    return 1 - now / was if 0 < was < math.inf else 0.0


def _review(side: list[Member], seconds: float) -> None:
    """Move time within one side, the heuristics or the bounds, to those that close the gap.

    A member with endless patience, such as a MILP, gains late and all at once, and so gives none.
    """
    shares = [member.present_share for member in side]
    stakes = [share * math.isfinite(m.patience) for m, share in zip(side, shares, strict=True)]
    claims = [_BONUS * min(seconds * m.recent_gain / m.recent_seconds, 1.0) for m in side]
    pot, parts = sum(stakes), 1 + sum(claims)
    for member, share, stake, claim in zip(side, shares, stakes, claims, strict=True):
        member.bonus = (share - stake + (stake + claim * pot) / parts) / share if share else 1.0


class Portfolio(Search):
    """Gives each iteration to the member that is furthest behind its share.

    Shares are of the estimated work, which is repeatable, or of the clock if only time limits the
    run. They fade without success, and move to the members that close the gap. The first member
    starts before the first iteration, for an early bound. `meanwhile` runs during a long set-up.
    """

    def __init__(
        self,
        run: Run,
        members: list[Member],
        first_search: Callable[[], None],
        meanwhile: Member,
        weakness: Callable[[], str] = str,
    ) -> None:
        self._first_search = first_search
        self._search_seconds = self._reviewed = 0.0
        self._meanwhile = meanwhile
        self._run, self._weakness = run, weakness
        self.members = members

    def _may_run(self, member: Member) -> bool:
        if member.needs_point and self._run.x is None:
            return False
        return bool(member.weight()) and not member.search.is_waiting

    def _active(self) -> list[Member]:
        return [m for m in self.members if not m.retired and not m.search.exhausted]

    def start(self) -> None:
        if not self._search_seconds:
            spent = self._stopwatch()
            self._first_search()
            self._search_seconds = spent()
        if not self.members[0].has_run:
            self._take_turn(self.members[0], step=False)

    def step(self) -> None:
        active = self._active()
        ready = [m for m in active if m.is_exclusive()] or [*filter(self._may_run, active)]
        if (seconds := sum(m.spent for m in self.members)) >= self._reviewed:
            self._reviewed = seconds + _SECONDS_BETWEEN_REVIEWS
            for is_heuristic in (False, True):
                _review([m for m in ready if m.is_heuristic == is_heuristic], seconds)
        member = min(ready, key=lambda m: m.turn)
        for other in active:  # Waiting saves up no turns.
            other.turn = max(other.turn, member.turn)
        self._take_turn(member, step=True)

    def _stopwatch(self) -> Callable[[], float]:
        run, work, began = self._run, self._run.meter.work, perf_counter()
        if run.by_clock:
            return lambda: perf_counter() - began
        return lambda: run.meter.work - work + _LEAST_WORK

    def _take_turn(self, member: Member, *, step: bool) -> None:
        run, given_up = self._run, self._meanwhile.spent
        spent, before = self._stopwatch(), (run.value, run.bound)
        member.has_run = member.has_run or step
        try:
            self._start(member, spent)
            if step and not run.is_proved and not member.search.exhausted:
                member.search.step()
        except NoBound as reason:
            run.note_obstacle(str(reason))
            member.retired = True
        finally:
            given_up = 0.0 if member is self._meanwhile else self._meanwhile.spent - given_up
            member.charge(spent() - given_up, before, (run.value, run.bound))
        member.has_run = True

    def _start(self, member: Member, spent: Callable[[], float]) -> None:
        """The heuristic takes its turns within the ticks of a long set-up, which so loses nothing."""
        run, tick, heuristic = self._run, self._run.meter.tick, self._meanwhile
        patience = min(_SET_UP_SECONDS, run.seconds_left() / 10 if run.by_clock else math.inf)
        due = self._search_seconds * _SET_UP_SEARCHES + patience
        ratio = member.share * member.preference / heuristic.preference

        def tick_and_search() -> None:
            nonlocal due
            tick()
            if spent() > due:
                run.meter.tick, taken, value = tick, self._stopwatch(), run.value
                try:
                    heuristic.search.step()
                finally:
                    run.meter.tick = tick_and_search
                    heuristic.charge(taken(), (value, run.bound), (run.value, run.bound))
                due = spent() + taken() * ratio / heuristic.present_share

        is_alone = member is heuristic or member.is_exclusive() or not self._may_run(heuristic)
        run.meter.tick = tick if is_alone else tick_and_search
        try:
            member.search.start()
        finally:
            run.meter.tick = tick

    def state(self) -> State:
        return {member.name: member.state() for member in self.members}

    def restore(self, state: State) -> None:
        for member in self.members:
            if member.name in state:
                member.restore(state[member.name])

    def shareable(self) -> list[tuple[Search, float]]:
        """Nothing is worth a worker's core while a member at its full share has threads on it."""
        active = self._active()
        are_taken = any(m.search.uses_all_cores and m.present_share == m.share for m in active)
        parts = []
        for member in self.members:
            share = member.present_share * member.bonus * member.preference
            share *= member.has_run and not (are_taken or member.retired)
            parts += [(search, weight * share) for search, weight in member.search.shareable()]
        return parts

    def close(self) -> None:
        for member in self.members:
            member.search.close()

    @property
    def name(self) -> str:
        return "+".join(m.name for m in self.members if m.has_run or m is self.members[0])

    @property
    def weakness(self) -> str:
        return self._weakness()

    @property
    def exhausted(self) -> bool:
        provers = [m for m in self.members if m.search.proves and not m.retired]
        return bool(provers) and all(member.search.exhausted for member in provers)

    @property
    def nbytes(self) -> int:
        return sum(member.search.nbytes for member in self.members)

    @property
    def proves(self) -> bool:
        return any(member.search.proves for member in self._active())
