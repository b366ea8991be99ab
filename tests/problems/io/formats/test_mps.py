"""The MPS reader and writer, checked against HiGHS."""

import re
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_problems.io.formats.mps import read_model
from cutstream_problems.io.formats.mps_writer import write_mps

INF = np.inf
MODEL = """\
NAME demo
ROWS
 N cost
 L cap
 G need
 E flow
COLUMNS
 x cost 1 cap 2
 y cost 3 need 4
 y flow 5
RHS
 RHS cap 10 need 20
 RHS flow 30
BOUNDS
 UP BND x 6
ENDATA
"""


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    def read(text):
        (tmp_path / "model.mps").write_text(text)
        return read_model(tmp_path / "model.mps", warnings.append)

    return read


def highs_with(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def read_by_highs(path):
    lp = highs_with(path).getLp()
    sense = Sense.MAXIMIZE if lp.sense_ == highspy.ObjSense.kMaximize else Sense.MINIMIZE
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    integer = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_) == 1
    model = LinearModel(
        *(sense.sign * np.array(lp.col_cost_), np.array(lp.col_lower_), np.array(lp.col_upper_), integer),
        sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr(),
        *(np.array(lp.row_lower_), np.array(lp.row_upper_), sense.sign * lp.offset_, lp.col_names_, lp.row_names_),
    )
    return model, sense


def assert_same_numbers(model, expected):
    for field in ("cost", "lower", "upper", "integer", "row_lower", "row_upper", "offset"):
        np.testing.assert_allclose(getattr(model, field), getattr(expected, field), rtol=1e-15, err_msg=field)
    assert (model.matrix != expected.matrix).nnz == 0


def test_every_public_core_reads_as_in_highs(shared, tmp_path):
    cores = sorted((shared / "data/smps").rglob("*.cor"))
    assert len(cores) > 20
    for core in cores:
        copy = tmp_path / ("core.lp" if core.parent.name == "farmer_LP" else "core.mps")
        # HiGHS cannot read a set's name on the line that opens the section.
        copy.write_bytes(re.sub(rb"(?m)^RHS +RIGHT", b"RHS", core.read_bytes()))
        (expected, sense), read = read_by_highs(copy), read_model(core, lambda _: None)
        assert_same_numbers(read.model, expected)
        assert read.sense is sense
        assert [*read.model.column_names, *read.model.row_names] == [*expected.column_names, *expected.row_names]


@pytest.mark.parametrize(
    "text",
    [
        MODEL.replace(" ", "\t"),
        MODEL.replace("\n ", "\n"),
        MODEL.replace("\n", "  \n\n* note\n"),
        "    " + MODEL.replace("\n", "\n    "),
        MODEL.lower(),
        MODEL.replace("NAME demo\n", ""),
        MODEL.replace(" RHS ", " ").replace(" BND", ""),
        MODEL.replace("cap 10", "cap 1.0D+01").replace("need 20", "need 2+1"),
        MODEL.replace("flow 5", "flow 5 $ a remark"),
        MODEL.replace(" cap 2", "").replace("flow 5", "flow 5\n x cap 2"),
        MODEL.replace("BOUNDS", "QUADOBJ\nBOUNDS").rstrip(),
    ],
    ids=str.split("tabs unindented comments indented lower untitled unnamed fortran remark scattered empty"),
)
def test_other_spellings_give_the_same_model(read, warnings, text):
    assert_same_numbers(read(text).model, read(MODEL).model)
    assert not warnings


def test_fixed_fields_may_hold_spaces(read):
    text = """\
NAME          two words
ROWS
 N  my cost
 L  cap 1
COLUMNS
    M 1       'MARKER'                 'INTORG'
    x 1       my cost            1.0   cap 1              2.0
    M 2       'MARKER'                 'INTEND'
RHS
              cap 1             10.0
BOUNDS
 UP set 1     x 1                6.0
ENDATA
"""
    model = read(text).model
    assert (model.column_names, model.row_names) == (("x 1",), ("cap 1",))
    assert [*model.cost, *model.matrix.data, *model.row_upper, *model.upper, *model.integer] == [1, 2, 10, 6, True]
    with pytest.raises(InputError, match="line 12: unknown column 'x 2'"):
        read(text.replace("set 1     x 1", "set 1     x 2"))


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ("LO B x -2", (-2, INF, False)),
        ("FX B x 3", (3, 3, False)),
        ("FR B x", (-INF, INF, False)),
        ("FR x", (-INF, INF, False)),
        ("MI B x", (-INF, INF, False)),
        ("MI B x 0\n UP B x 4", (-INF, 4, False)),
        ("PL B x", (0, INF, False)),
        ("BV B x", (0, 1, True)),
        ("BV x 1", (0, 1, True)),
        ("LI B x 2", (2, INF, True)),
        ("UI B x 7", (0, 7, True)),
        ("UP B x 1e30\n LO B x -Inf", (-INF, INF, False)),
        ("UP B x -1\n LO B x -5", (-5, -1, False)),
    ],
)
def test_each_bound_type_sets_its_bounds(read, warnings, cards, expected):
    model = read(MODEL.replace("UP BND x 6", cards)).model
    assert (model.lower[0], model.upper[0], model.integer[0]) == expected
    assert not warnings


@pytest.mark.parametrize(("width", "flow"), [(2, [30, 32]), (-2, [28, 30]), (0, [30, 30])])
def test_ranges_widen_each_kind_of_row(read, width, flow):
    model = read(MODEL.replace("BOUNDS", f"RANGES\n R cap -3 need -4\n R flow {width}\nBOUNDS")).model
    assert np.column_stack([model.row_lower, model.row_upper]).tolist() == [[7, 10], [20, 24], flow]


@pytest.mark.parametrize("start", ["NAME\nOBJSENSE\n  MAX", "OBJSENSE maximize", "OBJSENSE\nMAX", "*SENSE:Maximize"])
def test_a_maximising_file_is_stored_negated(read, start):
    file = read(MODEL.replace("NAME demo", start).replace("flow 30", "flow 30 cost -7"))
    assert (file.sense, file.model.cost.tolist(), file.model.offset) == (Sense.MAXIMIZE, [-1, -3], -7)


def test_objname_picks_the_objective_among_free_rows(read):
    model = read(MODEL.replace("ROWS", "OBJNAME\n cap\nROWS").replace("L cap", "N cap")).model
    assert (model.cost.tolist(), model.offset, model.row_names[0]) == ([2, 0], -10, "cost")
    assert (model.row_lower[0], model.row_upper[0]) == (-INF, INF)


@pytest.mark.parametrize(
    ("old", "new", "warning", "holds"),
    [
        ("x 6", "x -6", "negative upper bound", lambda model: model.lower[0] == -INF),
        ("x 6", "x 6\n UP BND x 7", "line 16: a bound of 'x' is given twice", lambda model: model.upper[0] == 7),
        ("RHS flow", "OTHER flow", "line 13: only the first RHS set", lambda model: model.row_upper[2] == 0),
        ("flow 30", "flow 30 cap 10", "same entry twice", lambda model: model.row_upper[0] == 10),
        ("G need", "N need", "line 5: the N row 'need'", lambda model: model.row_lower[1] == -INF),
        (" y flow 5", " M 'MARKER' 'INTORG'\n y flow 5\n M 'MARKER' 'INTEND'", "binary", lambda model: model.binary[1]),
        ("ENDATA", "ENDATA\nthanks", "after ENDATA", lambda model: model.column_count == 2),
    ],
)
def test_a_convention_that_may_surprise_is_applied_with_a_warning(read, warnings, old, new, warning, holds):
    assert holds(read(MODEL.replace(old, new)).model)
    assert len(warnings) == 1
    assert warning in warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("ENDATA\n", "", 15, "ENDATA is missing"),
        ("ENDATA\n", "ENDATA\nQUADOBJ\n x x 1\n", 17, "follows ENDATA"),
        ("ENDATA", "QUADOBJ\n x x 1\nENDATA", 16, "quadratic"),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", 16, "special ordered sets"),
        ("ENDATA", "INDICATORS\n IF cap x 1\nENDATA", 16, "indicator"),
        ("BOUNDS", "BOUNS", 14, "'BOUNS' is neither a known section"),
        ("ROWS", "OBJSENSE UP\nROWS", 2, "MIN or MAX"),
        ("UP BND", "SC BND", 15, "semi-continuous"),
        ("UP BND", "XX BND", 15, "bound's type"),
        ("BND x", "BND z", 15, "unknown column 'z'"),
        ("UP BND x 6", "LO BND x 1e30", 15, "infinite bound"),
        ("G need", "G cap", 5, "already a row named 'cap'"),
        ("flow 5", "flou 5", 10, "unknown row 'flou'. Did you mean 'flow'?"),
        ("flow 5", "need 5", 10, "column 'y' has a second entry in row 'need'"),
        ("flow 5", "flow", 10, "pairs of row and value"),
        ("flow 5", "flow 5,5", 10, "'5,5' is not a number"),
        ("flow 5", "flow nan", 10, "not a number"),
        ("flow 5", "flow 1e30", 10, "too large"),
        ("flow 30", "cap 30", 13, "second, different entry"),
        ("flow 30", "flow 1e30", 13, "infinite right-hand side"),
        ("BOUNDS", "RANGES\n R cost 1\nBOUNDS", 15, "cannot have a range"),
    ],
)
def test_a_fault_is_named_with_file_and_line(read, old, new, line, cause):
    with pytest.raises(InputError) as raised:
        read(MODEL.replace(old, new))
    assert (raised.value.file, raised.value.line) == ("model.mps", line)
    assert cause in raised.value.cause


def random_model(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(0, 8), rng.integers(1, 8)

    def limits(count):
        ends = np.sort(rng.choice([-2.5, -1, 0, 0.1, 1, 3e7], (2, count)), axis=0)
        return np.where(rng.random((2, count)) < 0.35, [[-INF], [INF]], ends)

    matrix = sparse.csr_array(rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.4))
    cost = rng.normal(size=columns) * (rng.random(columns) < 0.6)
    return LinearModel(cost, *limits(columns), rng.random(columns) < 0.4, matrix, *limits(rows), rng.normal())


@pytest.mark.parametrize("sense", Sense)
def test_written_models_read_back_here_and_in_highs(tmp_path, sense):
    awkward = ["a b", "a_b", "", "C2", "R1", "OBJ", "RHS", "rows", "BND", "'MARKER'", "*x", "$", "MAX", "é", "1", "N"]
    for seed in range(60):
        model, rng = random_model(seed), np.random.default_rng(seed)
        columns, rows = (rng.choice(awkward, rng.integers(count + 1)).tolist() for count in model.matrix.shape[::-1])
        write_mps(replace(model, column_names=columns, row_names=rows), tmp_path / "out.mps", sense)
        ours = read_model(tmp_path / "out.mps", pytest.fail)
        for read, read_sense in ((ours.model, ours.sense), read_by_highs(tmp_path / "out.mps")):
            assert_same_numbers(read, model)
            assert read_sense is sense


def test_the_writer_changes_only_names_that_need_it(tmp_path):
    model = replace(random_model(0), column_names=["a b", "a_b", "C4"])
    write_mps(model, tmp_path / "out.mps.gz", Sense.MINIMIZE)
    assert read_model(tmp_path / "out.mps.gz", pytest.fail).model.column_names == ("a_b_1", "a_b", "C4", "C4_4", "C5")


def test_an_unwritable_path_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_mps(random_model(0), tmp_path / "absent" / "out.mps", Sense.MINIMIZE)


def test_lp_files_that_highs_writes_read_as_in_highs(tmp_path):
    for seed in range(40):
        write_mps(random_model(seed), tmp_path / "in.mps", list(Sense)[seed % 2])
        highs_with(tmp_path / "in.mps").writeModel(str(tmp_path / "out.lp"))
        (expected, sense), ours = read_by_highs(tmp_path / "out.lp"), read_model(tmp_path / "out.lp", lambda _: None)
        assert (list(ours.model.column_names), ours.sense) == (expected.column_names, sense)
        assert_same_numbers(ours.model, expected)
