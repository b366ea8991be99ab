import json
import re

import pytest
from typer.testing import CliRunner

from cutstream.cli import build
from tests.support.smps import write_smps

CORE = """\
min
 cost: 5000 open + 0.02 make - 0.01 resell + 9 rush
st
 single: open <= 1
 link: make - 1e9 open <= 0
 need: 0.5 make + rush {resale} >= 10
bounds
 rush <= 70
binary
 open
end
"""
TIME = "TIME shop\nPERIODS\n open single NOW\n make link LATER\nENDATA\n"


@pytest.fixture
def check(tmp_path):
    def run(*flags, resale=""):
        core = CORE.format(resale=resale) if resale else CORE.format(resale="").replace("- 0.01 resell ", "")
        done = CliRunner().invoke(build(), ["check", *map(str, write_smps(tmp_path, core=core, time=TIME)), *flags])
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def test_each_range_is_printed_with_the_names_at_its_ends(check):
    lines = [re.sub(r":? {2,}", ": ", line) for line in check().splitlines()]
    assert "Costs: 0.02 ('make') to 5e+03 ('open')" in lines
    assert "Coefficients: 0.5 ('make' in 'need') to 1e+09 ('open' in 'link')" in lines
    assert "Bounds: 1 ('open') to 70 ('rush')" in lines
    assert "Right-hand sides: 1 ('single') to 30 ('need')" in lines


def test_the_json_holds_the_ranges_and_their_names(check):
    found = json.loads(check("--json"))
    assert (found["ranges"]["costs"], found["range_ends"]["costs"]) == ([0.02, 5000], ["'make'", "'open'"])


def test_a_big_m_that_the_data_tighten_is_not_mentioned(check):
    assert "big-M" not in check()


def test_a_big_m_that_cannot_be_tightened_is_named(check):
    printed = check(resale="- resell")
    assert "Warning: The big-M 1e+09 of 'open' in 'link' could not be tightened" in printed
    assert printed.endswith("The job is valid.\n")
