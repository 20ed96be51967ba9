"""Compiles all kernels into the package, for any processor of this one's family. The build runs it."""

import multiprocessing
import os
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from anytime_sbb.methods.registry import declare_kernels
from heuristics.compiled.kernels import KERNELS
from heuristics.compiled.processors import WIDE_VECTORS, portable_targets

# These gain a sixth from vectors of 512 bits, and so get a second version where those exist.
_ON_TABLEAU_ROWS = ("anytime_sbb.lp.dense.solving", "anytime_sbb.lp.dense.ranging")


def _aim_at(target: str) -> None:
    """Before numba is imported, which reads its settings only then."""
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    features = "-prefer-256-bit" if target == WIDE_VECTORS else ""
    os.environ.update(
        NUMBA_CPU_NAME=target, NUMBA_CPU_FEATURES=features, NUMBA_DISABLE_INTEL_SVML="1"
    )
    declare_kernels()


def _package(number: int) -> Path:
    from heuristics.compiled.kernel_cache import PACKAGED

    kernel = KERNELS[number]
    context = kernel.dispatcher.targetctx
    path = kernel.files.path_for(context, PACKAGED)
    is_there = any(found == path for found, _ in kernel.files.find(context))
    return path if is_there else kernel.files.save(kernel.compile(), PACKAGED)


def main() -> None:
    declare_kernels()
    targets = portable_targets()
    work = {next(name for name in targets if name != WIDE_VECTORS): list(range(len(KERNELS)))}
    if WIDE_VECTORS in targets:
        work[WIDE_VECTORS] = [
            k for k, each in enumerate(KERNELS) if each.__module__ in _ON_TABLEAU_ROWS
        ]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs: list[Future[Path]] = []
    with ExitStack() as pools:
        for target, numbers in work.items():
            size = max(1, (cores or 1) * len(numbers) // len(KERNELS))
            given = (
                min(size, len(numbers)),
                multiprocessing.get_context("spawn"),
                _aim_at,
                (target,),
            )
            pool = pools.enter_context(ProcessPoolExecutor(*given))
            jobs += [pool.submit(_package, number) for number in numbers]
    current = {job.result() for job in jobs}
    for stale in set(next(iter(current)).parent.iterdir()) - current:
        stale.unlink()


if __name__ == "__main__":
    main()
