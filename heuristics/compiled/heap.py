"""A binary heap in two arrays, for the kernels' shortest paths. The least key is the first."""

from heuristics.compiled.kernels import inner
from heuristics.compiled.layouts import Indices, Vector


@inner
def push(keys: Vector, members: Indices, size: int, key: float, member: int) -> int:
    """Returns the new size, as `pop` does."""
    place = size
    while place and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], members[place], place = keys[parent], members[parent], parent
    keys[place], members[place] = key, member
    return size + 1


@inner
def pop(keys: Vector, members: Indices, size: int) -> int:
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[place], members[place], place = keys[child], members[child], child
    keys[place], members[place] = keys[size], members[size]
    return size
