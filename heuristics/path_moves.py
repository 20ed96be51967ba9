"""The moves of `path_rounds`, in compiled code: some paths are taken off, and laid again."""

import math

from heuristics.compiled.draws import uniform
from heuristics.compiled.kernels import inner, kernel
from heuristics.compiled.layouts import Indices
from heuristics.traffic import (
    BACKWARD,
    CHANGES,
    CLOSED,
    FORWARD,
    OVERLOAD,
    ROUNDING_BITS,
    WAITING,
    WORK,
    Roads,
    Traffic,
    Workspace,
    below,
    commit,
    lay,
    recount,
    search,
    shift,
    take_off,
    trace,
    undo,
)

_ALL = 2**62
_ANY_SHARE = 1e-18

# Up to these odds a move closes a link, opens one, or thins some out. The rest push a path in.
_CLOSING, _OPENING, _THINNING = 0.1, 0.35, 0.5
_THINNED_SHARE = 0.2

# A move is given up after this much work beyond the allowance, so that the caller can tick.
_LONGEST_MOVE = 1_000_000


@kernel
def measure(roads: Roads, traffic: Traffic, space: Workspace, row: int) -> None:
    """Set the potentials of one source."""
    search(roads, traffic, space, roads.sources[row], FORWARD, -1, 0, 0, math.inf)
    for node, distance in enumerate(space.distances):
        roads.potentials[row * len(space.distances) + node] = distance


@kernel
def send(roads: Roads, traffic: Traffic, space: Workspace, pairs: Indices, guide: Indices) -> None:
    """Send what these pairs miss. The flows of a guide, unless it is empty, are used up first."""
    for pair in pairs:
        row, arcs = roads.rows[pair], len(roads.tails)
        _copy_paths(roads, traffic, space, pair, guide[row * arcs : (row + 1) * arcs])
        traffic.counts[CHANGES] = 0
        lay(roads, traffic, space, pair, _ANY_SHARE, math.inf)
        traffic.paid[pair] = traffic.quoted[pair]
    traffic.counts[CHANGES] = 0


@inner
def _copy_paths(
    roads: Roads, traffic: Traffic, space: Workspace, pair: int, flows: Indices
) -> None:
    row, rounding = roads.rows[pair], roads.amounts[pair] >> 32
    for _ in range(len(flows)):
        first, end, found = trace(roads, traffic, space, flows, row, roads.targets[pair], -1)
        amount = missing = traffic.missing[pair] if found >= 0 else _ALL
        for arc in space.trail[first:end]:
            amount = min(amount, flows[arc])
        if first == end or not amount:
            return
        amount = missing if missing - amount <= rounding else amount
        is_sent = found >= 0 and amount > rounding
        traffic.counts[CHANGES], traffic.quoted[pair] = 0, 0.0
        traffic.missing[pair] -= amount * is_sent
        for arc in space.trail[first:end]:
            flows[arc] -= amount
            traffic.quoted[pair] += roads.floors[roads.links[arc]]
            shift(roads, traffic, row, arc, amount * is_sent)
        if not traffic.missing[pair]:
            return


@kernel
def anneal(
    roads: Roads,
    traffic: Traffic,
    space: Workspace,
    favoured: Indices,
    temperature: float,
    record: float,
    allowance: int,
) -> None:
    """Returns once this much work is done, or else rather than rise from a total below the record.

    Less overload outweighs any cost. The arcs that a move opens are among the favoured ones.
    """
    counts = traffic.counts
    recount(roads, traffic)
    while counts[WORK] < allowance:
        counts[WORK] += 20
        before, overload = traffic.total[0], counts[OVERLOAD]
        allowed = before - temperature * math.log(uniform(traffic.counts))
        opened, closed = _ruin(roads, traffic, space, favoured)
        most = math.inf if overload else allowed
        is_taken = _recreate(roads, traffic, space, most, allowance + _LONGEST_MOVE)
        for link in (opened, closed):
            if link >= 0:
                traffic.imagined[link] = 0
        total = traffic.total[0]
        is_taken &= counts[OVERLOAD] < overload + (total <= allowed)
        is_rising = not overload and before < record and total > before + 1e-12 * abs(before)
        if is_taken and not is_rising:
            commit(traffic)
            continue
        undo(roads, traffic)
        traffic.total[0] = before
        if is_taken:
            return


@inner
def _ruin(roads: Roads, traffic: Traffic, space: Workspace, favoured: Indices) -> tuple[int, int]:
    """Returns the links that are to count as open and as closed, or −1."""
    kind, opened, closed = uniform(traffic.counts), -1, -1
    if kind < _CLOSING:
        closed = _busy_link(roads, traffic)
    elif kind < _OPENING:
        opened = _open(roads, traffic, space, favoured)
        for _ in range(2 * (traffic.counts[CHANGES] > 0 and uniform(traffic.counts) < 0.5)):
            link = _changed_link(roads, traffic, below(traffic, traffic.counts[CHANGES]))
            if link != opened and (closed < 0 or traffic.loads[link] < traffic.loads[closed]):
                closed = link
    elif kind < _THINNING:
        for _ in range(1 + below(traffic, 2)):
            link = _busy_link(roads, traffic)
            amount = 1 + int(uniform(traffic.counts) * _THINNED_SHARE * traffic.loads[link])
            _relieve(roads, traffic, space, link, amount, _ALL)
    else:
        _push_in(roads, traffic, space, below(traffic, len(roads.amounts)))
    if closed >= 0:
        _relieve(roads, traffic, space, closed, _ALL, _ALL)
        traffic.imagined[closed] = CLOSED
    return opened, closed


@inner
def _changed_link(roads: Roads, traffic: Traffic, entry: int) -> int:
    return roads.links[traffic.changed[entry] % len(roads.tails)]


@inner
def _busy_link(roads: Roads, traffic: Traffic) -> int:
    """One in use. While any is overloaded, it is such a one half of the time."""
    link, needs_excess = 0, traffic.counts[OVERLOAD] > 0 and uniform(traffic.counts) < 0.5
    for _ in range(20 * len(traffic.loads)):
        link = below(traffic, len(traffic.loads))
        traffic.counts[WORK] += 1
        if traffic.loads[link] > roads.capacities[link] * needs_excess:
            break
    return link


@inner
def _relieve(
    roads: Roads, traffic: Traffic, space: Workspace, link: int, amount: int, most: int
) -> None:
    """Take random paths off a link, at most so much of each, until this amount has gone."""
    count, arcs = len(roads.sources), len(roads.tails)
    goal, first = max(traffic.loads[link] - amount, 0), below(traffic, count)
    traffic.counts[WORK] += count
    for turn in range(count):
        row = (first + turn) % count
        for arc in (link, roads.twins[link]):
            while arc >= 0 and traffic.flows[row * arcs + arc] > 0:
                if traffic.loads[link] <= goal or not take_off(
                    roads, traffic, space, row, 0, arc, most
                ):
                    return


@inner
def _open(roads: Roads, traffic: Traffic, space: Workspace, favoured: Indices) -> int:
    """Price a link, most likely an empty one, as if it were full. Returns it."""
    link = 0
    for _ in range(6):
        link = favoured[below(traffic, len(favoured))]
        if not traffic.loads[link]:
            break
    for arc in (link, roads.twins[link]):
        if arc >= 0:
            _attract(roads, traffic, space, arc)
    traffic.imagined[link] = roads.capacities[link]
    return link


@inner
def _attract(roads: Roads, traffic: Traffic, space: Workspace, arc: int) -> None:
    """Take off pairs that would do better over this arc, somewhat more than it has room for."""
    count, link = len(roads.amounts), roads.links[arc]
    usual = roads.amounts[below(traffic, count)]
    search(roads, traffic, space, roads.heads[arc], FORWARD, -1, usual, 0, math.inf)
    for node, distance in enumerate(space.distances):
        space.onward[node] = distance + roads.floors[link]
    search(roads, traffic, space, roads.tails[arc], BACKWARD, -1, usual, 0, math.inf)
    room = 1.5 * (roads.capacities[link] - traffic.loads[link])
    first, discount = below(traffic, count), 1 - 0.3 * uniform(traffic.counts)
    traffic.counts[WORK] += count
    for turn in range(first, first + count):
        pair = turn - count * (turn >= count)
        row, target = roads.rows[pair], roads.targets[pair]
        price = space.distances[roads.sources[row]] + space.onward[target]
        if price < discount * traffic.paid[pair] and room > 0:
            room -= roads.amounts[pair]
            while traffic.missing[pair] < roads.amounts[pair]:
                if not take_off(roads, traffic, space, row, target, -1, _ALL):
                    return


@inner
def _push_in(roads: Roads, traffic: Traffic, space: Workspace, pair: int) -> None:
    """Lay a path of the pair as if there were no capacities, and take off what then overflows."""
    take_off(roads, traffic, space, roads.rows[pair], roads.targets[pair], -1, _ALL)
    first = traffic.counts[CHANGES]
    if traffic.missing[pair] and lay(roads, traffic, space, pair, 0.0, math.inf):
        traffic.counts[WAITING] = 0
        for entry in range(first, traffic.counts[CHANGES]):
            link = _changed_link(roads, traffic, entry)
            excess = traffic.loads[link] - roads.capacities[link]
            if excess > roads.capacities[link] >> ROUNDING_BITS:
                most = excess if uniform(traffic.counts) < 0.5 else _ALL
                _relieve(roads, traffic, space, link, excess, most)


@inner
def _least_cost(roads: Roads, traffic: Traffic, space: Workspace, pair: int) -> float:
    place = roads.rows[pair] * len(space.distances) + roads.targets[pair]
    return traffic.missing[pair] * roads.potentials[place]


@inner
def _recreate(roads: Roads, traffic: Traffic, space: Workspace, most: float, limit: int) -> bool:
    """Lay the waiting pairs in random order. Gives up once the floors show a total above `most`."""
    waiting, owed = traffic.waiting[: traffic.counts[WAITING]], 0.0
    for place in range(len(waiting)):
        pair, other = waiting[place], below(traffic, place + 1)
        waiting[place], waiting[other] = waiting[other], pair
        owed += _least_cost(roads, traffic, space, pair)
    share = _ANY_SHARE if uniform(traffic.counts) < 0.5 else uniform(traffic.counts)
    for pair in waiting:
        if traffic.total[0] + owed > most or traffic.counts[WORK] > limit:
            return False
        owed -= _least_cost(roads, traffic, space, pair)
        # A path for a part of the amount may cost more than the mean that is left to spend.
        reach = 3 * (most - traffic.total[0] - owed) / traffic.missing[pair]
        if not lay(
            roads, traffic, space, pair, share, min(reach, roads.toll) if most < math.inf else most
        ):
            return False
    return True
