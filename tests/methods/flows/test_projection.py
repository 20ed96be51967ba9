import numpy as np
import pytest

from anytime_sbb.methods.flows import projection


@pytest.mark.parametrize("slow_ordering", [0, np.inf])
def test_the_factor_solves_the_laplacian_with_and_without_hubs_last(slow_ordering, monkeypatch):
    monkeypatch.setattr(projection, "_SLOW_ORDERING", slow_ordering)
    rng, size = np.random.default_rng(0), 121
    tails = np.concatenate([np.full(100, 7), np.full(100, 90), np.arange(size - 1)])
    heads = np.concatenate([np.arange(8, 108), np.arange(100) % 90, np.arange(1, size)])
    weights = rng.uniform(1, 2, len(tails))
    places, laplacian = projection.factorize(tails, heads, 1 / weights, 1.0, size - 1, size)
    lacking = rng.normal(size=size)
    price, mean, offered = np.zeros((3, 1, size, 1), np.float32)
    offered[0, places, 0] = lacking
    projection.project(laplacian, 0, 1.0, 1.0, 1.0, price, mean, offered)
    flows = weights * (price[0, places[heads], 0] - price[0, places[tails], 0])
    brought = np.bincount(heads, flows, size) - np.bincount(tails, flows, size)
    assert brought[:-1] == pytest.approx(lacking[:-1], abs=1e-3)
