import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import anytime_sbb as sbb
from anytime_sbb import costs


def answers(seed):
    """A tableau, and a MILP in a helper process."""
    quadratic = sbb.solve(sbb.generators.kuno_shiguro_2007(20, 60, 10, 1.0, seed), max_iter=50)
    fees = sbb.Separable([costs.FixedCharge(1 + (seed + j) % 4, j / 5) for j in range(6)])
    chords = sbb.minimize(fees, [[-1] * 6], [-7], bounds=(0, 3), method="piecewise")
    return quadratic.fun, quadratic.bound, quadratic.npivots, chords.fun, chords.success


def test_threads_get_the_answers_of_a_single_one():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, range(6), timeout=120)) == list(map(answers, range(6)))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.sweep)])
def test_processes_get_the_answers_of_their_parent(start):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {start}")
    expected = list(map(answers, range(3)))
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert list(pool.map(answers, range(3), timeout=120)) == expected
