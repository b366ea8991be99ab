import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_problems.families.logit.generators import segment_pricing
from cutstream_problems.families.logit.spec import LogitSpec
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job
from tests.support.nonlinear import check_against_grid, market_grid, market_values, random_market
from tests.support.solving import load_fields, solve_fields

(EXAMPLE,) = LogitSpec.model_json_schema()["examples"]


def two_products():
    """Each product sells cheaply to a crowd or dearly to a few, so there are several local optima."""
    segments = {"crowd": (900, 2.0, 8.0, 7.0), "middle": (220, 1.2, 11.0, 12.0), "few": (140, 0.6, 13.0, 12.0)}
    utilities = [{"option": "none", "coefficient": 0}]
    for name, (_, sensitivity, *appeals) in segments.items():
        for product, appeal in zip("AB", appeals, strict=True):
            utilities.append({"segment": name, "option": product, "coefficient": appeal})
            utilities.append({"segment": name, "option": product, "decision": product, "coefficient": -sensitivity})
    return {
        "kind": "logit",
        "sense": "maximize",
        "decisions": [{"name": product, "min": 0, "max": 25} for product in "AB"],
        "segments": [{"name": name, "size": values[0]} for name, values in segments.items()],
        "utilities": utilities,
        "objective": [{"option": product, "decision": product, "coefficient": 1} for product in "AB"],
    }


@pytest.mark.slow
def test_pricing_with_several_local_optima_matches_a_dense_grid():
    from scipy.ndimage import maximum_filter

    fields = two_products()
    grid = market_grid(fields, 1001)
    assert (grid == maximum_filter(grid, 41))[1:-1, 1:-1].sum() >= 3
    result = solve_fields(fields, gap=1e-4)
    check_against_grid(result, grid)
    assert result.objective == pytest.approx(grid.max(), rel=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_never_passes_a_grid_point_and_the_objective_is_exact(seed):
    fields = random_market(seed)
    result = solve_fields(fields)
    check_against_grid(result, market_grid(fields, 200))
    if result.decision:
        assert result.objective == pytest.approx(market_values(fields, result.decision), rel=1e-10)
        assert seed % 2 == 0 or result.decision["y"].is_integer()


def test_derivatives_match_differences():
    problem, point, step = load_fields(random_market(4)), np.array([0.3, 1.2]), 1e-6
    response = problem.respond(point)
    for column, shift in enumerate(step * np.eye(2)):
        up, down = problem.respond(point + shift), problem.respond(point - shift)
        assert response.gradient[column] == pytest.approx((up.objective - down.objective) / (2 * step), rel=1e-6)
        assert response.jacobian[:, column] == pytest.approx((up.activities - down.activities) / (2 * step), rel=1e-6)


def buyers(**limits):
    terms = [{"constraint": "buyers", "option": "buy", "coefficient": 1}]
    return {**EXAMPLE, "constraints": [{"name": "buyers", **limits}], "constraint_terms": terms}


def test_an_equality_on_shares_is_met():
    result = solve_fields(buyers(min=400, max=400))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(400 * result.decision["price"], rel=1e-8)
    assert result.full_tables["constraints"].columns["value"] == pytest.approx([400])


def test_more_buyers_than_any_price_wins_is_infeasible():
    result = solve_fields(buyers(min=899))
    assert (result.status, result.objective, result.decision) == ("infeasible", None, {})


@pytest.mark.parametrize("threshold", [1e-9, 0.3])
def test_the_threshold_moves_neither_answer_nor_bound(threshold):
    fields = {**two_products(), "threshold": threshold}
    result = solve_fields(fields, gap=1e-2)
    check_against_grid(result, market_grid(fields, 300))
    shares = result.full_tables["choices"].columns["share"]
    assert result.summary["inactive_options"] == (shares < threshold).sum()


@pytest.mark.parametrize(
    "change",
    [
        {"decisions": [{"name": "price", "min": 7, "max": 7}]},
        {"decisions": [{"name": "price", "min": 0, "max": 400}]},
        {"decisions": [{"name": "price", "min": 0.5, "max": 30.5, "integer": "yes"}]},
        {"objective": [{"coefficient": 0}]},
        {"utilities": [{"option": "buy", "coefficient": 1}]},
        {"segments": [{"name": "students", "size": 0}, {"name": "firms", "size": 1e9}]},
    ],
)
def test_degenerate_markets_are_solved(change):
    fields = EXAMPLE | change
    result = solve_fields(fields)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(market_values(fields, result.decision))


def test_utilities_too_large_for_an_exponential_are_solved():
    utilities = [{**row, "coefficient": 500 * row["coefficient"]} for row in EXAMPLE["utilities"]]
    result = solve_fields({**EXAMPLE, "utilities": utilities}, gap=1e-4)
    assert result.status == "optimal"
    assert 0.99 * 4 * 900 < result.objective < 4 * 900


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decisions": [{"name": "price", "min": 3, "max": 2}]}, "row 1, column min: exceeds `max`"),
        ({"decisions": [{"name": "price", "min": 0.2, "max": 0.8, "integer": True}]}, "no whole number"),
        ({"decisions": [{"name": "price", "min": 0, "max": 1e9}]}, "utility can pass"),
        ({"objective": [{"option": "buy", "decision": "prize", "coefficient": 1}]}, "Did you mean 'price'"),
        ({"objective": [{"segment": "firms", "coefficient": 1}]}, "needs an `option`"),
        ({"utilities": [{"segment": "firms", "option": "buy", "coefficient": 1}]}, "gives this segment an option"),
        (buyers(), "needs a `min` or a `max`"),
        ({"constraints": [{"name": "buyers", "min": 1}]}, "together"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load_fields(EXAMPLE | change)


def test_a_generated_job_is_solved(tmp_path):
    job, files = open_job([segment_pricing(tmp_path)], {"settings.workers": 0})
    result = run_job(job, files, Monitor())
    assert result.status == "optimal"
    assert [picture.layers[0].table for picture in result.pictures] == ["choices"]
