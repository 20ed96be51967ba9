from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from catalogue import hard_problem

import anytime_sbb as sbb
from anytime_sbb.cli import main

pytest.importorskip("matplotlib")

ROWS = [[1, 3], [3, 1], [1, 1], [-2, -1], [-1, -3], [-1, 1]], [12, 12.5, 5.6, -2, -2.2, 3]
HEPTAGON = sbb.Problem(sbb.Quadratic([[2, 0.5], [0.5, 2]], [-5.4, -5.1]), *ROWS, sense="max")


def area(patch):
    x, y = patch.get_xy().T
    return abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2


def test_convergence_ends_at_each_result_and_keeps_its_label_as_text(tmp_path):
    results = {
        r"$\bad$": sbb.simplicial_bb(hard_problem()),
        "_ms": sbb.simplicial_ms(hard_problem()),
    }
    ax = sbb.plot.convergence(results)
    ends = [line.get_ydata()[-1] for line in ax.lines]
    assert ends == [number for result in results.values() for number in (result.fun, result.bound)]
    assert next(text.get_text() for text in ax.get_legend().get_texts()) == r"$\bad$"
    ax.figure.savefig(tmp_path / "both.png")


def test_convergence_takes_a_result_without_a_point(tmp_path):
    ax = sbb.plot.convergence(sbb.minimize(sbb.Quadratic([[-1]]), [[1]], [-1]))
    assert np.isnan(ax.lines[0].get_ydata()).all()
    ax.figure.savefig(tmp_path / "empty.png")


def test_one_bisection_is_drawn_as_two_halves_of_the_first_simplex():
    first, one, other, _feasible = map(area, sbb.plot.subdivision(HEPTAGON, max_iter=1).patches)
    assert one == pytest.approx(first / 2) and other == pytest.approx(first / 2)


@pytest.mark.parametrize("method", ["auto", "omega", "extended_omega", "rectangular", "conical"])
def test_the_optimum_lies_in_a_region_that_is_drawn(method):
    ax = sbb.plot.subdivision(HEPTAGON, method)
    (star,) = ax.lines[-1].get_xydata()
    assert star == pytest.approx(sbb.solve(HEPTAGON).x)
    assert any(ax.patches[0].get_path().contains_point(star, radius=r) for r in (1e-6, -1e-6))


def test_every_picture_has_a_legend_and_labelled_axes_and_shows_all_its_nodes():
    G = nx.DiGraph([(0, 1, {"weight": 1}), (2, 0, {"weight": 1})])
    nx.set_node_attributes(G, {0: 8, 1: 1, 2: -9}, "demand")
    places = {0: (0, 0), 1: (100, 5), 2: (50, 60)}
    network = sbb.plot.flow(G, sbb.network.min_concave_cost_flow(G), places)
    for ax in (network, sbb.plot.subdivision(HEPTAGON), sbb.plot.convergence(sbb.solve(HEPTAGON))):
        assert ax.get_xlabel() and ax.get_ylabel() and len(ax.get_legend().get_texts()) > 2
    network.figure.draw_without_rendering()
    assert network.get_xlim()[0] < -5 and network.get_xlim()[1] > 105
    assert network.get_legend().get_lines()[0].get_linewidth() == 7


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(sbb.ModelError, match="two variables"):
        sbb.plot.subdivision(hard_problem())
    with pytest.raises(sbb.ModelError, match="divided nothing"):
        sbb.plot.subdivision(HEPTAGON, "simplicial_ms")


def test_the_command_writes_a_picture(tmp_path, capsys):
    command = ["solve", str(Path(__file__).parents[2] / "examples" / "plants.lp"), "--plot"]
    assert main([*command, str(tmp_path / "run.png")]) == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, str(tmp_path / "no" / "run.png")]) == 2


def run_of(*records):
    """A result with these values and bounds, a second apart."""
    history = [
        SimpleNamespace(time=time, fun=fun, bound=bound)
        for time, (fun, bound) in enumerate(records, 1)
    ]
    return SimpleNamespace(**vars(history[-1]), history=history)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("other", "span", "name", "marks"),
    [
        ([(11, -4e6), (11, -3e6)], (8, 12), "other\nbound {:.3g}", 3),
        ([(11, -4e6), (10, 9)], (8, 12), "other", 1),
        ([(5e7, 7), (10, 9)], (7, 12), "other", 1),
        ([(11, -40), (11, -30)], (-30, 12), "other", 1),
        ([(11, 5), (11, 6)], (5, 12), "other", 0),
    ],
)
def test_what_is_far_off_is_marked_and_sets_no_scale(sign, other, span, name, marks):
    runs = {"tight": [(12, 8), (10, 9), (10, 10)], "other": other}
    ax = sbb.plot.convergence({key: run_of(*sign * np.array(run)) for key, run in runs.items()})
    low, high = sorted(sign * np.array(span))
    assert ax.get_ylim() == pytest.approx((low - 0.08 * (high - low), high + 0.08 * (high - low)))
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts[:2] == ["tight", name.format(sign * other[-1][1])]
    assert sum(len(marked.get_offsets()) for marked in ax.collections) == marks
    assert ("off the scale" in texts) == (marks > 0)


def test_an_optimum_of_zero_keeps_its_bounds_in_view():
    runs = {"a": run_of((0, -5), (0, -1), (0, 0)), "b": run_of((1e-13, -4), (1e-13, -4))}
    assert sbb.plot.convergence(runs).get_ylim()[0] < -5
