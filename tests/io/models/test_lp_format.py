from math import inf

import pytest
from scipy.sparse import csr_array

import anytime_sbb as sbb


@pytest.fixture
def read(tmp_path):
    def read_lp(text):
        path = tmp_path / "model.lp"
        path.write_text(text, encoding="utf-8")
        return sbb.read(path)

    return read_lp


DIALECTS = {
    "cplex": """\\ENCODING=ISO-8859-1
Maximize
 obj: 3 x - y + [ 2 x ^2 + 6 x * y
      + 8 y ^2 ] / 2 + 5
Subject To
 c1: x + 2 y <= 4
Bounds
 0 <= x <= 7
      y Free
End""",
    "gurobi": """\\ Model m
Maximize
  3 x[0,a-b] - y[-1] + 5 + [ 2 x[0,a-b] ^2 + 6 x[0,a-b] * y[-1] + 8 y[-1] ^2 ] / 2
Subject To
 c[1]: x[0,a-b] + 2 y[-1] <= 4
Bounds
 x[0,a-b] <= 7
 -infinity <= y[-1] <= 1e+30
Generals
End""",
    "highs": """max
 obj: +3 x -1 y +5 + [ +2 x * x +6 x * y +8 y * y ]/2
st
 r0: +1 x +2 y <= +4
bounds
 x <= 7
 -inf <= y <= +inf
bin
gen
semi
end""",
    "pyomo": """\\* Source Pyomo model name=unknown *\\

max
o:
+3 x(1_2)
-1 y
+5
+ [
+2 x(1_2) ^ 2
+6 x(1_2) * y
+8 y ^ 2
] / 2

s.t.

c_u_c1_:
+1 x(1_2)
+2 y
<= 4

bounds
   0 <= x(1_2) <= 7
   -inf <= y <= +inf
end""",
    "pulp": """\\* plan *\\
Maximize
OBJ: 3 x_('a',_1) - y + 5 + [ 2 x_('a',_1)^2 + 6 y*x_('a',_1) + 8 y^2 ]/2
Subject To
_C1: x_('a',_1) + 2 y <= 4
Bounds
 x_('a',_1) <= 7
 y free
End""",
    "typed": """  MAXIMISE profit :\tx+2*x\u2212y+5-[-2x^2-3x*y-3y*x-8y^2]/2.0 \\ a comment: [
  SUBJECT   TO:
1:x+.2e1y-1=<3
BOUNDS
7>=x
y>=-INF
END  """,
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_model(read, dialect):
    problem = read(DIALECTS[dialect])
    assert problem.sense == "max"
    assert csr_array(problem.objective.Q).toarray().tolist() == [[2, 3], [3, 8]]
    assert (list(problem.objective.c), problem.objective.offset) == ([3, -1], 5)
    assert problem.matrix.toarray().tolist() == [[1, 2]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([-inf], [4])
    assert (list(problem.lower), list(problem.upper)) == ([0, -inf], [7, inf])


@pytest.mark.parametrize(
    ("row", "coefficients", "lower", "upper"),
    [
        ("x + 3 + y >= 5", [1, 1], 2, inf),
        ("-3 + x = 5", [1, 0], 8, 8),
        ("r: -1 <= x - y + 1 <= 5", [1, -1], -2, 4),
        ("5 >= 2 x >= -inf", [2, 0], -inf, 5),
        ("r: 2 <= x\n + y <= 3", [1, 1], 2, 3),
        ("x + y + x - - y < 1e20", [2, 2], -inf, inf),
        ("empty: >= -1", [0, 0], -1, inf),
        ("0 <= 5", [0, 0], -inf, 5),
    ],
)
def test_row_forms(read, row, coefficients, lower, upper):
    problem = read(f"min\n x + y\nst\n{row}\n -x + y <= 9\nend")
    assert problem.matrix.toarray().tolist() == [coefficients, [-1, 1]]
    assert (problem.row_lower[0], problem.row_upper[0]) == (lower, upper)


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ("x = -2", -2, -2),
        ("x <= -1\nx >= -3", -3, -1),
        ("x free\nx <= 4", -inf, 4),
        ("x <= 4\nx <= 4", 0, 4),
        ("-1e20 <= x <= 9e19", -inf, 9e19),
    ],
)
def test_bound_forms(read, bounds, lower, upper):
    problem = read(f"min\n x\nbounds\n{bounds}\nend")
    assert (problem.lower[0], problem.upper[0]) == (lower, upper)


def test_a_row_may_have_its_only_limit_on_the_left(read):
    problem = read("min\n x\nst\n 2 <= x + y\n x <= 9\nend")
    assert (list(problem.row_lower), list(problem.row_upper)) == ([2, -inf], [inf, 9])


def test_variables_may_be_named_like_keywords(read):
    problem = read("min\n end + bin\nst\n st: end >= 1\n bin - max <= 2\nbounds\n end <= 3\nend")
    assert list(problem.names) == ["end", "bin", "max"]
    assert problem.matrix.toarray().tolist() == [[1, 0, 0], [0, 1, -1]]
    assert list(problem.upper) == [3, inf, inf]


@pytest.mark.filterwarnings("ignore:.*has a bound")
def test_an_empty_objective_and_an_unused_variable_are_kept(read):
    problem = read("min\n obj:\nst\n x >= 1\nbounds\n spare <= 2\nend")
    assert list(problem.names) == ["x", "spare"]
    assert list(problem.objective.c) == [0, 0]


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("generals\n x\n Y", 7, "unknown variable 'Y'"),
        ("binary x 2", 5, "expected a variable, found '2'"),
        ("bounds\n x >= 2\nbinary\n x", 8, "crossed bounds on variable 'x'.*binary"),
        ("bounds\n 5 <= x <= 2\nsemi\n x", 8, "crossed bounds on variable 'x'"),
        ("x + bin <= 1\ngenerals\n bin x", 7, "'bin' could be a section or a variable"),
        ("SOS\n s1: S1:: x:1 y:2", 6, "SOS"),
        ("c: x = 1 -> y <= 2", 5, "indicator"),
        ("c: x + [ y^2 ] <= 2", 5, "quadratic constraints"),
        ("c: x * y <= 2", 5, "quadratic term"),
        ("General Constraints\n g: x = MAX ( y )", 5, "'General Constraints' is not supported"),
        ("Limits\n x <= 2", 5, "unknown section"),
        ("Bounds:\n x >= -2", 5, "remove the colon"),
        ("max\n x", 5, "second objective"),
        ("x <= NaN", 5, "'NaN' is not a number"),
        ("nan x <= 1", 5, "'nan' is not a number"),
        ("x + nan <= 1", 5, "'nan' is neither"),
        ("1e999 x <= 1", 5, "infinite"),
        ("1,5 x <= 2", 5, "'1,5' has a comma"),
        ("x <= 1 000", 5, "found '000'"),
        ("x <= 2 y\n + x <= 3", 5, "single number"),
        ("x <= y", 5, "number on the right side"),
        ("x y <= 1", 5, "found 'y'"),
        ("x/2 <= 1", 5, "'x/2' is not a valid name"),
        ("log(x + y) <= 1", 5, "not a valid name"),
        ("x\u2013y <= 1", 5, "found '\u2013'"),
        ("2 <= x\n - y <= 5", 6, "needs a label"),
        ("1 <= x >= 2", 5, "range"),
        ("3 <= x + y <= 2", 5, "no value lies between"),
        ("x >= inf", 5, "no value lies between"),
        ("bounds\n x <= -1", 6, "crossed bounds on variable 'x'.*is 0 unless"),
        ("bounds\n x <= 1\n x <= 2", 7, "conflicting upper bounds"),
        ("bounds\n x <= 1\n x free", 7, "conflicting upper bounds"),
        ("bounds\n X <= 1", 6, "unknown variable 'X'"),
        ("end\n x <= 1", 6, "nothing after 'End'"),
    ],
)
def test_a_fault_is_reported_with_its_line(read, lines, line, cause):
    with pytest.raises(sbb.ModelError, match=rf"model\.lp, line {line}: .*{cause}"):
        read(f"min\n x + y\nst\n x + y >= 1\n{lines}\nend\n")


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        ("[ x^2 ]", "must end with '] / 2'"),
        ("[ x^2 ] / 4", "must end with '] / 2'"),
        ("[ x^3 ] / 2", "a square"),
        ("[ x ] / 2", "a square"),
        ("[ x * y * z ] / 2", "found '\\*'"),
        ("2 [ x^2 ] / 2", "found '\\['"),
        ("x^2", "must stand within"),
        ("x\xb2", "found '\xb2'"),
        ("x + y >= 1", "Subject To"),
    ],
)
def test_a_malformed_objective_is_refused(read, objective, cause):
    with pytest.raises(sbb.ModelError, match=f"line 2: .*{cause}"):
        read(f"min\n {objective}\nend")


def test_the_lp_solve_format_is_refused(read):
    with pytest.raises(sbb.ModelError, match=r"line 1: .*CPLEX LP format"):
        read("max: 3x + 2y;\nc1: x + y <= 4;\n")


@pytest.mark.parametrize(
    ("lines", "domain"),
    [
        *((f"{word}\n x", (1, 0, inf)) for word in ("General", "GENERALS", "gen", "Integers")),
        *((f"{word} x", (1, 0, 1)) for word in ("Binary", "binaries", "BIN")),
        *(
            (f"bounds\n 2 <= x <= 5\n{word}\n x", (2, 2, 5))
            for word in ("Semi-Continuous", "semi continuous", "Semis", "semi")
        ),
        ("Semi-Integer\n x\nbounds\n 2 <= x <= 5", (3, 2, 5)),
        ("bounds\n x >= 2\nsemi\n x\ngeneral\n x", (3, 2, inf)),
        ("bounds\n -5 <= x <= -2\nsemi\n x", (2, -5, -2)),
        ("bounds\n x free\ngeneral\n x", (1, -inf, inf)),
        ("bounds\n -3 <= x <= 5\nbinary\n x", (1, 0, 1)),
        ("binary\n x\ngeneral\n x\nbounds\n x >= 1", (1, 1, 1)),
    ],
)
def test_discrete_sections(read, lines, domain):
    problem = read(f"min\n x + y\nst\n c: x + y >= -9\n{lines}\nend")
    domains = zip(problem.integrality, problem.lower, problem.upper, strict=True)
    assert list(domains) == [domain, (0, 0, inf)]


def test_the_keywords_of_highs_are_not_taken_for_variables(read):
    problem = read("min\n gen + semi + x\nst\n c: gen + x >= 1\nbin\ngen\n x\nsemi\nend")
    assert list(problem.integrality) == [0, 0, 1]


def test_a_variable_with_nothing_but_a_bound_draws_a_warning(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("Max\n steel\nBounds\n steal <= 4\n coal <= 2\nst\n steel - coal <= 9\nEnd")
    with pytest.warns(UserWarning, match="line 4: the variable 'steal' has a bound") as caught:
        assert list(sbb.read(path).names) == ["steel", "steal", "coal"]
    assert len(caught) == 1
