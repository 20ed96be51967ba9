import itertools

import pytest

from anytime_sbb.search import driver, portfolio


@pytest.fixture(autouse=True)
def counting_clock(monkeypatch):
    """Each reading takes half a millisecond, so that a trial's time limit is a budget of work."""
    readings = itertools.count()
    for module in (driver, portfolio):
        monkeypatch.setattr(module, "perf_counter", lambda: next(readings) / 2000)
