"""The processes behind `workers=n`, and how much any executor can take."""

import atexit
import os
import signal
import threading
from concurrent.futures import Executor
from typing import Any

# Processes are kept for the next call, since each takes a second to import the solver.
_IDLE_SECONDS = 30

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_pools: dict[tuple[int, int], Any] = {}
_lock = threading.Lock()


def process_pool(processes: int) -> Executor:
    """A shared pool: do not shut it down. Scripts need no `__main__` guard to use it."""
    from loky import ProcessPoolExecutor

    key = os.getpid(), processes
    with _lock:
        if key not in _pools or _pools[key]._flags.broken or _pools[key]._flags.shutdown:
            _pools[key] = ProcessPoolExecutor(
                processes,
                timeout=_IDLE_SECONDS,
                initializer=_leave_ctrl_c_to_parent,
                env=_ONE_THREAD,
            )
        return _pools[key]


@atexit.register
def _forget_pools() -> None:
    """A pool that is collected while the interpreter is torn down prints a traceback."""
    _pools.clear()


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def capacity(executor: Any) -> int:
    """How many tasks the executor runs at once. The interface does not say, so this is a guess."""
    if hasattr(executor, "_client"):  # Dask
        return max(1, sum(executor._client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
