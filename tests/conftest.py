import os
import signal
from pathlib import Path

import pytest

# The matrices here are small, and BLAS's idle threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def instances():
    """The folder of the public instances, which are not part of the repository."""
    folder = os.environ.get("SBB_INSTANCES")
    if not folder:
        pytest.skip("SBB_INSTANCES is not set")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def kernels():
    import anytime_sbb
    from heuristics import arithmetic

    arithmetic.ON_INVALID = "raise"
    anytime_sbb.warm_up()
