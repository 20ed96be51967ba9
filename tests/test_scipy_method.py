import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

import anytime_sbb as sbb

ROWS = LinearConstraint([[1, 2], [3, 1]], ub=[6, 9])
FIRST_QUADRANT = [(0, None)] * 2


def distance(x, centre=(1.2, 1)):
    return -((x - centre) ** 2).sum()


def solve(fun=distance, x0=(3, 0), **keywords):
    keywords = {"bounds": FIRST_QUADRANT, "constraints": ROWS} | keywords
    return minimize(fun, x0, method=sbb.scipy_method, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"x0": [50, -50]},
        {"bounds": Bounds(0, np.inf), "constraints": [ROWS]},
        {"jac": "3-point", "hess": None, "tol": 1e-8},
        {"fun": lambda x, c: distance(x, c), "jac": lambda x, c: 2 * (c - x), "args": ([1.2, 1],)},
        {"fun": lambda x: (distance(x), 2 * ([1.2, 1] - x)), "jac": True},
        {"fun": lambda x: np.array([distance(x)]), "options": {"method": "extended_omega", "N": 5}},
        {"fun": sbb.Quadratic(-2 * np.eye(2), [2.4, 2], -2.44), "options": {"time_limit": 60}},
    ],
)
def test_it_leaves_the_local_trap_and_proves_the_optimum(keywords):
    result = solve(**keywords)
    assert result.success and result.fun == pytest.approx(-5.44)
    assert result.x == pytest.approx([0, 3])


def test_variables_are_free_unless_bounded():
    square = LinearConstraint(np.eye(2), -2, 2)
    assert solve(bounds=None, constraints=square).x == pytest.approx([-2, -2])
    assert solve(bounds=None, constraints=()).status == 3
    assert solve(lambda x: -(x[0] ** 2), 0.0, bounds=[(-3, 1)], constraints=()).fun == -9


def test_both_forms_of_callback_and_maxiter():
    points, values = [], []
    solve(callback=points.append)

    def stop(intermediate_result):
        values.append(intermediate_result.fun)
        raise StopIteration

    assert solve(callback=stop).stop_reason == "callback"
    assert values == [distance(points[0])] and points[-1] == pytest.approx([0, 3])
    assert solve(options={"maxiter": 2, "method": "simplicial_ms"}).nit == 2


@pytest.mark.parametrize("item", [NonlinearConstraint(sum, 0, 1), {"type": "ineq", "fun": sum}])
def test_other_constraints_are_refused(item):
    with pytest.raises(sbb.ModelError, match="LinearConstraint"):
        solve(constraints=[ROWS, item])


@pytest.mark.parametrize("name", ["maxiter", "max_iter", "K"])
def test_a_whole_float_is_a_count(name):
    assert solve(options={name: 1e1, "method": "simplicial_ms"}).nit == 10
    with pytest.raises(sbb.ModelError, match="integer"):
        solve(options={name: 2.5, "method": "simplicial_ms"})


def test_an_infinite_maxiter_is_no_limit():
    assert solve(options={"maxiter": np.inf}).success


def test_unknown_options_are_named_in_a_warning_and_the_rest_apply():
    options = {"xatol": 1e-3, "method": "simplicial_ms", "maxiter": 2, "N": 5}
    with pytest.warns(OptimizeWarning, match="options: xatol, N ") as caught:
        assert solve(options=options).nit == 2
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(sbb.ModelError, match="unknown method 'SLSQP'"):
        solve(options={"method": "SLSQP"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("disp", [True, 1, False, 0, None])
def test_disp_and_the_keywords_of_minimize_are_known(capsys, disp):
    options = {"disp": disp, "names": ["a", "b"], "A_ub": [[0, 1]], "b_ub": [2]}
    assert solve(options=options).x == pytest.approx([3, 0])
    assert bool(capsys.readouterr().err) == bool(disp)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keywords",
    [
        {"bounds": Bounds([0, 0], np.inf, keep_feasible=[False, True])},
        {"constraints": LinearConstraint(ROWS.A, ub=ROWS.ub, keep_feasible=True)},
    ],
)
def test_keep_feasible_gives_a_warning_where_a_function_is_called(keywords):
    with pytest.warns(OptimizeWarning, match="keep_feasible") as caught:
        assert solve(**keywords).fun == pytest.approx(-5.44)
    assert [warning.filename for warning in caught] == [__file__]
    assert solve(sbb.Quadratic(-np.eye(2)), **keywords).success
