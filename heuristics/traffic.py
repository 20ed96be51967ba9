"""Commodities on shared links, in compiled code: taking a path off, laying one, and undoing both.

Amounts are whole numbers of a tiny quantum. So no move leaves dust, which would pay a fixed charge.
"""

import math
from typing import NamedTuple

from heuristics.compiled.cost_table import CostTable, cost_at
from heuristics.compiled.draws import uniform
from heuristics.compiled.heap import pop, push
from heuristics.compiled.kernels import inner
from heuristics.compiled.layouts import Indices, Vector

FORWARD, BACKWARD = 0, 1
SEED, WORK, CHANGES, WAITING, OVERLOAD = range(5)
CLOSED = -1
ROUNDING_BITS = 40

_MOST_PATHS = 50


class Roads(NamedTuple):
    """A link is the arc of its own number, and its twin too, unless that is −1.

    From starts[v] to starts[v + 1], `arcs` lists those out of node v and `neighbours` their other
    ends. Those into v follow at nodes + v. Pair k takes amounts[k] from sources[rows[k]] to
    targets[k], and pairs[row · nodes + target] is k. An empty link costs `idle`. No quantum crosses
    it for less than its floor, nor gets from a source to a node below potentials[row · nodes + node].
    """

    tails: Indices
    heads: Indices
    links: Indices
    twins: Indices
    starts: Indices
    arcs: Indices
    neighbours: Indices
    capacities: Indices
    sources: Indices
    rows: Indices
    targets: Indices
    amounts: Indices
    pairs: Indices
    idle: Vector
    floors: Vector
    potentials: Vector
    table: CostTable
    quanta: float
    """How many make one unit."""
    toll: float
    """The price of a quantum beyond a capacity."""


class Traffic(NamedTuple):
    """flows[row · arcs + arc] is what one source sends. `total` holds the sum of the links' `costs`.

    A link is priced as if it had its `imagined` load at least. The `waiting` pairs have an amount
    `missing`. `paid` is the price of each pair's last path, and `quoted` that in the move in hand,
    whose journal is `changed` and `changes`.
    """

    flows: Indices
    loads: Indices
    costs: Vector
    total: Vector
    blur: Vector
    imagined: Indices
    missing: Indices
    waiting: Indices
    paid: Vector
    quoted: Vector
    changed: Indices
    changes: Indices
    counts: Indices


class Workspace(NamedTuple):
    distances: Vector
    onward: Vector
    arcs_in: Indices
    keys: Vector
    members: Indices
    trail: Indices
    stamps: Indices
    places: Indices
    stamp: Indices


@inner
def below(traffic: Traffic, count: int) -> int:
    return min(int(uniform(traffic.counts) * count), count - 1)


@inner
def _cost(roads: Roads, traffic: Traffic, link: int, load: int) -> float:
    """Under a blur, the cost above the floor sets in gradually, over that share of the capacity."""
    cost, blur = cost_at(roads.table, link, load / roads.quanta), traffic.blur[0]
    if blur > 0 and load > 0:
        floor = roads.idle[link] + roads.floors[link] * load
        cost = floor + (cost - floor) * (1 + blur) * load / (load + blur * roads.capacities[link])
    return cost


@inner
def _excess(roads: Roads, link: int, load: int) -> int:
    """Amounts that fill a link exactly may pass its capacity by their rounding."""
    excess = load - roads.capacities[link]
    return excess if excess > roads.capacities[link] >> ROUNDING_BITS else 0


@inner
def _add(roads: Roads, traffic: Traffic, place: int, arc: int, amount: int) -> None:
    link = roads.links[arc]
    load = traffic.loads[link] + amount
    traffic.counts[OVERLOAD] += _excess(roads, link, load) - _excess(roads, link, load - amount)
    cost = _cost(roads, traffic, link, load)
    traffic.total[0] += cost - traffic.costs[link]
    traffic.loads[link], traffic.costs[link] = load, cost
    traffic.flows[place] += amount
    traffic.counts[WORK] += 4


@inner
def recount(roads: Roads, traffic: Traffic) -> None:
    traffic.total[0] = 0.0
    for link, load in enumerate(traffic.loads):
        traffic.costs[link] = _cost(roads, traffic, link, load)
        traffic.total[0] += traffic.costs[link]


@inner
def shift(roads: Roads, traffic: Traffic, row: int, arc: int, amount: int) -> None:
    place, count = row * len(roads.tails) + arc, traffic.counts[CHANGES]
    _add(roads, traffic, place, arc, amount)
    traffic.changed[count], traffic.changes[count] = place, amount
    traffic.counts[CHANGES] = count + 1


@inner
def has_room(traffic: Traffic, space: Workspace) -> bool:
    """Whether the journal can take another path."""
    return traffic.counts[CHANGES] + len(space.trail) <= len(traffic.changes)


@inner
def undo(roads: Roads, traffic: Traffic) -> None:
    for entry in range(traffic.counts[CHANGES] - 1, -1, -1):
        place = traffic.changed[entry]
        _add(roads, traffic, place, place % len(roads.tails), -traffic.changes[entry])
    for pair in traffic.waiting[: traffic.counts[WAITING]]:
        traffic.missing[pair] = 0
    traffic.counts[CHANGES] = traffic.counts[WAITING] = 0


@inner
def commit(traffic: Traffic) -> None:
    for pair in traffic.waiting[: traffic.counts[WAITING]]:
        traffic.paid[pair] = traffic.quoted[pair]
    traffic.counts[CHANGES] = traffic.counts[WAITING] = 0


@inner
def _draw_arc(roads: Roads, traffic: Traffic, flows: Indices, node: int, rest: int) -> int:
    """One of the node's arcs, with odds by its flow, or else −1, with odds by `rest`."""
    chosen, first, end = -1, roads.starts[node], roads.starts[node + 1]
    for entry in range(first, end):
        flow = flows[roads.arcs[entry]]
        if flow > 0:
            rest += flow
            if rest == flow or uniform(traffic.counts) * rest < flow:
                chosen = roads.arcs[entry]
    traffic.counts[WORK] += 2 + (end - first) // 4
    return chosen


@inner
def _visit(space: Workspace, node: int, length: int) -> int:
    """Returns the length that the trail had at the first visit."""
    if space.stamps[node] != space.stamp[0]:
        space.stamps[node], space.places[node] = space.stamp[0], length
    return space.places[node]


@inner
def trace(
    roads: Roads, traffic: Traffic, space: Workspace, flows: Indices, row: int, node: int, arc: int
) -> tuple[int, int, int]:
    """Follow one source's flows through an arc, or else (at −1) back from the target `node`.

    Returns the ends of a stretch of `trail`, and the pair whose path it is. That is −1 for a cycle,
    and for the empty stretch of a dead end.
    """
    nodes, trail, length = len(space.stamps), space.trail, 0
    pair, start = roads.pairs[row * nodes + node], node if arc < 0 else roads.tails[arc]
    space.stamp[0] += 1
    _visit(space, start, 0)
    while arc >= 0:
        trail[length], node, length = arc, roads.heads[arc], length + 1
        first = _visit(space, node, length)
        if first < length:
            return first, length, -1
        pair = roads.pairs[row * nodes + node]
        arrives = 0 if pair < 0 else roads.amounts[pair] - traffic.missing[pair]
        arc = _draw_arc(roads, traffic, flows, node, arrives)
    for place in range(length):
        space.places[roads.heads[trail[place]]] = length - 1 - place
    for place in range(length // 2):
        trail[place], trail[length - 1 - place] = trail[length - 1 - place], trail[place]
    node, space.places[start] = start, length
    while node != roads.sources[row]:
        arc = _draw_arc(roads, traffic, flows, nodes + node, 0)
        if arc < 0:
            return 0, 0, -1
        trail[length], node, length = arc, roads.tails[arc], length + 1
        first = _visit(space, node, length)
        if first < length:
            return first, length, -1
    return 0, length, pair


@inner
def take_off(
    roads: Roads, traffic: Traffic, space: Workspace, row: int, node: int, arc: int, most: int
) -> bool:
    """Remove up to `most` from what `trace` finds, and let its pair wait. Returns whether it did."""
    flows = traffic.flows[row * len(roads.tails) : (row + 1) * len(roads.tails)]
    first, end, pair = trace(roads, traffic, space, flows, row, node, arc)
    if pair >= 0:
        most = min(most, roads.amounts[pair] - traffic.missing[pair])
    for place in range(first, end):
        most = min(most, flows[space.trail[place]])
    if first == end or most <= 0 or not has_room(traffic, space):
        return False
    for place in range(first, end):
        shift(roads, traffic, row, space.trail[place], -most)
    if pair >= 0:
        if not traffic.missing[pair]:
            traffic.waiting[traffic.counts[WAITING]] = pair
            traffic.counts[WAITING] += 1
        traffic.missing[pair] += most
    return True


@inner
def _room(roads: Roads, traffic: Traffic, link: int, amount: int) -> int:
    """How much of the amount the link can take."""
    load = traffic.loads[link]
    if not _excess(roads, link, load + amount):
        return amount
    room = roads.capacities[link] - load
    return room if room > roads.capacities[link] >> ROUNDING_BITS else 0


@inner
def _price(roads: Roads, traffic: Traffic, link: int, amount: int, least: int) -> float:
    """The cost of one quantum more, over as much of the amount as fits, if `least` does."""
    room, toll = _room(roads, traffic, link, amount) if least else amount, 0.0
    load, cost = traffic.loads[link], traffic.costs[link]
    if traffic.imagined[link] == CLOSED or not roads.capacities[link]:
        return math.inf
    if room < least:
        room, toll = amount, roads.toll
    if traffic.imagined[link] > load + room:
        load = traffic.imagined[link] - room
        cost = _cost(roads, traffic, link, load)
    traffic.counts[WORK] += 3
    return (_cost(roads, traffic, link, (load + room)) - cost) / room + toll


@inner
def search(
    roads: Roads,
    traffic: Traffic,
    space: Workspace,
    root: int,
    way: int,
    row: int,
    amount: int,
    least: int,
    reach: float,
) -> float:
    """Dijkstra's method from the root, no further than `reach`. With no amount, floors are prices.

    Given a row, it is A* on the way backward to that source, and returns the distance there.
    """
    distances, nodes = space.distances, len(space.distances)
    for node in range(nodes):
        distances[node], space.arcs_in[node] = math.inf, -1
    goal, offset = (roads.sources[row], row * nodes) if row >= 0 else (-1, 0)
    distances[root], work = 0.0, nodes // 4 + 10
    waiting = push(space.keys, space.members, 0, 0.0, root)
    space.stamp[0] += 1
    stamp = space.stamp[0]
    while waiting and space.members[0] != goal:
        node = space.members[0]
        waiting = pop(space.keys, space.members, waiting)
        if space.stamps[node] == stamp:
            continue
        space.stamps[node], distance = stamp, distances[node]
        first, end = roads.starts[way * nodes + node], roads.starts[way * nodes + node + 1]
        work += 8 + end - first
        for entry in range(first, end):
            other, link = roads.neighbours[entry], roads.links[roads.arcs[entry]]
            ahead = roads.potentials[offset + other] if row >= 0 else 0.0
            further = distance + roads.floors[link]
            if not further < min(distances[other], reach - ahead) or space.stamps[other] == stamp:
                continue
            if amount:
                further = max(further, distance + _price(roads, traffic, link, amount, least))
            if further < min(distances[other], reach - ahead):
                distances[other], space.arcs_in[other] = further, roads.arcs[entry]
                waiting = push(space.keys, space.members, waiting, further + ahead, other)
                reach = further if other == goal else reach
    traffic.counts[WORK] += work
    return distances[goal] if row >= 0 else 0.0


@inner
def lay(
    roads: Roads, traffic: Traffic, space: Workspace, pair: int, share: float, reach: float
) -> bool:
    """Send what the pair misses over successive shortest paths. Returns whether all of it went.

    A link that cannot take this share of it costs the toll. A share of zero ignores capacities.
    """
    row, target = roads.rows[pair], roads.targets[pair]
    for paths in range(_MOST_PATHS + 1):
        amount = traffic.missing[pair]
        if not amount:
            break
        least = min(max(int(share * amount), 1), amount) if share > 0 else 0
        least = amount if paths == _MOST_PATHS else least
        price = search(roads, traffic, space, target, BACKWARD, row, amount, least, reach)
        if space.arcs_in[roads.sources[row]] < 0 or not has_room(traffic, space):
            return False
        node, sent = roads.sources[row], amount
        while least and node != target:
            room = _room(roads, traffic, roads.links[space.arcs_in[node]], amount)
            node, sent = (
                roads.heads[space.arcs_in[node]],
                min(sent, room if room >= least else sent),
            )
        node = roads.sources[row]
        while node != target:
            shift(roads, traffic, row, space.arcs_in[node], sent)
            node = roads.heads[space.arcs_in[node]]
        traffic.missing[pair], traffic.quoted[pair] = amount - sent, price
    return True
