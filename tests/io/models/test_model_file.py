import gzip
import random
import re
import tracemalloc

import highspy
import numpy as np
import pytest
from catalogue import long
from numpy.testing import assert_allclose
from scipy import sparse

import anytime_sbb as sbb

SAMPLES = {
    "lp": """Maximize
 obj: 3 x - y + 1.5 + [ 2 x ^2 + 2 x * y + 4 y ^2 ] / 2
Subject To
 a: x + 2 y <= 4
 b: -1 <= x - y <= 2.5
Bounds
 x <= 7
 y free
End""",
    "mps": """NAME
OBJSENSE
    MAX
ROWS
 N  obj
 L  a
 G  b
COLUMNS
    x         obj       3              a         1
    x         b         1
    y         obj       -1             a         2
    y         b         -1
RHS
    rhs       obj       -1.5           a         4
    rhs       b         -1
RANGES
    rng       b         3.5
BOUNDS
 UP bnd       x         7
 FR bnd       y
QUADOBJ
    x         x         2
    x         y         1
    y         y         4
ENDATA""",
}


def new_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def assert_read_as_highs_reads(path):
    highs = new_highs()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, hessian, problem = model.lp_, model.hessian_, sbb.read(path)
    assert list(problem.names) == lp.col_names_
    assert (problem.sense == "max") == (lp.sense_ == highspy.ObjSense.kMaximize)
    assert problem.integrality.tolist() == (list(map(int, lp.integrality_)) or [0] * problem.n)
    for ours, theirs in [
        (problem.objective.c, lp.col_cost_),
        (problem.objective.offset, lp.offset_),
        (problem.lower, lp.col_lower_),
        (problem.upper, lp.col_upper_),
        (problem.row_lower, lp.row_lower_),
        (problem.row_upper, lp.row_upper_),
        (problem.matrix.toarray(), dense(lp.a_matrix_, lp.num_row_, lp.num_col_)),
    ]:
        assert_allclose(ours, theirs, rtol=1e-14, err_msg=path.name)
    triangle = dense(hessian, problem.n, problem.n) if hessian.dim_ else np.zeros((problem.n,) * 2)
    ours = sparse.csr_array(problem.objective.Q).toarray()
    assert_allclose(ours, triangle + np.tril(triangle, -1).T, rtol=1e-14, err_msg=path.name)


def dense(matrix, height, width):
    data = (matrix.value_, matrix.index_, matrix.start_)
    return sparse.csc_array(data, shape=(height, width)).toarray()


def random_model(rng, m=6, n=8):
    highs = new_highs()

    def limits():
        low, high = np.sort(rng.normal(size=2))
        choices = [(low, high), (low, low), (low, np.inf), (-np.inf, high), (-np.inf, np.inf)]
        return choices[rng.integers(5)]

    for _ in range(n):
        highs.addCol(rng.normal() * 10.0 ** rng.integers(-6, 7), *limits(), 0, [], [])
    for _ in range(m):
        highs.addRow(*limits(), 3, rng.choice(n, 3, replace=False), rng.normal(size=3))
    Q = sparse.csc_array(np.tril(rng.normal(size=(n, n))))
    highs.passHessian(n, Q.nnz, highspy.HessianFormat.kTriangular, Q.indptr, Q.indices, Q.data)
    highs.changeObjectiveOffset(rng.normal())
    for j in range(n):
        highs.changeColIntegrality(j, highspy.HighsVarType(rng.choice([0, 0, 1, 2, 3])))
    if rng.integers(2):
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return highs


@pytest.mark.parametrize("extension", SAMPLES)
def test_random_models_are_read_as_highs_reads_them(tmp_path, extension):
    rng = np.random.default_rng(0)
    path = tmp_path / f"model.{extension}"
    for _ in range(15):
        random_model(rng).writeModel(str(path))
        assert_read_as_highs_reads(path)


def test_public_files_are_read_as_highs_reads_them_or_refused(instances):
    paths = sorted((instances / "files").glob("*/*"))
    assert paths
    for path in paths:
        if path.stem == "qcqp":
            with pytest.raises(sbb.ModelError, match="quadratic constraints"):
                sbb.read(path)
        else:
            assert_read_as_highs_reads(path)


@pytest.mark.parametrize("name", ["a.lp", "a.mps", "A.LP.GZ", "a.b.Mps.gz"])
def test_both_formats_give_the_same_model(tmp_path, name):
    data = SAMPLES["lp" if "lp" in name.lower() else "mps"].encode("utf-16")
    (tmp_path / name).write_bytes(gzip.compress(data) if "gz" in name.lower() else data)
    problem = sbb.read(str(tmp_path / name))
    assert (problem.sense, list(problem.names)) == ("max", ["x", "y"])
    assert sparse.csr_array(problem.objective.Q).toarray().tolist() == [[2, 1], [1, 4]]
    assert (list(problem.objective.c), problem.objective.offset) == ([3, -1], 1.5)
    assert problem.matrix.toarray().tolist() == [[1, 2], [1, -1]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([-np.inf, -1], [4, 2.5])
    assert (list(problem.lower), list(problem.upper)) == ([0, -np.inf], [7, np.inf])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", SAMPLES["lp"], "unknown extension"),
        ("a.lp", "", "empty"),
        ("a.mps", " \r\n", "empty"),
        ("a.lp", "min\nend", "no variables"),
        ("a.lp", SAMPLES["lp"].removesuffix("End"), "truncated"),
        ("a.mps", SAMPLES["mps"].removesuffix("ENDATA"), "truncated"),
    ],
)
def test_a_file_without_a_whole_model_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(sbb.ModelError, match=f"{name}.*{cause}"):
        sbb.read(tmp_path / name)


def test_a_missing_file_raises_the_usual_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        sbb.read(tmp_path / "missing.lp")


@pytest.mark.parametrize("extension", SAMPLES)
def test_a_file_cut_anywhere_is_refused(tmp_path, extension):
    path = tmp_path / f"model.{extension}"
    for length in range(len(SAMPLES[extension])):
        path.write_text(SAMPLES[extension][:length])
        with pytest.raises(sbb.ModelError):
            sbb.read(path)


def test_a_wide_model_stays_sparse(tmp_path):
    n = 30_000
    objective = " + ".join(f"x{j}" for j in range(n))
    (tmp_path / "wide.lp").write_text(f"min\n{objective} - [ x0^2 ]/2\nst\n x1 + x2 >= 1\nend")
    problem = sbb.read(tmp_path / "wide.lp")
    assert (problem.n, problem.matrix.nnz, problem.objective.Q.nnz) == (n, 2, 1)


def mutate(text, rng):
    pieces = re.findall(r"\s+|\S+", text)
    extras = [*"\n\\:*[]^/.,-+=<$'\0\xe9", "", "nan", "inf", "-1e30", "1e999", "'MARKER'", "bin"]
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        pieces[place : place + rng.randint(0, 2)] = [rng.choice(rng.choice([pieces, extras]))]
    return "".join(pieces)


@pytest.mark.parametrize("extension", SAMPLES)
@pytest.mark.filterwarnings("ignore:.*has a bound")
@pytest.mark.parametrize("count", [200, long(1000)])
def test_a_mutated_file_gives_a_sound_model_or_a_model_error(tmp_path, extension, count):
    rng = random.Random(0)
    path = tmp_path / f"model.{extension}"
    for _ in range(count):
        path.write_text(mutate(SAMPLES[extension], rng), encoding="utf-8")
        try:
            problem = sbb.read(path)
        except sbb.ModelError as error:
            assert path.name in str(error)
        else:
            assert np.isfinite([*problem.objective.c, *problem.matrix.data]).all()
            assert (problem.lower <= problem.upper).all()
            assert (problem.row_lower <= problem.row_upper).all()


OPENINGS = {"lp": "min\n x\nst\n", "mps": "ROWS\n N cost\nCOLUMNS\n"}
ENDINGS = {"lp": "\nEnd\n", "mps": "\nENDATA\n"}


@pytest.mark.parametrize("extension", SAMPLES)
@pytest.mark.parametrize("junk", ["12 ", "]", "a:", "\t1", "12 34\n"])
@pytest.mark.parametrize("length", [2 * 10**6, long(10**7)])
def test_a_huge_malformed_file_is_refused_in_little_memory(tmp_path, extension, junk, length):
    path = tmp_path / f"model.{extension}"
    size = path.write_text(OPENINGS[extension] + junk * (length // len(junk)) + ENDINGS[extension])
    tracemalloc.start()
    try:
        with pytest.raises(sbb.ModelError, match="line 4: "):
            sbb.read(path)
        assert tracemalloc.get_traced_memory()[1] < 5 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("extension", "line"), [("lp", "x >= {}\n"), ("mps", " x{} cost 1\n")])
def test_a_large_truncated_file_is_refused_for_that_or_for_an_early_fault(
    tmp_path, extension, line
):
    path, lines = tmp_path / f"model.{extension}", "".join(map(line.format, range(40_000)))
    path.write_text(OPENINGS[extension] + lines)
    with pytest.raises(sbb.ModelError, match=r"line 40003: .*does not end with.*truncated"):
        sbb.read(path)
    path.write_text(OPENINGS[extension] + "? ?\n" + lines)
    with pytest.raises(sbb.ModelError, match="line 4: expected"):
        sbb.read(path)


@pytest.mark.parametrize(("extension", "comment"), [("lp", "\\"), ("mps", "*")])
@pytest.mark.parametrize("tail", ["\n{} short\n", "\n{}" + " long" * 10**5, " " * 10**6], ids=len)
def test_long_comments_and_blanks_do_not_hide_the_end(tmp_path, extension, comment, tail):
    path = tmp_path / f"model.{extension}"
    path.write_text(f"{comment} ...\n" * 50_000 + SAMPLES[extension] + tail.format(comment))
    assert list(sbb.read(path).objective.c) == [3, -1]


def test_a_whole_section_may_stand_on_one_line(tmp_path):
    rows = " ".join(f"r{i} : x + {i} y >= -1" for i in range(1, 15_001))
    (tmp_path / "model.lp").write_text(f"min x\nst {rows}\nend")
    assert sbb.read(tmp_path / "model.lp").matrix.toarray()[:, 1].tolist() == list(range(1, 15_001))
