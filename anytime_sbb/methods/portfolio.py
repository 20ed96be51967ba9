"""Several searches that share one budget and one incumbent."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

from anytime_sbb.model.errors import NoBound
from anytime_sbb.search.run import Run, Search
from anytime_sbb.search.state import State, Stateful

# A member's share fades once it has spent this many times what its last success took.
_PATIENCE_FACTOR = 3.0
_LEAST_SHARE = 0.03

# No iteration is cheaper than this, whatever the counts say.
_LEAST_WORK = 5e-5

_SET_UP_TURN = 0.05


class _TurnIsOver(Exception):
    pass


@dataclass
class Member(Stateful):
    saved = ("search", "turn", "spent", "last_success", "has_run", "retired")

    name: str
    search: Search
    share: float
    turn: float = 0.0
    """The member with the least turn goes next. A first turn above zero delays it."""
    patience: float = 0.3
    """The seconds that it may spend at its full share without any success."""
    spent: float = 0.0
    last_success: float = 0.0
    has_run: bool = False
    retired: bool = False

    @property
    def present_share(self) -> float:
        patience = self.patience + _PATIENCE_FACTOR * self.last_success
        if self.spent <= patience:
            return self.share
        return self.share * max(_LEAST_SHARE, (patience / self.spent) ** 2)

    def charge(self, cost: float, *, improved: bool) -> None:
        self.spent += cost
        if improved:
            self.last_success = self.spent
        self.turn += cost / self.present_share


class Portfolio(Search):
    """Gives each iteration to the member that is furthest behind its share.

    Shares are of the estimated work, which is repeatable, or of the clock if only time limits the
    run. The first member starts before the first iteration, for an early bound.
    """

    def __init__(self, run: Run, members: list[Member]) -> None:
        self._run = run
        self.members = members

    def _active(self) -> list[Member]:
        return [m for m in self.members if not m.retired and not m.search.exhausted]

    def start(self) -> None:
        if not self.members[0].has_run:
            self._take_turn(self.members[0], step=False)

    def step(self) -> None:
        self._take_turn(min(self._active(), key=lambda member: member.turn), step=True)

    def _take_turn(self, member: Member, *, step: bool) -> None:
        run = self._run
        work, began, before = run.meter.work, perf_counter(), (run.value, run.bound)
        member.has_run = member.has_run or step

        def spent() -> float:
            return perf_counter() - began if run.by_clock else run.meter.work - work + _LEAST_WORK

        try:
            self._start(member, spent)
            if step and not run.is_proved and not member.search.exhausted:
                member.search.step()
        except _TurnIsOver:
            pass
        except NoBound as reason:
            run.note(str(reason))
            member.retired = True
        finally:
            member.charge(spent(), improved=(run.value, run.bound) != before)
        member.has_run = True

    def _start(self, member: Member, spent: Callable[[], float]) -> None:
        """A long set-up gives way to the others. Its turns grow, so it ends whatever it repeats."""
        meter, tick, longest = self._run.meter, self._run.meter.tick, _SET_UP_TURN + member.spent

        def tick_and_give_way() -> None:
            tick()
            if spent() > longest:
                raise _TurnIsOver

        meter.tick = tick_and_give_way
        try:
            member.search.start()
        finally:
            meter.tick = tick

    def state(self) -> State:
        return {member.name: member.state() for member in self.members}

    def restore(self, state: State) -> None:
        for member in self.members:
            if member.name in state:
                member.restore(state[member.name])

    def shareable(self) -> list[tuple[Search, float]]:
        return [
            (search, weight * member.present_share * (member.has_run and not member.retired))
            for member in self.members
            for search, weight in member.search.shareable()
        ]

    def close(self) -> None:
        for member in self.members:
            member.search.close()

    @property
    def name(self) -> str:
        return "+".join(m.name for m in self.members if m.has_run or m is self.members[0])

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
