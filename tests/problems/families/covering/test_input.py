import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cutstream_core.errors import InputError
from cutstream_problems.families.covering.reading import ScenarioReader
from cutstream_problems.families.covering.spec import CoveringSpec
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.tables import read_table
from tests.support.solving import load_fields, solve_fields

JOB = CoveringSpec.model_json_schema()["examples"][0]
FLAGS = [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
SAMPLED = {"scenarios": None, "distribution": "circular"}
ELEMENTS = ["Hill", "Town", "Shore"]


def test_the_schemas_example_is_solved():
    result = solve_fields(JOB)
    assert result.decision == {"North": 1}
    assert [table.rows for table in result.tables] == [[["North", 3, 2, 2]], [["Shore", pytest.approx(0.05)]]]


@pytest.mark.parametrize(
    "text",
    [
        "Shore,Hill,Town\n0,1,1\n0,0,1\n1,0,0\n",
        "e1,e2,e3\n1,1,0\n0,1,0\n0,0,1\n",
        "Scenario,Hill,Town,Shore\nMon,yes,yes,no\nTue,no,yes,no\nWed,no,no,yes\n",
        "scenario,element\nMon,Hill\nTue,Town\nMon,Town\nWed,Shore\nMon,Hill\n",
        "scenario,element,demand\nMon,Hill,1\nMon,Shore,0\nTue,Town,1\nMon,Town,1\nWed,Shore,1\n",
    ],
)
def test_every_layout_of_scenarios_reads_alike(text, tmp_path):
    (tmp_path / "days.csv").write_text(text)
    demand = load_fields({**JOB, "scenarios": "days.csv"}, tmp_path).scenarios.demand
    assert (demand.flags().tolist(), demand.weights) == (FLAGS, None)


def test_parquet_is_read(tmp_path):
    pq.write_table(pa.table(dict(zip(ELEMENTS, np.array(FLAGS, dtype=bool), strict=True))), tmp_path / "days.parquet")
    assert load_fields({**JOB, "scenarios": "days.parquet"}, tmp_path).scenarios.demand.flags().tolist() == FLAGS


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_batches_of_any_length_join_up(layout):
    random = np.random.default_rng(0)
    flags, weights = random.random((3, 300)) < 0.4, random.dirichlet(np.ones(300))
    columns = {**dict(zip(ELEMENTS, flags, strict=True)), "probability": weights}
    if layout == "long":
        elements, scenarios = np.nonzero(np.vstack([np.ones(300), flags]))
        names = np.array(["", *ELEMENTS])
        columns = {"scenario": scenarios, "element": names[elements], "probability": weights[scenarios]}
    table = pa.table(columns)
    batches = (read_table(table.slice(start, 70), LocalFiles(None), "x") for start in range(0, len(table), 70))
    demand = ScenarioReader(ELEMENTS, False, pytest.fail).read(batches)
    assert (demand.flags() == flags).all()
    assert demand.weights == pytest.approx(weights)


def test_an_orlib_file_names_its_sets_and_elements_by_number(tmp_path):
    (tmp_path / "sets.txt").write_text("3 2\n3 4\n1 1\n2 1 2\n1 2\n")
    fields = {"kind": "covering", "sets": "sets.txt", "risk": 0}
    assert solve_fields({**fields, "scenarios": [{"scenario": 1, "element": 3}]}, tmp_path).decision == {"2": 1}
    assert solve_fields({**fields, "scenarios": [{"0": 1, "1": 0, "2": 0}]}, tmp_path).decision == {"1": 1}
    named = {"elements": {"name": ELEMENTS}, "scenarios": [{"scenario": 1, "element": "Shore"}]}
    assert solve_fields({**fields, **named}, tmp_path).decision == {"2": 1}


def test_blocks_by_name_need_not_be_consecutive():
    problem = load_fields({**JOB, "elements": {"name": ELEMENTS, "block": ["rural", "urban", "rural"]}})
    assert [block.tolist() for block in problem.scenarios.blocks] == [[0, 2], [1]]


def test_a_start_may_hold_sets_that_preprocessing_drops():
    sets = [*JOB["sets"], {"name": "Gilded", "cost": 50}]
    covers = {"set": [*JOB["covers"]["set"], "Gilded", "Gilded"], "element": [*JOB["covers"]["element"], *ELEMENTS[:2]]}
    result = solve_fields({**JOB, "sets": sets, "covers": covers}, start={"Gilded": 1})
    assert (result.objective, result.warnings) == (3, [])


@pytest.mark.parametrize(
    ("start", "message"), [({"Nort": 1}, "not one of the sets. Did you mean 'North'"), ({"North": 0.5}, "be 0 or 1")]
)
def test_a_wrong_start_is_refused(start, message):
    with pytest.raises(InputError, match=message):
        solve_fields(JOB, start=start)


def wide(**columns):
    return {"scenarios": {**dict(zip(ELEMENTS, FLAGS, strict=True)), **columns}}


@pytest.mark.parametrize(
    ("fields", "settings", "message"),
    [
        (wide(weight=[2, 1, 1]), {}, "adds up to 4, so it was divided"),
        ({"scenarios": {"scenario": [1, 4], "element": ["Hill", "Town"]}}, {}, "from 1 to 4, but only 2"),
        ({"scenarios": [{"scenario": 1, "element": "Hill", "value": 0}]}, {}, "column 'value' is not used"),
        ({"scenarios": [{"scenario": 1, "element": None}]}, {}, "No scenario demands any element"),
        (SAMPLED, {}, "10,000 scenarios were drawn"),
        (SAMPLED, {"samples": 1000, "sampling": "sobol"}, "no Sobol sampling"),
    ],
)
def test_what_was_assumed_is_said(fields, settings, message):
    assert message in solve_fields({**JOB, **fields}, evaluation_samples=100, **settings).warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"risk": 1.5}, "problem.risk: must be at most 1"),
        ({"risk": []}, "problem.risk: must be of length 1"),
        ({"distribution": "star"}, "either `scenarios` or `distribution`"),
        ({"scenarios": None}, "either `scenarios` or `distribution`"),
        ({"parameter_seed": 3}, "need a `distribution`"),
        ({"layout": "rail"}, "is for an OR-Library file"),
        ({**SAMPLED, "shared_rate": 0.1}, "needs the star distribution"),
        ({**SAMPLED, "parameter_range": [0.5, 2]}, "probabilities are at most 1"),
        ({**SAMPLED, "elements": {"name": ELEMENTS, "rate": [1, 1, 1]}}, "column rate: .* takes a probability"),
        ({"covers": None}, "problem.covers: is missing"),
        ({"sets": {"name": ["North", "South"], "cost": [1, -1]}}, "row 2, column cost: must not be negative"),
        ({"covers": [{"set": "Nord", "element": "Hill"}]}, "row 1, column set: unknown set 'Nord'"),
        ({"elements": {"name": ["Hill", "Town"]}}, "row 4, column element: unknown element 'Shore'"),
        ({"elements": {"name": ELEMENTS, "block": [1, 1, 2]}, "block_size": 2}, "block_size must be left out"),
        (wide(Hill=[0, 2, 0]), "row 2, column Hill: must be yes or no"),
        (wide(Hill=[0, None, 0]), "row 2, column Hill: a value is missing"),
        (wide(probabilty=[1, 0, 0]), "column probabilty: .* Did you mean 'probability'"),
        (wide(probability=[0.5, 0.2, 0.1]), "adds up to 0.8, not 1"),
        (wide(weight=[0, 0, 0]), "adds up to 0"),
        (wide(weight=[1, -1, 1]), "row 2, column weight: must not be negative"),
        (wide(weight=[1, 1, 1], probability=[1, 0, 0]), "both a probability and a weight"),
        ({"scenarios": [{"Hill": 1, "Town": 1, "Shoer": 1}]}, "column Shoer: .* Did you mean 'Shore'"),
        ({"scenarios": [{"Hill": 1, "Town": 1}]}, "no column for the element 'Shore'"),
        ({"scenarios": [{"e1": 1}]}, "1 columns of demand, but there are 3 elements"),
        ({"scenarios": [{"scenario": 1, "element": "Hil"}]}, "unknown element 'Hil'"),
        ({"scenarios": {"scenario": [1, 1], "element": ELEMENTS[:2], "weight": [1, 2]}}, "row 2, column weight: diff"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(fields, message):
    with pytest.raises(InputError, match=message):
        load_fields({**JOB, **fields})
