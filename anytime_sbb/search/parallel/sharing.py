"""Shares a search out through an executor, while the calling process goes on with its own part."""

import dataclasses
import math
import os
import time
import uuid
from concurrent import futures
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from anytime_sbb.background.crews import Crew, hire
from anytime_sbb.model.errors import ModelError, NoBound
from anytime_sbb.search.driver import Driver
from anytime_sbb.search.parallel.worker import Report, Task, work
from anytime_sbb.search.run import Search
from anytime_sbb.search.state import Bulk, OpenNodes, map_values, pack_nodes, unpack_nodes
from anytime_sbb.search.tree import Loan, Tree

# A second task waits behind each running one, so that no worker idles between rounds.
_TASKS_PER_WORKER = 2

# Rounds start short, so that incumbents spread soon, and grow with the length of the run.
_SHORTEST_ROUND = 0.03
_LONGEST_ROUND = 0.5
_ROUND_SHARE = 0.04

# With nothing else to do, the caller takes a task back after this many of its rounds.
_PATIENCE_ROUNDS = 3

# Starting the workers keeps the caller from the clock for less than this.
_START_UP_SECONDS = 0.1

_MOST_LENT_NODES = 512
_MOST_FAILURES = 12
_POLL_SECONDS = 0.001


@dataclass
class _Order:
    future: futures.Future
    search: Search
    loan: Loan | None
    iterations: float
    due: float


class Sharing:
    """Nothing is ever only with a worker: a task that fails or is late is simply taken back."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._orders: list[_Order] = []
        self._slots = 0
        self._process = os.getpid()
        self._parts: list[tuple[Search, bool]] = []
        self._token = ""
        self._context = b""
        self._contexts_to_send = 0
        self._loan_size = 4
        self._failures = 0
        self._rng = np.random.default_rng(driver.settings.generator().integers(2**62))

    @cached_property
    def _crew(self) -> Crew:
        """The caller is one of the `workers`, unless an executor runs them."""
        workers, executor = self._driver.settings.workers, self._driver.settings.executor
        return hire(workers - 1 if executor is None else workers if workers > 1 else None, executor)

    def pause(self) -> None:
        self._crew.pause()

    def exchange(self, last_iteration: float) -> None:
        """Take in reports and hand out tasks. Returns when the caller has a step of its own to do."""
        driver = self._driver
        assert driver.run is not None
        if self._process != os.getpid():  # A fork has left the crew with the parent.
            while self._orders:
                self._take_back(self._orders[0])
            self._process, self._parts = os.getpid(), []
            vars(self).pop("_crew", None)
        self._crew.resume()
        while True:
            self._collect()
            if driver.run.is_proved:
                return
            promised = sum(order.iterations for order in self._orders)
            is_limited = math.isfinite(last_iteration)
            free = last_iteration - driver.nit - promised if is_limited else math.inf
            if not self._orders or (free > 0 and not self._waits_for_nodes()):
                break
            if time.perf_counter() > self._orders[0].due:
                self._take_back(self._orders[0])
            else:
                time.sleep(_POLL_SECONDS)
                driver.meter.tick()
        if self._failures < _MOST_FAILURES:
            self._hand_out(free)

    def _waits_for_nodes(self) -> bool:
        trees = (order.search for order in self._orders)
        return any(isinstance(tree, Tree) and not tree.has_work for tree in trees)

    def _hand_out(self, free: float) -> None:
        driver = self._driver
        assert driver.search is not None and driver.run is not None
        if not self._slots:
            if driver.run.seconds_left() < _START_UP_SECONDS:
                return
            if not futures.wait([self._crew.size], _POLL_SECONDS).done:
                return
            self._slots = _TASKS_PER_WORKER * self._crew.size.result()
        if len(self._orders) >= self._slots or free < 2 or driver.run.x is None:
            return
        parts = driver.search.shareable()
        weights = np.array([weight * _can_spare(search) for search, weight in parts])
        if weights.sum() > 0:
            self._update_context([search for search, _ in parts])
            part = int(self._rng.choice(len(parts), p=weights / weights.sum()))
            share = free if math.isinf(free) else max(1, free // (self._slots + 2))
            self._submit(part, parts[part][0], share)

    def _update_context(self, searches: list[Search]) -> None:
        """Workers rebuild the method whenever it has moved on to another tree."""
        import cloudpickle

        parts = [(search, not isinstance(search, Tree) or search.started) for search in searches]
        if parts == self._parts:
            return
        driver = self._driver
        state = map_values(driver.state(), _for_a_worker)
        alone: dict[str, Any] = {"callback": None, "disp": False, "workers": 1, "executor": None}
        settings = dataclasses.replace(driver.settings, **alone)
        try:
            context = driver.problem, driver.method, driver.plan, settings, state
            self._context = cloudpickle.dumps(context)
        except Exception as error:
            raise ModelError(f"the objective cannot be sent to workers: {error}") from error
        self._parts, self._token, self._contexts_to_send = parts, uuid.uuid4().hex, self._slots

    def _submit(self, part: int, search: Search, iterations: float) -> None:
        driver, run = self._driver, self._driver.run
        assert run is not None and run.x is not None
        seconds = min(max(_ROUND_SHARE * driver.elapsed(), _SHORTEST_ROUND), _LONGEST_ROUND)
        left = run.seconds_left()
        if left < _SHORTEST_ROUND:
            return
        seconds = min(seconds, left / 3)
        loan = search.lend(self._loan_size) if isinstance(search, Tree) else None
        task = Task(
            token=self._token,
            context=self._context if self._contexts_to_send > 0 else None,
            part=part,
            nodes=None if loan is None else pack_nodes(loan.nodes),
            x=run.x,
            target=run.target,
            seed=int(self._rng.integers(2**62)),
            iterations=iterations,
            seconds=seconds,
            deadline=left,
        )
        self._contexts_to_send -= 1
        future = self._crew.submit(work, task)
        due = time.perf_counter() + _PATIENCE_ROUNDS * seconds
        self._orders.append(_Order(future, search, loan, iterations, due))

    def _collect(self) -> None:
        for order in [order for order in self._orders if order.future.done()]:
            failure = order.future.exception()
            if failure is None:
                self._failures = 0
                self._receive(order, order.future.result())
                continue
            self._take_back(order)
            self._failures += 1
            if self._failures == _MOST_FAILURES and self._driver.run is not None:
                sentence = f"The workers kept failing ({failure!r}), so the run went on alone."
                self._driver.run.note(sentence)

    def _receive(self, order: _Order, report: Report) -> None:
        driver, run, meter = self._driver, self._driver.run, self._driver.meter
        assert run is not None
        if report.x is None:
            self._take_back(order)
            self._contexts_to_send = max(self._contexts_to_send, 0) + report.lacks_context
            if report.error is not None and not isinstance(report.error, NoBound):
                raise report.error
            return
        # The point comes first: the worker closed nodes against it, and a stop may follow it.
        run.offer(report.x)
        run.offer_all(report.pool)
        self._orders.remove(order)
        driver.nit += report.iterations
        meter.lps += report.counts[0]
        meter.pivots += report.counts[1]
        meter.evaluations += report.counts[2]
        if isinstance(tree := order.search, Tree):
            assert order.loan is not None and report.nodes is not None
            nodes = unpack_nodes(report.nodes)
            self._loan_size = min(self._loan_size * (1 if nodes else 2), _MOST_LENT_NODES)
            tree.settle(order.loan, nodes, report.bound)
            if not tree.is_closed:
                run.raise_bound(tree.bound)
        else:
            run.raise_bound(report.bound)

    def _take_back(self, order: _Order) -> None:
        self._orders.remove(order)
        order.future.cancel()
        if isinstance(order.search, Tree) and order.loan is not None:
            order.search.settle(order.loan, order.loan.nodes)

    def close(self) -> None:
        for order in self._orders:
            order.future.cancel()
        self._crew.close()


def _can_spare(search: Search) -> bool:
    return not isinstance(search, Tree) or len(search.frontier) >= 2


def _for_a_worker(value: object) -> object:
    if isinstance(value, OpenNodes):
        return OpenNodes()
    return None if isinstance(value, Bulk) else value
