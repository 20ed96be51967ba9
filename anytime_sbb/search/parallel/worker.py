"""What a worker does with one task: a subtree, or some iterations of a heuristic."""

import math
import pickle
import threading
from time import perf_counter
from typing import Any, NamedTuple

from anytime_sbb.arrays import Matrix, Vector
from anytime_sbb.meter import Meter, never_stop
from anytime_sbb.model.standard.structure import Structure
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.result import Stop, StopReason
from anytime_sbb.search.state import pack_nodes, unpack_nodes
from anytime_sbb.search.tree import Tree
from heuristics.arithmetic import quiet_arithmetic

_cache = threading.local()


class Task(NamedTuple):
    token: str
    context: bytes | None
    """The problem, the method and its state. It is left out once the workers seem to have it."""
    part: int
    """The place of the search among the method's shareable ones."""
    nodes: dict[str, Any] | None
    x: Vector
    target: float | None
    seed: int
    iterations: float
    seconds: float
    """When to end after the iteration at hand."""
    deadline: float
    """When to end in any case."""


class Report(NamedTuple):
    x: Vector | None = None
    bound: float = -math.inf
    """Of a subtree, the bound on its closed nodes. Of a heuristic, a bound on the whole problem."""
    nodes: dict[str, Any] | None = None
    iterations: int = 0
    counts: tuple[int, int, int] = (0, 0, 0)
    error: BaseException | None = None
    lacks_context: bool = False
    pool: Matrix | None = None


def work(task: Task) -> Report:
    """Never raises for a fault of the model or the user's function: that goes into the report."""
    try:
        if getattr(_cache, "token", None) != task.token:
            if task.context is None:
                return Report(lacks_context=True)
            _cache.driver, _cache.token = _rebuild(task.context), task.token
        with quiet_arithmetic():
            return _run(_cache.driver, task)
    except (Exception, KeyboardInterrupt) as error:
        _cache.token = None
        return Report(error=error)


def _rebuild(context: bytes) -> Driver:
    problem, method, plan, settings, state = pickle.loads(context)
    driver = Driver(problem, method, plan, settings, Meter())
    plan.declare(Structure(driver.model))
    plan.prepare()
    driver.restore(state)
    return driver


def _run(driver: Driver, task: Task) -> Report:
    run, meter, began = driver.run, driver.meter, perf_counter()
    assert run is not None and driver.search is not None
    search = driver.search.shareable()[task.part][0]

    def tick() -> None:
        if perf_counter() - began > task.deadline:
            raise Stop(StopReason.TIME_LIMIT)

    before = meter.lps, meter.pivots, meter.evaluations
    meter.tick, run.on_change = never_stop, lambda new_incumbent: None
    run.offer(task.x)
    run.target = task.target
    run.rng.bit_generator.state = type(run.rng.bit_generator)(task.seed).state
    tree = search if isinstance(search, Tree) else None
    if tree is not None:
        assert task.nodes is not None
        tree.clear()
        tree.admit(unpack_nodes(task.nodes))
    meter.tick, iterations = tick, 0
    try:
        search.start()
        while iterations < task.iterations and (tree is None or tree.has_work):
            (search.step if tree is None else tree.expand)()
            iterations += 1
            if perf_counter() - began > task.seconds:
                break
    except Stop as stop:
        if stop.reason != StopReason.TIME_LIMIT:
            raise
    counts = meter.lps - before[0], meter.pivots - before[1], meter.evaluations - before[2]
    if tree is None:
        return Report(run.x, run.bound, None, iterations, counts, pool=run.pool.points())
    nodes = pack_nodes(tree.open_nodes())
    return Report(run.x, tree.closed_bound, nodes, iterations, counts, pool=run.pool.points())
