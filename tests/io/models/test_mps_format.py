import re
from math import inf

import pytest
from scipy.sparse import csr_array

import anytime_sbb as sbb

MODEL = """NAME
ROWS
 N cost
 L limit
COLUMNS
 x cost 1 limit 2
 y cost 3 limit 4
RHS
 rhs limit 10
ENDATA
"""


@pytest.fixture
def read(tmp_path):
    def read_mps(text):
        path = tmp_path / "model.mps"
        path.write_text(text, encoding="utf-8")
        return sbb.read(path)

    return read_mps


def ending_with(lines):
    return MODEL.replace("ENDATA", f"{lines}\nENDATA")


def test_fixed_format_allows_spaces_in_names_and_blank_set_names(read):
    problem = read("""NAME          MY MODEL
ROWS
 N  THE COST
 G  ROW 1
COLUMNS
    X 1       THE COST           1.5   ROW 1               2.
    X 2       ROW 1           1.0D+1
RHS
              ROW 1                4   THE COST            -7
BOUNDS
 UP           X 1                  3
 MI           X 2
QUADOBJ
    X 1       X 1                 -2
ENDATA""")
    assert list(problem.names) == ["X 1", "X 2"]
    assert (list(problem.objective.c), problem.objective.offset) == ([1.5, 0], 7)
    assert csr_array(problem.objective.Q).toarray().tolist() == [[-2, 0], [0, 0]]
    assert problem.matrix.toarray().tolist() == [[2, 10]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([4], [inf])
    assert (list(problem.lower), list(problem.upper)) == ([0, -inf], [3, inf])


def test_a_fault_in_a_fixed_file_is_not_blamed_on_its_names(read):
    with pytest.raises(sbb.ModelError, match="line 4: unknown row 'ROW 2'"):
        read("ROWS\n N  ROW 1\nCOLUMNS\n    X 1       ROW 2     1\nENDATA")


@pytest.mark.parametrize(
    "text",
    [
        MODEL.lower(),
        MODEL.replace(" ", "\t"),
        MODEL.replace("\n ", "\n"),
        MODEL.replace("\n", "  \n\n  * a comment\n  "),
        MODEL.replace("\n", " $ a comment\n  "),
        MODEL.replace("rhs ", ""),
        MODEL.replace("rhs ", "RHS "),
        MODEL.replace(" y cost 3 limit 4", " y cost 3 $ a comment\n y limit 4"),
        MODEL.replace(" L", " N spare\n L").replace("RHS", " y spare 9\nRHS\n rhs spare 9"),
        MODEL.replace("ROWS", "OBJNAME\n cost\nROWS\n N spare"),
    ],
)
def test_layout_and_extra_free_rows_do_not_change_the_model(read, text):
    problem = read(text)
    assert (list(problem.objective.c), problem.objective.offset) == ([1, 3], 0)
    assert problem.matrix.toarray().tolist() == [[2, 4]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([-inf], [10])


@pytest.mark.parametrize(
    ("header", "sense"),
    [
        ("NAME", "min"),
        ("NAME\nOBJSENSE\n    MAX", "max"),
        ("NAME\nOBJSENSE\nMAX", "max"),
        ("objsense maximize", "max"),
        ("*SENSE:Maximize\nOBJSENSE MIN", "min"),
    ],
)
def test_objective_sense(read, header, sense):
    problem = read(MODEL.replace("NAME", header))
    assert (problem.sense, list(problem.objective.c)) == (sense, [1, 3])


@pytest.mark.parametrize(
    ("kind", "width", "lower", "upper"),
    [("L", -3, 7, 10), ("G", -3, 10, 13), ("E", 3, 10, 13), ("E", -3, 7, 10), ("G", 1e30, 10, inf)],
)
def test_ranges(read, kind, width, lower, upper):
    problem = read(ending_with(f"RANGES\n r limit {width}").replace(" L ", f" {kind} "))
    assert (problem.row_lower[0], problem.row_upper[0]) == (lower, upper)


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        (" UP b x 4", 0, 4),
        (" UP x -1\n LO x -2", -2, -1),
        (" FX b x 2", 2, 2),
        (" FR b x", -inf, inf),
        (" FR x 0", -inf, inf),
        (" MI x", -inf, inf),
        (" MI b x 0\n UP b x -1", -inf, -1),
        (" LO b x 1\n PL b x", 1, inf),
        (" LO b x -1e20\n UP b x Infinity", -inf, inf),
    ],
)
def test_bounds(read, bounds, lower, upper):
    problem = read(ending_with(f"BOUNDS\n{bounds}"))
    assert (problem.lower[0], problem.upper[0]) == (lower, upper)


@pytest.mark.parametrize(
    "section",
    ["QUADOBJ\n x y 1", "QUADOBJ\n y x 1", "QSECTION cost\n x y 1", "QMATRIX\n x y 1\n y x 1"],
)
def test_quadratic_sections_give_the_same_hessian(read, section):
    problem = read(ending_with(f"{section}\n x x -4"))
    assert csr_array(problem.objective.Q).toarray().tolist() == [[-4, 1], [1, 0]]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("3 limit", "3\n m 'MARKER' 'INTORG'\n y limit", 9, "'y' is both within and outside"),
        ("cost 3", "cost NaN", 7, "'NaN' is not a number"),
        ("cost 3", "cost 1_0", 7, "'1_0' is not a number"),
        ("cost 3", "cost 3,5", 7, "'3,5' has a comma"),
        ("cost 3", "cost 1e30", 7, "infinite"),
        ("cost 3", "cost", 7, "found 4 fields"),
        ("cost 3", "price 3", 7, "unknown row 'price'"),
        ("cost 3", "limit 3", 7, "duplicate entry for column 'y' in row 'limit'"),
        ("L limit", "X limit", 4, "unknown row type"),
        ("L limit", "L cost", 4, "declared twice"),
        ("limit 10", "limit -1e30", 9, "no value lies between"),
        ("NAME", "OBJSENSE UP", 1, "MIN or MAX"),
        ("NAME", "OBJSENSE", 2, "MIN or MAX"),
    ],
)
def test_a_changed_line_is_reported(read, old, new, line, cause):
    with pytest.raises(sbb.ModelError, match=rf"model\.mps, line {line}: .*{cause}"):
        read(MODEL.replace(old, new))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("BOUNDS\n BV b y\n LO b y 2", "crossed bounds on variable 'y'.*binary"),
        ("BOUNDS\n UI y -3", "crossed bounds on variable 'y'"),
        ("BOUNDS\n SC b y", "SC needs the upper bound"),
        ("BOUNDS\n LO b y 2\n SC b y 0", "crossed bounds on variable 'y'"),
        ("BOUNDS\n UP b y 7\n SC b y 5", "conflicting upper bounds"),
        ("BOUNDS\n XX b y 3", "unknown bound type"),
        ("BOUNDS\n UP b y", "found 3 fields"),
        ("BOUNDS\n UP b y -3", "crossed bounds"),
        ("BOUNDS\n UP b y 3\n FR b y", "conflicting upper bounds"),
        (" rhs limit 11", "conflicting RHS entries"),
        (" other cost 1", "second RHS set"),
        ("RANGES\n r cost 1", "cannot have a range"),
        ("SOS\n S1 s", "SOS"),
        ("INDICATORS\n IF limit x 1", "indicator"),
        ("QCMATRIX cost", "an L, G or E row"),
        ("QCMATRIX limit\n x y 1", "not symmetric"),
        ("QSECTION limit", "quadratic constraints"),
        ("QUADOBJ\n x y 1\n y x 1", "one triangle"),
        ("QMATRIX\n x y 1", "not symmetric"),
        ("LIMITS", "unknown section"),
        ("ENDATA\nQMATRIX", "nothing after ENDATA"),
    ],
)
def test_an_added_line_is_reported(read, lines, cause):
    last_line = 10 + lines.count("\n")
    with pytest.raises(sbb.ModelError, match=rf"model\.mps, line {last_line}: .*{cause}"):
        read(ending_with(lines))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bound", ["UP b z 3", "UP z 3"])
def test_a_column_may_first_appear_in_the_bounds_or_the_quadratic_terms(read, bound):
    problem = read(ending_with(f"BOUNDS\n {bound}\nQUADOBJ\n z z -2\n x w 1"))
    assert list(problem.names) == ["x", "y", "z", "w"]
    assert list(problem.upper) == [inf, inf, 3, inf] and list(problem.objective.c) == [1, 3, 0, 0]
    assert (problem.objective.Q[2, 2], problem.objective.Q[3, 0]) == (-2, 1)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("BOUNDS\n UP b X 3", "line 11: unknown column 'X'; the model has 'x'"),
        ("QUADOBJ\n x Y 3", "line 11: unknown column 'Y'; the model has 'y'"),
        ("BOUNDS\n UP b z 3\nQUADOBJ\n Z Z -1", "line 13: unknown column 'Z'"),
    ],
)
def test_a_misspelt_column_is_refused(read, lines, message):
    with pytest.raises(sbb.ModelError, match=message):
        read(ending_with(lines))


@pytest.mark.parametrize(
    ("lines", "named", "upper"),
    [
        (" UP b z 3", "'z' has", [3]),
        (" BV b z\n FR b w\n UI b v 7", r"'z' \(and 2 more\)", [1, inf, 7]),
        (" UP b zz 3\nQUADOBJ\n z z -1", "'zz' has", [3, inf]),
    ],
)
def test_a_column_with_nothing_but_a_bound_is_added_with_a_warning(read, lines, named, upper):
    with pytest.warns(UserWarning, match=f"line 11: the variable {named}.*spelling") as caught:
        problem = read(ending_with(f"BOUNDS\n{lines}"))
    assert len(caught) == 1 and caught[0].filename == __file__
    assert list(problem.upper) == [inf, inf, *upper]


WITH_COMMENTS = """NAME          PRICES    $ of May
ROWS          $ two
 N  IN $      $ dollars
 L  $CAP      $at most
              $ a line of its own
COLUMNS
    X 1       IN $      1              $CAP      2              $ both
    $Y        $CAP      4              $ 5 each
    IDLE      $ unused
RHS
    $SET      $CAP      10             $ tons
    RHS       $ no more
RANGES
    R         $CAP      3              $ tons
BOUNDS
 UP $B        $Y        7              $ CAP 8
 FR $B        X 1       $ any
QUADOBJ
    X 1       $Y        -1             $ X 1 9
ENDATA"""


@pytest.mark.parametrize("fixed", [True, False])
def test_a_dollar_opens_a_comment_unless_it_opens_a_name(read, fixed):
    text = WITH_COMMENTS
    if not fixed:
        text = re.sub(r"(?<=\S) +", " ", text.replace("IN $", "IN$").replace("X 1", "X1"))
    problem = read(text)
    assert list(problem.names) == ["X 1" if fixed else "X1", "$Y", "IDLE"]
    assert list(problem.objective.c) == [1, 0, 0] and problem.objective.Q.sum() == -2
    assert problem.matrix.toarray().tolist() == [[2, 4, 0]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([7], [10])
    assert (list(problem.lower), list(problem.upper)) == ([-inf, 0, 0], [inf, 7, inf])


@pytest.mark.parametrize(
    ("is_marked", "lines", "domain"),
    [
        (True, "", (1, 0, 1)),
        (True, "LO b x 0", (1, 0, inf)),
        (True, "PL b x", (1, 0, inf)),
        (True, "MI b x", (1, -inf, inf)),
        (True, "UP b x 5", (1, 0, 5)),
        (True, "LO b x 2\n SC b x 5", (3, 2, 5)),
        (False, "BV b x", (1, 0, 1)),
        (False, "BV x 1", (1, 0, 1)),
        (False, "UP b x 5\n BV b x", (1, 0, 1)),
        (False, "BV b x\n FX b x 1", (1, 1, 1)),
        (False, "LI b x -2", (1, -2, inf)),
        (False, "UI x 5", (1, 0, 5)),
        (False, "SC b x 5", (2, 0, 5)),
        (False, "SC b x 1e30\n LO b x 2", (2, 2, inf)),
        (False, "LO b x -3\n SC b x 0", (2, -3, 0)),
        (False, "LO b x 2\n SI b x 5", (3, 2, 5)),
    ],
)
def test_markers_and_discrete_bounds(read, is_marked, lines, domain):
    text = ending_with(f"BOUNDS\n {lines}")
    if is_marked:
        text = text.replace(" x cost", " m 'MARKER' 'INTORG'\n x cost")
        text = text.replace(" y cost", " m 'MARKER' 'INTEND'\n y cost")
    problem = read(text)
    domains = zip(problem.integrality, problem.lower, problem.upper, strict=True)
    assert list(domains) == [domain, (0, 0, inf)]


def test_markers_in_fixed_format(read):
    problem = read("""ROWS
 N  THE COST
COLUMNS
    MARK 1    'MARKER'                 'INTORG'
    X 1       THE COST  1
    IDLE      $ no entries
    MARK 2    'MARKER'                 'INTEND'
    X 2       THE COST  1
    X 3       THE COST  1
BOUNDS
 BV           X 3
ENDATA""")
    assert (list(problem.integrality), list(problem.upper)) == ([1, 1, 0, 1], [1, 1, inf, 1])
