"""The move of `trunk_rounds`, compiled: one source takes the cheapest tree beside the others."""

import math
from typing import NamedTuple

from heuristics.compiled.cost_table import CostTable, cost_at
from heuristics.compiled.heap import pop, push
from heuristics.compiled.kernels import inlined, kernel
from heuristics.compiled.layouts import Indices, Matrix, Vector


class Roads(NamedTuple):
    """The arcs out of node v are outgoing[starts[v] : starts[v + 1]], and each belongs to a link.

    Source s sends the amounts from orders[s] to orders[s + 1], each to its target.
    """

    tails: Indices
    heads: Indices
    links: Indices
    starts: Indices
    outgoing: Indices
    capacities: Vector
    sources: Indices
    orders: Indices
    targets: Indices
    amounts: Vector


class Traffic(NamedTuple):
    """Each source's flow on each arc, and each link's load.

    A link is priced as if it had its `imagined` load too. An infinite one closes it.
    """

    flows: Matrix
    loads: Vector
    imagined: Vector


class Workspace(NamedTuple):
    own: Vector
    distances: Vector
    needs: Vector
    arcs_in: Indices
    settled: Indices
    keys: Vector
    members: Indices


@kernel
def reroute(
    roads: Roads,
    table: CostTable,
    toll: float,
    traffic: Traffic,
    which: Indices,
    space: Workspace,
) -> None:
    """Lay these sources' trees anew, one by one. A unit beyond a capacity costs `toll`."""
    for s in which:
        flows, first, end = traffic.flows[s], roads.orders[s], roads.orders[s + 1]
        for link in range(len(space.own)):
            space.own[link] = 0.0
        for arc, link in enumerate(roads.links):
            space.own[link] += flows[arc]
            traffic.loads[link] -= flows[arc]
            flows[arc] = 0.0
        usual = 0.0
        for k in range(first, end):
            usual += roads.amounts[k] / (end - first)
        for link, own in enumerate(space.own):
            price = _price(roads, table, toll, traffic, link, own, usual)
            space.own[link] = 0.0 if price < 0 else price  # Or else the heap would overflow.
        count = _shortest_tree(roads, roads.sources[s], space)
        for k in range(first, end):
            space.needs[roads.targets[k]] += roads.amounts[k]
        for place in range(count - 1, 0, -1):
            node = space.settled[place]
            arc, need = space.arcs_in[node], space.needs[node]
            flows[arc] = need
            traffic.loads[roads.links[arc]] += need
            space.needs[roads.tails[arc]] += need


@inlined
def _price(
    roads: Roads,
    table: CostTable,
    toll: float,
    traffic: Traffic,
    link: int,
    own: float,
    usual: float,
) -> float:
    """What a unit costs beside the others' load, within as much as the source had or would bring."""
    if roads.capacities[link] == 0:
        return math.inf
    if math.isinf(traffic.imagined[link]):
        return toll
    amount, capacity = own if own > 0 else usual, roads.capacities[link]
    others = traffic.loads[link] if traffic.loads[link] > 1e-9 * amount else 0.0
    beyond = min(max(others + amount - capacity * (1 + 1e-12), 0.0), amount)
    others = max(others, traffic.imagined[link] - amount)
    rise = cost_at(table, link, others + amount) - cost_at(table, link, others)
    return (max(rise, 0.0) + toll * beyond) / amount


@inlined
def _shortest_tree(roads: Roads, source: int, space: Workspace) -> int:
    """Dijkstra's method under the prices in `own`. Lists the nodes as they settle, and counts them."""
    distances = space.distances
    for node in range(len(distances)):
        distances[node], space.needs[node] = math.inf, 0.0
    distances[source] = 0.0
    waiting, count = push(space.keys, space.members, 0, 0.0, source), 0
    while waiting:
        distance, node = space.keys[0], space.members[0]
        waiting = pop(space.keys, space.members, waiting)
        if distance > distances[node]:
            continue
        space.settled[count] = node
        count += 1
        for entry in range(roads.starts[node], roads.starts[node + 1]):
            arc = roads.outgoing[entry]
            head, further = roads.heads[arc], distance + space.own[roads.links[arc]]
            if further < distances[head]:
                distances[head], space.arcs_in[head] = further, arc
                waiting = push(space.keys, space.members, waiting, further, head)
    return count
