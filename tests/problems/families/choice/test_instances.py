import pytest

from cutstream_core.monitor import Monitor
from cutstream_problems.families.choice.generators import GENERATORS
from cutstream_problems.jobs.kinds import KINDS, spec_class
from cutstream_services.inputs import open_job
from cutstream_services.run import load, run_job
from tests.support.commands import EXAMPLES
from tests.support.contract import check_optimum
from tests.support.solving import load_fields

CHOICE_KINDS = [kind for kind, target in KINDS.items() if ".choice." in target]


def example(kind):
    return spec_class(kind).model_json_schema()["examples"][0]


def profit(problem, point):
    decomposition = problem.decompose()
    values = problem.oracle(range(decomposition.part_count)).evaluate(point).values
    return -values.sum() - decomposition.model.objective(point)


@pytest.mark.parametrize("kind", CHOICE_KINDS)
def test_a_schema_example_solves_and_its_decision_earns_as_much_on_a_fresh_sample(kind):
    problem = load_fields(example(kind))
    result = check_optimum(problem)
    fresh = problem.resample(20_000, 1)
    assert profit(problem, problem.locate(result.decision)) == pytest.approx(result.objective)
    assert profit(fresh, fresh.locate(result.decision)) == pytest.approx(result.objective, rel=0.05)


@pytest.mark.parametrize("family", GENERATORS)
def test_a_generated_job_has_the_optimum_of_its_extensive_form(family, tmp_path):
    counts = {"location-pricing": {"opened": 2}, "market-share": {"opened": 2}, "parking": {"levels": 4}}.get(
        family, {}
    )
    job, files = open_job([GENERATORS[family](tmp_path, size=4, samples=25, **counts)], {})
    assert check_optimum(load(job, files, pytest.fail)).objective > 0


@pytest.mark.parametrize("name", ["product-line", "coffee-shelf", "parking", "charging-stations", "bakery-sites"])
def test_an_example_is_proven_without_warnings(name):
    result = run_job(*open_job([EXAMPLES / name / "job.yaml"], {"settings.workers": 0}), Monitor())
    assert (result.status, result.warnings) == ("optimal", [])
