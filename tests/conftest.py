import os
from pathlib import Path

import pytest

import anytime_sbb


@pytest.fixture(scope="session")
def instances():
    """The folder of the public instances, which are not part of the repository."""
    folder = os.environ.get("SBB_INSTANCES")
    if not folder:
        pytest.skip("SBB_INSTANCES is not set")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def kernels():
    anytime_sbb.warm_up()
