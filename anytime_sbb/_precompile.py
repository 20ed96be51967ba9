"""Compiles all kernels into the package, for any processor of this one's family. The build runs it."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from anytime_sbb.methods.registry import declare_kernels
from heuristics.compiled.kernels import KERNELS
from heuristics.compiled.processors import portable_target


def _package(number: int) -> Path:
    from heuristics.compiled.kernel_cache import PACKAGED

    declare_kernels()
    kernel = KERNELS[number]
    found = (path for path, _ in kernel.files.find(kernel.dispatcher.targetctx))
    kept = next((path for path in found if path.parent == PACKAGED), None)
    return kept or kernel.files.save(kernel.compile(), PACKAGED)


def main() -> None:
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    target = {"CPU_NAME": portable_target(), "CPU_FEATURES": "", "DISABLE_INTEL_SVML": "1"}
    os.environ.update({f"NUMBA_{name}": value for name, value in target.items()})
    declare_kernels()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores or 1, len(KERNELS)), spawning) as pool:
        current = set(pool.map(_package, range(len(KERNELS))))
    for stale in set(next(iter(current)).parent.iterdir()) - current:
        stale.unlink()


if __name__ == "__main__":
    main()
