"""The maximum of 5 x + 0.25 y, in the forms that PuLP's versions give it."""

import pytest

import anytime_sbb as sbb

pytestmark = pytest.mark.filterwarnings("error")

COMMENT, SECTION = "*SENSE:Maximize", "OBJSENSE\n MAX"
BY_3 = "5.000000000000e+00", "2.500000000000e-01", "1.000000000000e+00"
BY_4 = "5.000000000000e0", "2.500000000000e-1", "1.000000000000e0"
NEGATED = "-" + BY_4[0], "-" + BY_4[1], BY_4[2]


@pytest.fixture
def read(tmp_path):
    def read_mps(head, numbers, more=""):
        x, y, one = numbers
        columns = f" x OBJ {x}\n x c {one}\n y OBJ {y}\n y c {one}\n"
        text = f"{head}\nNAME p\nROWS\n N OBJ\n L c\nCOLUMNS\n{columns}RHS\n RHS c {one}\n{more}"
        (tmp_path / "p.mps").write_text(text + "ENDATA\n")
        return sbb.read(tmp_path / "p.mps")

    return read_mps


@pytest.mark.parametrize(
    ("head", "numbers", "sense"),
    [
        (COMMENT, BY_3, "max"),
        (SECTION, BY_3, "max"),
        (SECTION, BY_4, "max"),
        ("*SENSE:Minimize", BY_4, "min"),
        (f"{COMMENT}\n{SECTION}", BY_3, "max"),
        (f"{COMMENT}\nOBJSENSE MIN", BY_4, "min"),
    ],
)
def test_costs_that_stand_as_they_are(read, head, numbers, sense):
    problem = read(head, numbers)
    assert (problem.sense, list(problem.objective.c)) == (sense, [5, 0.25])


def test_negated_costs_give_the_maximum_of_the_model(read):
    with pytest.warns(UserWarning, match="line 1: .*turned back.*with_objsense=True"):
        result = sbb.solve(read(COMMENT, NEGATED))
    assert result.fun == pytest.approx(5) and list(result.x) == [1, 0]


def test_any_number_shows_the_version(read):
    with pytest.warns(UserWarning, match="turned back"):
        problem = read(COMMENT, ("-1.000000000000e-10", "-2.000000000000e-11", BY_4[1]))
    assert list(problem.objective.c) == [1e-10, 2e-11]


@pytest.mark.parametrize(
    ("head", "numbers", "cause"),
    [(COMMENT, (5, 0.25, 1), "no number shows"), (f"{COMMENT}\n{SECTION}", BY_4, "MAX counts")],
)
def test_a_file_that_pulp_did_not_write_so_is_taken_at_its_word(read, head, numbers, cause):
    with pytest.warns(UserWarning, match=cause):
        problem = read(head, numbers)
    assert (problem.sense, list(problem.objective.c)) == ("max", [5, 0.25])


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (f"BOUNDS\n UP BND x {BY_3[0]}\n", "numbers of both"),
        (" RHS OBJ 7\n", "sign is unclear"),
        ("QUADOBJ\n x x 2\n", "sign is unclear"),
    ],
)
def test_an_ambiguous_file_is_refused(read, more, cause):
    with pytest.raises(sbb.ModelError, match=f"line 1: .*{cause}.*OBJSENSE MAX"):
        read(COMMENT, NEGATED, more)
