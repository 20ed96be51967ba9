import numpy as np
from oracle import (
    assert_promise,
    random_case,
)

import anytime_sbb as sbb
from anytime_sbb.methods.semidefinite.admm import SemidefiniteBound
from anytime_sbb.methods.start import Start


def test_the_semidefinite_bound_is_true_after_every_step_and_mostly_tight():
    tight = 0
    for seed in range(40):
        problem, optimum, size = random_case(seed, "quadratic", most_variables=6)
        solver = sbb.Solver(problem, "iterated_search")
        solver.run(max_iter=0)
        search = SemidefiniteBound(Start(solver._driver.run))
        with np.errstate(all="ignore"):
            search.start()
            for _ in range(12):
                search.step()
                assert_promise(problem, result := solver._driver.snapshot(), optimum, size)
        tight += abs(result.bound - optimum) <= 1e-3 * size
    assert tight >= 30
