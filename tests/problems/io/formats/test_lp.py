import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.result import Sense
from cutstream_problems.io.formats.lp import is_lp, parse_lp

INF = np.inf


def read(constraints="c: x + y >= 1", rest="", objective="min x + y", warn=pytest.fail):
    return parse_lp(f"{objective}\nsubject to\n{constraints}\n{rest}\nend\n", "model.lp", warn)


@pytest.mark.parametrize(
    ("constraint", "coefficients", "limits"),
    [
        ("2x+3y<=4", [2, 3], (-INF, 4)),
        ("c:\n+2 x\n- 3\ny\n=> -4", [2, -3], (-4, INF)),
        ("c : x - - y + x = 1e1 \\ remark", [2, 1], (10, 10)),
        ("1.5D+01 x + 2 < 5", [15, 0], (-INF, 3)),
        ("c: -1 <= x + y + 1 <= 4", [1, 1], (-2, 3)),
        ("c: 4 >= x >= -inf", [1, 0], (-INF, 4)),
        ("c: -1e19 <= x <= 0.5", [1, 0], (-1e19, 0.5)),
        ("c: 3 <= x + y", [1, 1], (3, INF)),
        ("c: x <= 1e30", [1, 0], (-INF, INF)),
        ("c: >= -2", [0, 0], (-2, INF)),
        ("bounds:\n y <= 2", [0, 1], (-INF, 2)),
    ],
)
def test_each_form_of_constraint_is_read(constraint, coefficients, limits):
    model = read(constraint).model
    assert model.matrix.toarray().tolist() == [coefficients]
    assert (model.row_lower[0], model.row_upper[0]) == limits


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("Bounds\n x free", (-INF, INF, False)),
        ("bounds\n -infinity <= x <= 3", (-INF, 3, False)),
        ("bounds\n 2 <= x\n y <= 1", (2, INF, False)),
        ("BOUND\n x = -2", (-2, -2, False)),
        ("Generals\n y x", (0, INF, True)),
        ("bounds\n x >= 1\nBinary x", (1, 1, True)),
        ("bin\ngen\nsemi", (0, INF, False)),
    ],
)
def test_each_form_of_bound_is_read(rest, expected):
    model = read(rest=rest).model
    assert (model.lower[0], model.upper[0], model.integer[0]) == expected


def test_a_maximising_file_is_stored_negated():
    file = read(objective="\\* title *\\\nMaximize\n profit: 2 x - y + 7")
    assert (file.sense, file.model.cost.tolist(), file.model.offset) == (Sense.MAXIMIZE, [-2, 1], -7)
    assert "profit" in file.rows


def test_names_may_hold_brackets_and_resemble_keywords():
    names = ("x[a-b,1]", "y(1_2)", "inflow", "gen", "größe", "e1")
    model = read("c: " + " + ".join(names) + " >= 1", "generals\n gen", "min").model
    assert model.column_names == names
    assert model.integer.tolist() == [name == "gen" for name in names]


def test_unnamed_rows_get_names_that_are_free():
    assert read("x >= 1\n-y >= -2\nc1: x + y <= 9").model.row_names == ("c1_", "c2", "c1")


def test_a_variable_that_only_a_bound_names_is_pointed_out():
    warnings = []
    read(rest="bounds\n z <= 1", warn=warnings.append)
    assert warnings == ["model.lp, line 5: the variable 'z' is neither in the objective nor in a constraint"]


@pytest.mark.parametrize(
    ("parts", "line", "cause"),
    [
        ({"objective": "\\ no sense\n x + y"}, 2, "starts with MINIMIZE or MAXIMIZE"),
        ({"objective": "min x + [ x^2 ] / 2"}, 1, "quadratic"),
        ({"objective": "min x y"}, 1, "but found 'y'"),
        ({"constraints": "c: x = 1 -> y >= 1"}, 3, "indicator"),
        ({"constraints": "c: x >= 2 + y"}, 3, "one number"),
        ({"constraints": "c: x >= y"}, 3, "expected a number"),
        ({"constraints": "c: 1,5 x >= 2"}, 3, "but found"),
        ({"constraints": "c: 1 <= x >= 0"}, 3, "both"),
        ({"constraints": "c: 2 <= x <= 1"}, 3, "no value lies between"),
        ({"constraints": "c: x >= 1\nc: y >= 1"}, 4, "already a row"),
        ({"constraints": "c: 1e30 x >= 1"}, 3, "too large"),
        ({"rest": "semi-continuous\n x"}, 4, "semi-continuous"),
        ({"rest": "SOS\n s: S1:: x:1 y:2"}, 4, "special ordered sets"),
        ({"rest": "General Constraints\n g: x = MAX ( y )"}, 4, "general constraints"),
        ({"rest": "end\n x >= 1"}, 5, "nothing after END"),
    ],
)
def test_a_fault_is_named_with_file_and_line(parts, line, cause):
    with pytest.raises(InputError) as raised:
        read(**parts)
    assert (raised.value.file, raised.value.line) == ("model.lp", line)
    assert cause in raised.value.cause


def test_a_file_cut_short_is_refused():
    with pytest.raises(InputError, match="END is missing"):
        parse_lp("min x\nst\n c: x >= 1\n", "model.lp", pytest.fail)


def test_the_format_is_told_by_content():
    assert all(map(is_lp, ["\\ remark\nmin x", "\n MAXIMISE\n", "min x"]))
    assert not any(map(is_lp, ["NAME min\n", "* max\nROWS", "minutes", ""]))
