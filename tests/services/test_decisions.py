import pytest

from cutstream_core.errors import InputError
from cutstream_core.result import Result
from cutstream_services.decisions import read_decision
from cutstream_services.output import Output

DECISION = {"007": 1.0, "x[1,2]": -2.5, "-north": 0.0}


def test_pairs_may_have_commas_in_their_names():
    assert read_decision("007=yes, x[1,2] = -2.5,-north=0,") == DECISION


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.yaml", "007: true\nx[1,2]: -2.5\n-north: 0\n"),
        ("plan.json", '{"007": true, "x[1,2]": -2.5, "-north": 0}'),
        ("a=b.csv", "Name;Value\n007;1\nx[1,2];-2,5\n-north;0\n"),
    ],
)
def test_files_keep_names_as_written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_decision(str(tmp_path / name)) == DECISION


@pytest.mark.parametrize("name", ["", "result.json", "decision.csv"])
@pytest.mark.parametrize("decision", [DECISION, {}])
def test_what_a_solve_writes_is_read_back(tmp_path, name, decision):
    result = Result(status="optimal", sense="minimize", method="none", objective=0, decision=decision)
    Output.prepare(tmp_path).write(result)
    assert read_decision(str(tmp_path / name)) == decision


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ("a=1,a=2", "'a' is given twice"),
        ("a=1,5", "'5' is not of the form NAME=VALUE"),
        ("a=", "'a=' is not of the form"),
        ("a=nan", "for 'a', 'nan' is not a number"),
        (" ", "name a file"),
        ("today.csv", "no such file"),
    ],
)
def test_bad_pairs_are_refused_with_the_cause(pairs, cause):
    with pytest.raises(InputError, match=cause):
        read_decision(pairs)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("plan.yaml", "a: 1\nb: lots\n", "plan.yaml, line 2: for 'b', 'lots' is not a number"),
        ("plan.yaml", "a: [1]\n", "for 'a', a number is needed"),
        ("plan.yaml", "- a\n", "map names to values"),
        ("plan.json", '{"a": NaN}', "is not a number"),
        ("result.json", '{"status": "infeasible", "objective": null, "decision": {}}', "holds no decision"),
        ("plan.csv", "name,value\na,1\na,2\n", "row 3, column name: duplicate"),
    ],
)
def test_bad_files_are_refused_with_the_place(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_decision(str(tmp_path / name))
