import json
import random
from typing import Annotated, Literal

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

from cutstream_core.errors import InputError
from cutstream_core.settings import Settings
from cutstream_problems.io.fields import FileName, Section
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs import kinds as registry
from cutstream_problems.jobs.job import Job, parse_job, parse_job_text, read_job
from cutstream_problems.jobs.spec import Spec


class Logit(Section):
    type: Literal["logit"] = "logit"
    scale: float = 1


class Nested(Section):
    type: Literal["nested"] = "nested"
    nest_scale: float = Field(1, gt=0)


class Shop(Spec):
    kind: Literal["choice", "two-stage"] = "choice"
    smps: list[FileName] | FileName | None = None
    sites: TableSource | None = None
    revenue: float | TableSource | None = None
    risk: float = Field(0, ge=0, le=1)
    power: Literal[1, 2] = 1
    levels: int | Literal["continuous"] = 2
    always: list[str] = Field(default_factory=list)
    prices: tuple[float, ...] = ()
    assortment: bool = False
    model: Annotated[Logit | Nested, Field(discriminator="type")] | None = None
    segments: list[Logit | Nested] | None = None

    def load(self, context):
        raise NotImplementedError


@pytest.fixture(autouse=True, scope="module")
def _every_kind_is_a_shop():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "spec_class", lambda kind: Shop)
        yield


def job(problem="", rest="", **keywords):
    return parse_job_text(f"problem:\n  kind: choice\n  {problem}\n{rest}", "job.yaml", **keywords)


@pytest.mark.parametrize(
    ("line", "field", "value"),
    [
        ("risk: 1e-4", "risk", 1e-4),
        ("risk: '0.5'", "risk", 0.5),
        ("risk: 0,05", "risk", 0.05),
        ("Risk: 5%", "risk", 0.05),
        ("power: 2", "power", 2),
        ("levels: 010", "levels", 10),
        ("levels: 1e3", "levels", 1000),
        ("levels: 10_000", "levels", 10_000),
        ("levels: Continuous", "levels", "continuous"),
        (
            "always: [no, 007, 1e3, 1.50, 2031-01-02, 1:30]",
            "always",
            ["no", "007", "1e3", "1.50", "2031-01-02", "1:30"],
        ),
        ("assortment: Yes", "assortment", True),
        ("prices: [1, 1.234]", "prices", (1, 1.234)),
        ("revenue: 400", "revenue", 400.0),
        ("revenue: '400'", "revenue", "400"),
        ("sites: [{name: no, x: ~}]", "sites", [{"name": "no", "x": None}]),
        ("sites: {name: [007], File: [a]}", "sites", {"name": ["007"], "File": ["a"]}),
        ("model: {type: nested, nest-scale: 2}", "model", Nested(nest_scale=2)),
        ("segments: [&a {scale: 2}, {<<: *a}]", "segments", [Logit(scale=2)] * 2),
    ],
)
def test_text_becomes_what_its_field_needs(line, field, value):
    assert getattr(job(line).problem, field) == value


@pytest.mark.parametrize(
    ("problem", "rest", "message"),
    [
        ("rsik: 1", "", "line 3, problem.rsik: unknown field 'rsik'. Did you mean 'risk'?"),
        ("risk: 2", "", "line 3, problem.risk: must be at most 1, not 2"),
        ("risk: .inf", "", "line 3, problem.risk: must be a finite number, not inf"),
        ("risk:", "", "line 3, problem.risk: must be a number, not empty"),
        ("gap: 0.1", "", "line 3, problem.gap: belongs under `settings`"),
        ("prices:\n  - 1\n  - two", "", "line 5, problem.prices[1]: must be a number, not 'two'"),
        ("levels: 10.000", "", "line 3, problem.levels: '10.000' is ambiguous"),
        ("revenue: 1,234", "", "line 3, problem.revenue: '1,234' is ambiguous"),
        ("revenue: [1]", "", "line 3, problem.revenue: row 1 must be a mapping"),
        ("sites: {file: a, shet: b}", "", "line 3, problem.sites.shet: unknown field 'shet'. Did you mean 'sheet'?"),
        ("sites: {file: a, encoding: zip}", "", "line 3, problem.sites.encoding: unknown encoding 'zip'"),
        ("sites: {a: [1], b: []}", "", "line 3, problem.sites: column 'b' has 0 values, but column 'a' has 1"),
        ("sites: [{x: 1,5}]", "", "line 3: the comma before '5' splits a number"),
        ("model: {type: nestd}", "", "line 3, problem.model: unknown choice 'nestd'. Did you mean 'nested'?"),
        ("model: {type: nested, nest_scale: 0}", "", "line 3, problem.model.nest_scale: must be above 0, not 0"),
        ("segments: [{nest_scale: 0}]", "", "line 3, problem.segments[0].nest_scale: must be above 0, not 0"),
        ("segments: [{type: nested, nest_scal: 1}]", "", "line 3, problem.segments[0].nest_scal: unknown field"),
        ("kind: hub", "", "line 3: 'kind' is given twice"),
        ("", "settings: {time-limit: 1, time_limit: 2}", "line 4, settings.time_limit: 'time_limit' is given twice"),
        ("", "settings: {workers: many}", "line 4, settings.workers: must be 'auto' or a whole number, not 'many'"),
        ("", "settings: {workers: -1}", "line 4, settings.workers: must be at least 0, not -1"),
        ("", "settings: {cuts: l3}", "line 4, settings.cuts: cannot be 'l3'. The cut selection: auto"),
        ("", "settings: {replications: 5}", "line 4, settings: replications need `samples`"),
        ("", "setings: {}", "line 4, setings: unknown field 'setings'. Did you mean 'settings'?"),
        ("", "---\nname: b", "line 5: a second document"),
        ("risk: !!python/object/apply:len [[]]", "", "line 3: the tag '!!python/object/apply:len' is not allowed"),
        ("prices: &a [*a]", "", "line 3: *a names no earlier anchor"),
        ("prices: " + "[" * 100_000, "", "line 3: lists and mappings are nested more than 32 deep"),
        ("risk: \x07", "", "line 3: holds a control character"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_one_sentence_with_file_line_and_field(problem, rest, message):
    with pytest.raises(InputError) as raised:
        job(problem, rest)
    assert str(raised.value).startswith(f"job.yaml, {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("[1]", "is not a job"),
        ("kind: hub", "belongs under `problem`"),
        ("problem: {kind: facilty}", "Did you mean 'facility'"),
        ("problem: {risk: 0}", "needs a `kind`"),
        ("problem:\n\tkind: hub", "line 2.*not tabs"),
        ('{"problem": {"kind": "choice",\n"risk": true}}', "line 2, problem.risk: must be a number"),
        ('{"problem": {},\n"problem": {}}', "line 2: 'problem' is given twice"),
        ('{"problem": {}\n"settings": {}}', "line 2: is not valid JSON"),
        ('{"problem": {"kind": "choice", "sites": [{"a": "\\ud800"}]}}', "surrogate"),
        ('{"problem": ' + "[" * 100_000, "nested more than 32 deep"),
        ('{"problem": {"kind": "choice", "sites": ' + "[" * 99 + "]" * 99 + "}}", "nested more than 32 deep"),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30)), "aliases repeat"),
        ("#" * 4_000_001, "at most 4,000,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_text_that_is_no_job_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_job_text(text)


def test_json_numbers_fill_names_and_choices():
    problem = parse_job({"problem": {"kind": "choice", "always": [7], "power": "2", "levels": 3.0}}).problem
    assert (problem.always, problem.power, problem.levels) == (["7"], 2, 3)


def test_smps_files_need_no_kind():
    assert parse_job({"problem": {"smps": ["a.cor", "a.tim", "a.sto"]}}).problem.kind == "two-stage"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_file_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "job.yaml").write_bytes("name: Zürich\r\nproblem: {kind: choice}\r\n".encode(encoding))
    assert read_job(tmp_path / "job.yaml").name == "Zürich"


def test_overrides_replace_fields_and_leave_the_document_alone():
    document = {"problem": {"kind": "choice", "risk": 0.5}, "settings": {"time-limit": 5, "seed": 3}}
    before = json.dumps(document)
    overrides = {"settings.time_limit": "1e2", "settings.workers": "2", "settings.seed": None, "problem.risk": 0.1}
    found = parse_job(document, overrides=overrides | {"problem.prices": "[1, 2]", "settings.start.no": "1"})
    assert found.settings == Settings(time_limit=100, workers=2, start={"no": 1})
    assert (found.problem.risk, found.problem.prices, json.dumps(document)) == (0.1, (1, 2), before)


def test_a_bad_override_is_not_blamed_on_the_file():
    with pytest.raises(InputError, match=r"^settings\.gap: must be a number"):
        job(rest="settings: {gap: 0}", overrides={"settings.gap": "tight"})


def test_a_document_holds_what_was_set_and_the_tags_that_tell_sections_apart():
    built = Job(Shop(kind="choice", model=Nested(), sites={"x": np.array([1, np.nan, np.inf])}))
    problem = {"kind": "choice", "model": {"type": "nested"}, "sites": {"x": [1, None, "inf"]}}
    assert built.document() == {"problem": problem}
    assert parse_job(built.document()).problem.model == Nested()


def test_a_validation_error_from_python_becomes_an_input_error():
    with pytest.raises(InputError) as raised:
        parse_job({"problem": Shop(kind="choice"), "settings": {"method": "bender"}})
    error = raised.value
    assert (error.place, error.cause.endswith("Did you mean 'benders'?")) == ("settings.method", True)


NAMES = st.text(min_size=1, max_size=5) | st.sampled_from(["no", "007", "1e3", "null", "~", "<<", "1,5"])
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(names=st.lists(NAMES, max_size=3), number=NUMBERS, start=st.dictionaries(NAMES, NUMBERS, max_size=3))
def test_a_job_survives_json_and_yaml(names, number, start):
    problem = Shop(kind="choice", always=names, revenue=number, sites=[{"name": name} for name in names])
    built = Job(problem, Settings(start=start), *names[:2])
    assert parse_job(built.document()) == built
    assert parse_job_text(json.dumps(built.document())) == built
    assert parse_job_text(yaml.safe_dump(built.document())) == built


def test_a_damaged_job_is_read_or_refused_but_never_crashes():
    clean = (
        "name: a\nproblem:\n  kind: choice\n  sites: {file: a.csv, decimal: ','}\n  revenue: [{x: 1}]\n"
        "  model: {type: nested}\n  segments:\n  - &a {scale: 2}\n  - *a\nsettings: {gap: 1e-4, start: {a: 1}}\n"
    )
    pieces = [*"[]{}:,-&*!?|>'\"#%@\\\n\t 0.é", "<<: ", "null", "[]", "{}", "1e999", "true", "\ud800", "!!set "]
    generator, read = random.Random(0), 0
    for _ in range(1500):
        text = clean
        for _ in range(generator.randint(1, 3)):
            start = generator.randrange(len(text))
            text = text[:start] + generator.choice(pieces) + text[start + generator.randint(0, 6) :]
        try:
            found = parse_job_text(text)
        except InputError:
            continue
        read += 1
        assert parse_job_text(json.dumps(found.document())) == found
    assert read > 10
