"""The proximal step of an arc whose cost is linear in pieces, as that of a catalogue of sizes is.

The convex envelope of such a cost mixes the pieces with weights, their `uses`, and fills each with
the highest offers that its range holds. For given uses the step is an isotonic regression: it splits
each offer into a level, which falls in the offers' order, and the penalty times the share. Its value
is convex in the uses, and Newton's method on their simplex finds the least. The derivative for a
piece is its Lagrangian term at those levels. No bound relies on the step's being exact.
"""

from anytime_sbb.arrays import Vector
from anytime_sbb.methods.flows.candidates import Graph, Pieces, Scratch
from anytime_sbb.methods.flows.curves import Curves, has_steps, slope
from heuristics.compiled.kernels import inlined, inner

_MOST_REGRESSIONS = 10
_MOST_EXCHANGES, _LAST_EXCHANGE = 20, 1e-3

# Newton's method ends when it would change the shares by less than this part of them.
_ACCURACY = 3e-5
_LEAST_SHARE = 1e-9


@inlined
def _add(pieces: Pieces, count: int, left: float, right: float, fee: float, price: float) -> int:
    if not left <= right:
        return count
    pieces.left[count], pieces.right[count] = left, right
    pieces.fee[count], pieces.price[count] = fee, price
    return count + 1


@inner
def lay_pieces(curves: Curves, a: int, low: float, high: float, pieces: Pieces) -> int:
    """List the pieces of an arc with steps, or with one line, within a range, and count them.

    If the range begins at zero, the first is that load alone.
    """
    steps, entry, rebate = curves.steps, curves.entry[a], curves.rebate[a]
    count = _add(pieces, 0, low, 0.0, 0.0, 0.0)
    if entry > 0:
        count = _add(pieces, count, low, min(entry, high), 0.0, slope(curves, a, entry))
        low = max(low, entry)
    if not has_steps(curves, a):
        return _add(pieces, count, low, high, curves.fee[a] - rebate, curves.linear[a])
    for p in range(steps.first[a], steps.last[a]):
        left, right = max(steps.left[p], low), min(steps.right[p], high)
        count = _add(pieces, count, left, right, steps.fee[p] - rebate, steps.price[p])
    return count


@inner
def choose_pieces(
    graph: Graph, penalty: float, count: int, laid: int, uses: Vector, scratch: Scratch
) -> tuple[int, float, float, float]:
    """Write the shares of the sorted candidates, and improve `uses` in place.

    Returns how many got a share, the load, its charge, and the amount of those that got one.
    """
    pieces, total = scratch.pieces, 0.0
    for i in range(count):
        total += graph.amounts[scratch.chosen[i]]
    laid = _keep_within(total, laid, uses, pieces)
    pools, descent, stride = 0, 0.0, 0.0
    for turn in range(_MOST_REGRESSIONS):
        pools = _regress(graph, penalty, count, laid, uses, scratch)
        _price_pieces(graph, count, laid, pools, scratch)
        if turn == _MOST_REGRESSIONS - 1:
            break
        ascent = size = 0.0
        for j in range(laid):
            ascent += pieces.terms[j] * pieces.moves[j] if turn else 0.0
            size += uses[j] ** 2 * min(pieces.right[j], total)
        if ascent > 0.5 * descent > 0:  # It went too far, so the secant method steps back.
            change = -stride * ascent / (ascent + descent)
            stride += change
        else:
            descent = _newton_step(penalty, laid, uses, pieces)
            if not descent > _ACCURACY**2 * penalty * size:
                break
            change = stride = 1.0
        for j in range(laid):
            use = uses[j] + change * pieces.moves[j]
            uses[j] = use if use > _LEAST_SHARE else 0.0
    taken, load, charge, touched = 0, 0.0, 0.0, 0.0
    for j in range(laid):
        charge += uses[j] * pieces.terms[j]
    for pool in range(pools):
        level = scratch.levels[pool]
        for i in range(scratch.ends[pool - 1] if pool else 0, scratch.ends[pool]):
            k, share = scratch.chosen[i], min((scratch.offers[i] - level) / penalty, 1.0)
            if share > _LEAST_SHARE:
                amount, scratch.shares[k], taken = graph.amounts[k], share, i + 1
                load, touched = load + share * amount, touched + amount
                charge += level * share * amount
    return taken, load, charge, touched


@inlined
def _keep_within(total: float, laid: int, uses: Vector, pieces: Pieces) -> int:
    """Count the pieces that the candidates can reach, and make their uses add up to one."""
    while laid > 1 and pieces.left[laid - 1] > total:
        laid -= 1
        uses[laid - 1], uses[laid] = uses[laid - 1] + uses[laid], 0.0
    spent = 0.0
    for j in range(laid - 1, -1, -1):
        pieces.left[j], pieces.right[j] = min(pieces.left[j], total), min(pieces.right[j], total)
        uses[j] = min(uses[j], 1 - spent) if j else 1 - spent
        spent += uses[j]
    return laid


@inlined
def _regress(
    graph: Graph, penalty: float, count: int, laid: int, uses: Vector, scratch: Scratch
) -> int:
    """Pool adjacent violators. The candidates beyond the last pool get no share.

    They lie end to end along the load, and `weights` has where each pool ends. A piece carries
    what lies below its left end, and up to its right end what has a level above its price.
    """
    pieces, levels, marks, sums = scratch.pieces, scratch.levels, scratch.weights, scratch.margins
    used, active, reach = pieces.used, 0, 0.0
    for j in range(laid):
        if uses[j] > 0 and pieces.right[j] > 0:
            place, active, reach = active, active + 1, pieces.right[j]
            while place and pieces.price[used[place - 1]] > pieces.price[j]:
                used[place], place = used[place - 1], place - 1
            used[place] = j
    pools, end = 0, 0.0
    for i in range(count):
        offer, weight = scratch.offers[i], graph.amounts[scratch.chosen[i]]
        if end >= reach and (pools == 0 or offer <= levels[pools - 1]):
            break
        start, end, worth = end, end + weight, offer * weight
        for place in range(active):
            j = used[place]
            worth -= penalty * uses[j] * min(max(pieces.left[j] - start, 0.0), weight)
        while True:
            level = worth / weight
            free = level
            for place in range(active):
                j = used[place]
                overlap = min(pieces.right[j], end) - max(pieces.left[j], start)
                if overlap > 0 and level > pieces.price[j]:
                    free -= penalty * uses[j] * overlap / weight
                    level = max(free, pieces.price[j])
            if not (pools and level > levels[pools - 1]):
                break
            pools -= 1
            start, worth = marks[pools - 1] if pools else 0.0, worth + sums[pools]
            weight = end - start
        levels[pools], marks[pools], sums[pools], scratch.ends[pools] = level, end, worth, i + 1
        pools += 1
    return pools


@inlined
def _price_pieces(graph: Graph, count: int, laid: int, pools: int, scratch: Scratch) -> None:
    """Each piece's least cost less the levels, and for the curvature where its best load ends: in
    which pool and at what part of it, with the amounts before and within it whose levels can move.
    """
    pieces, rest = scratch.pieces, scratch.ends[pools - 1] if pools else 0
    pool, last = 0, pools + count - rest - 1
    start = gain = before = 0.0
    for j in range(laid):
        left, right, price = pieces.left[j], pieces.right[j], pieces.price[j]
        while True:
            if pool < pools:
                level, end = scratch.levels[pool], scratch.weights[pool]
            else:
                i = rest + pool - pools
                level, end = scratch.offers[i], start + graph.amounts[scratch.chosen[i]]
            is_held = level == price and end > left
            if pool == last or end >= right or (end >= left and level <= price):
                break
            gain, before = gain + level * (end - start), before + (end - start)
            pool, start = pool + 1, end
        x = right if level > price else max(start, left)
        pieces.terms[j] = pieces.fee[j] + price * x - gain - level * (x - start)
        pieces.pools[j], pieces.before[j] = pool, before
        pieces.within[j] = 0.0 if is_held else end - start
        pieces.parts[j] = (x - start) / (end - start) if end > start else 0.0


@inlined
def _curvature(pieces: Pieces, i: int, j: int) -> float:
    """The second derivative in the uses of two pieces, for a penalty of one."""
    i, j = min(i, j), max(i, j)
    part = pieces.parts[j] if pieces.pools[i] == pieces.pools[j] else 1.0
    return pieces.before[i] + pieces.within[i] * pieces.parts[i] * part


@inlined
def _newton_step(penalty: float, laid: int, uses: Vector, pieces: Pieces) -> float:
    """Minimize the quadratic model by exchanges between two pieces. Returns the first-order gain."""
    moves, slopes = pieces.moves, pieces.slopes
    for j in range(laid):
        moves[j], slopes[j] = 0.0, pieces.terms[j]
    first_gain = 0.0
    for turn in range(_MOST_EXCHANGES):
        best = 0
        for j in range(laid):
            best = j if slopes[j] < slopes[best] else best
        worst, step, gain = 0, 0.0, 0.0
        for j in range(laid):
            room, excess = uses[j] + moves[j], slopes[j] - slopes[best]
            if room > 0 and excess > 0:
                bend = _curvature(pieces, j, j) + _curvature(pieces, best, best)
                bend = penalty * (bend - 2 * _curvature(pieces, j, best))
                size = room if bend * room <= excess else excess / bend
                if size * excess > gain:
                    worst, step, gain = j, size, size * excess
        first_gain = gain if turn == 0 else first_gain
        if not gain > _LAST_EXCHANGE * first_gain:
            break
        moves[best], moves[worst] = moves[best] + step, moves[worst] - step
        for j in range(laid):
            slopes[j] += (
                penalty * step * (_curvature(pieces, j, best) - _curvature(pieces, j, worst))
            )
    descent = 0.0
    for j in range(laid):
        descent -= pieces.terms[j] * moves[j]
    return descent
