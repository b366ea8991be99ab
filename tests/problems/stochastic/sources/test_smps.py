import re

import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import size_limit
from cutstream_problems.stochastic.distribution import Enumerated, Normal, Uniform
from cutstream_problems.stochastic.program import Target
from cutstream_problems.stochastic.sources.smps import read_smps
from tests.support.smps import BLOCKS, CORE, EXPLICIT_TIME, INDEP, LP_CORE, SCENARIOS, TIME, table, write_smps


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    return lambda *texts, **named: read_smps(*write_smps(tmp_path, *texts, **named), warnings.append)


@pytest.mark.parametrize("stoch", [INDEP, BLOCKS, SCENARIOS], ids=["INDEP", "BLOCKS", "SCENARIOS"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        (" DISCRETE", ""),
        (" LATER", ""),
        ("LATER", "PERIOD2"),
        ("LATER", "2"),
        ("RHS", "LIMITS"),
        ("RHS", "right"),
        ("RHS ", ""),
        (" ", "\t"),
        ("\n ", "\n"),
        ("\n", "\n* remark\n\n"),
        ("20", "2.0D+1"),
    ],
)
def test_other_spellings_give_the_same_distribution(read, warnings, stoch, old, new):
    program = read(stoch.replace(old, new))
    assert table(program) == [[0.25, 20], [0.75, 30]]
    assert (*program.entries.targets, *program.entries.rows, *program.entries.bases) == (Target.RHS, 2, 10)
    assert not warnings


@pytest.mark.parametrize("core", [CORE, LP_CORE], ids=["MPS", "LP"])
@pytest.mark.parametrize(
    ("time", "first_rows"),
    [
        (TIME, 1),
        (EXPLICIT_TIME, 1),
        (TIME.replace(" NOW", "").replace(" LATER", ""), 1),
        (TIME.replace("budget", "cost"), 1),
        (TIME.replace("budget", "cost").replace("stock", "budget"), 0),
        (TIME.replace("stock", "budget"), 0),
    ],
    ids=["implicit", "explicit", "unnamed", "objective", "no first rows", "same row"],
)
def test_the_time_file_splits_the_stages(read, warnings, core, time, first_rows):
    program = read(core=core, time=time)
    assert (program.first_columns, program.first_rows, warnings) == (1, first_rows, [])


def test_fixed_fields_may_hold_spaces_in_all_three_files(read):
    def fixed(text):
        def card(match):
            fields = match[0].split()
            fields = fields if fields[0] in ("N", "L", "G", "UP", "SC") else ["", *fields]
            return " {:2} {:8}  {:8}  {:12}   {:8}  {}".format(*fields, *[""] * 5).rstrip()

        return re.sub(r"(?m)^ .*", card, text).replace("need", "ne d").replace("sell", "se l").replace("low", "l w")

    program = read(fixed(SCENARIOS), fixed(CORE), fixed(TIME))
    assert (program.core.column_names[1], program.core.row_names[2]) == ("se l", "ne d")
    assert table(program) == [[0.25, 20], [0.75, 30]]
    assert list(Enumerated(program.distribution).names()) == ["l w", "high"]


def test_a_line_may_hold_two_pairs(read):
    assert table(read("BLOCKS\n BL b 1\n sell cost -6 need 2\n RHS stock 3 need 4")) == [[1, -6, 2, 3, 4]]


def test_a_column_may_be_named_like_a_keyword(read):
    program = read("SCENARIOS\n SC a ROOT 1\n SC need 2 cost 3", CORE.replace("rush", "SC"))
    assert table(program) == [[1, 2, 3]]


def test_a_fixed_bound_is_two_entries_of_one_factor(read):
    program = read("INDEP\n FX BND rush 1 0.5\n FX BND rush 2 0.5")
    assert program.entries.targets.tolist() == [Target.LOWER, Target.UPPER]
    assert table(program) == [[0.5, 1, 1], [0.5, 2, 2]]


def test_an_infinite_right_hand_side_aims_at_the_rows_own_limit(read):
    program = read("INDEP\n RHS stock 1e30 0.5\n RHS stock 4 0.5")
    assert (program.entries.targets.tolist(), table(program)) == ([Target.ROW_UPPER], [[0.5, np.inf], [0.5, 4]])


@pytest.mark.parametrize(
    ("header", "sense", "expected"),
    [
        ("NORMAL", "MIN", (Normal, 1, 2)),
        ("NORMAL ADD", "MIN", (Normal, -4, 2)),
        ("NORMAL MULTIPLY", "MIN", (Normal, -5, 10)),
        ("NORMAL ADD", "MAX", (Normal, 4, 2)),
        ("UNIFORM", "MIN", (Uniform, 1, 4)),
        ("UNIFORM ADD", "MIN", (Uniform, -4, -1)),
        ("UNIFORM MULTIPLY", "MIN", (Uniform, -20, -5)),
        ("UNIFORM", "MAX", (Uniform, -4, -1)),
    ],
)
def test_continuous_laws_are_absolute_and_minimise(read, header, sense, expected):
    program = read(f"INDEP {header}\n sell cost 1 LATER 4", CORE.replace("ROWS", f"OBJSENSE {sense}\nROWS"))
    (factor,) = program.distribution.factors
    assert (type(factor), *list(vars(factor).values())[1:]) == expected


def test_first_stage_values_that_never_differ_go_into_the_core(read):
    first = " RHS budget 70\n buy budget 3\n UP BND buy 8\n"
    program = read(f"SCENARIOS\n SC a ROOT 0.5 NOW\n{first} RHS need 1\n SC b a 0.5 LATER\n RHS need 2")
    assert (program.core.row_upper[0], program.core.matrix[0, 0], program.core.upper[0]) == (70, 3, 8)
    assert (table(program), program.entries.rows.tolist()) == ([[0.5, 1], [0.5, 2]], [2])


def test_a_free_row_may_hold_columns_of_both_stages(read):
    program = read(core=CORE.replace(" L budget", " L budget\n N tally").replace("sell need 1", "sell need 1 tally 1"))
    assert program.first_rows == 1


def test_probabilities_count_as_written(read, warnings):
    assert table(read(INDEP.replace("0.75", "0.749999"))) == [[0.25, 20], [0.749999, 30]]
    assert not warnings
    assert table(read(INDEP.replace("0.75", "0.76"))) == [[0.25, 20], [0.76, 30]]
    assert len(warnings) == 1
    assert re.match("shop.sto, line 3: .* sum to 1.01", warnings[0])


def test_a_file_without_randomness_is_one_scenario_with_a_warning(read, warnings):
    assert table(read("")) == [[1]]
    assert "nothing is random" in warnings[0]


@pytest.mark.parametrize(
    ("stoch", "line", "cause"),
    [
        ("CHANCE\n G c need 0.9", 2, "chance"),
        ("INDEP GAMMA\n RHS need 1 2", 2, "'GAMMA' is not supported"),
        ("BLOCKS NORMAL", 2, "'NORMAL' is not supported"),
        ("INDEPENDENT", 2, "not a section"),
        ("INDEP\n RHS neat 1 1", 3, "unknown row 'neat'"),
        ("INDEP\n sel need 1 1", 3, "unknown column 'sel'. Did you mean 'sell'?"),
        ("INDEP\n UP BND sel 1 1", 3, "unknown column 'sel'"),
        ("INDEP\n FR BND sell 1 1", 3, "LO, UP or FX"),
        ("INDEP\n RHS need 1", 3, "a probability"),
        ("INDEP\n RHS need 1 0,5", 3, "not a number"),
        ("INDEP\n RHS need 1 1.5\n RHS need 2 -0.5", 4, "negative"),
        ("INDEP\n RHS need 1 0.5\n RHS need 2 0.44", 3, "sum to 0.94"),
        ("INDEP\n RHS need 1 0.96\n RHS stock 2 0.96", None, "all scenarios together sum to 0.9216"),
        ("INDEP\n RHS need 1e30 1", 3, "cannot be inf"),
        ("INDEP\n sell need 1e16 1", 3, "cannot be 1e+16"),
        ("INDEP ADD\n UP BND rush 1 1", 3, "needs a finite value"),
        ("INDEP NORMAL\n RHS need 1 -1", 3, "variance"),
        ("INDEP UNIFORM\n RHS need 2 1", 3, "upper end"),
        ("INDEP UNIFORM\n RANGES need 1 2", 3, "discrete"),
        ("INDEP\n RANGES need 1 1\n RHS need 1 1", 3, "only within one block"),
        ("INDEP\n RHS need 1 LATER 1\n RHS stock 1 LAST 1", 4, "third stage"),
        ("INDEP\n RHS budget 1 0.5\n RHS budget 2 0.5", 3, "first stage"),
        ("INDEP NORMAL\n UP BND buy 1 1", 3, "first stage"),
        ("INDEP\n sell budget 1 1", 3, "second-stage column into a first-stage row"),
        (f"{INDEP}\n{BLOCKS}", 7, "made random on line 3 already"),
        (f"{BLOCKS}\n RHS need 31", 7, "given twice"),
        ("BLOCKS\n RHS need 1", 3, "starts with BL"),
        (SCENARIOS.replace("'ROOT'", "lou"), 5, "unknown parent 'lou'"),
        (SCENARIOS.replace("high", "low"), 5, "already a scenario"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_in_the_stoch_file_is_named(read, stoch, line, cause):
    with pytest.raises(InputError) as raised:
        read(stoch)
    assert (raised.value.file, raised.value.line) == ("shop.sto", line)
    assert cause in raised.value.cause


@pytest.mark.parametrize(
    ("time", "line", "cause"),
    [
        (TIME.replace("ENDATA", " rush need LAST\nENDATA"), 5, "third stage"),
        (TIME.replace(" sell stock LATER\n", ""), None, "two stages are needed"),
        (TIME.replace("sell", "sale"), 4, "unknown column 'sale'"),
        (TIME.replace("stock", "stick"), 4, "unknown row 'stick'"),
        (TIME.replace("stock", "need"), 4, "first-stage row 'stock' holds the second-stage column 'sell'"),
        (TIME.replace("buy", "rush"), 4, "starts before the first"),
        (EXPLICIT_TIME.replace(" rush LATER\n", ""), None, "column 'rush' of the core is given no period"),
        (EXPLICIT_TIME.replace("rush LATER", "sell NOW"), 13, "on line 12 already"),
        (EXPLICIT_TIME.replace("rush LATER", "rush SOON"), 13, "unknown period 'SOON'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_in_the_time_file_is_named(read, time, line, cause):
    with pytest.raises(InputError) as raised:
        read(time=time)
    assert (raised.value.file, raised.value.line) == ("shop.tim", line)
    assert cause in raised.value.cause


def test_a_table_of_values_past_the_limit_is_refused(read):
    stoch = "SCENARIOS\n SC a ROOT 1\n" + "".join(f" {name} need 1 stock 1 \n" for name in ("buy", "sell", "rush"))
    with size_limit(4000), pytest.raises(InputError, match="101 outcomes of 6 entries"):
        read(stoch + "\n".join(f" SC {index} a 0" for index in range(100)))
