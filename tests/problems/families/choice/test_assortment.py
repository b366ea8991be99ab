import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from cutstream_core.errors import InputError
from cutstream_problems.families.choice.spec.tastes import Coefficient
from tests.support.solving import load_fields, solve_fields

UTILITIES = np.array([0.8, 0.3, -0.4])
PRODUCTS = {
    "name": ["a", "b", "c"],
    "reward": [1, 3, 4],
    "utility": UTILITIES,
    "nest": ["n", "n", None],
    "sweet": [1, 2, 0],
}
SHOP = {"kind": "assortment", "products": PRODUCTS}
SAMPLES = 100_000


def shares(**fields):
    """Return the sampled shares of a, b, c and nothing, with everything offered."""
    problem = load_fields(SHOP | fields, samples=SAMPLES)
    return problem.oracle(range(problem.decompose().part_count)).sales(np.ones(3))[0]


def close_to(expected):
    return pytest.approx(expected, abs=0.005)


def logit(utilities):
    weights = np.exp([*utilities, 0])
    return weights / weights.sum()


def test_logit_shares_match_the_closed_form():
    assert shares(model="logit", scale=2) == close_to(logit(UTILITIES / 2))


@pytest.mark.parametrize("dissimilarity", [0.05, 0.5, 1])
def test_nested_logit_shares_match_the_closed_form(dissimilarity):
    within = np.exp(UTILITIES[:2] / dissimilarity)
    nest, *others = logit([dissimilarity * np.log(within.sum()), UTILITIES[2]])
    expected = [*(nest * within / within.sum()), *others]
    assert shares(model="nested-logit", nests={"n": dissimilarity}) == close_to(expected)


def test_random_coefficients_give_the_integral_of_logit_shares():
    def integrand(taste):
        return logit(UTILITIES + taste * np.array(PRODUCTS["sweet"])) * stats.norm.pdf(taste, -0.5, 2)

    expected = integrate.quad_vec(integrand, -20, 20)[0]
    assert shares(model="mixed-logit", coefficients={"sweet": {"mean": -0.5, "sd": 2}}) == close_to(expected)


def test_latent_classes_mix_their_logit_shares_and_keep_the_products_own_utilities():
    segments = {"segment": ["x", "x", "y"], "weight": [0.7, 0.7, 0.3], "product": list("abc"), "utility": [2, -1, 3]}
    expected = 0.7 * logit([2, -1, UTILITIES[2]]) + 0.3 * logit([*UTILITIES[:2], 3])
    assert shares(model="mixed-logit", segments=segments) == close_to(expected)


def test_exponomial_shares_match_the_closed_form():
    ideals = np.sort([*UTILITIES, 0])
    ahead = np.array([np.exp(-(ideals[rank:] - ideals[rank]).sum()) / (4 - rank) for rank in range(4)])
    ascending = [ahead[rank] - sum(ahead[below] / (3 - below) for below in range(rank)) for rank in range(4)]
    assert shares(model="exponomial") == close_to(np.array(ascending)[[3, 2, 0, 1]])


def test_probit_noise_has_the_stated_covariance():
    covariance = {"name": ["c", "a"], "a": [-1, 4], "c": [2, -1]}
    market = load_fields(SHOP | {"model": "probit", "covariance": covariance}, samples=SAMPLES).customers
    utilities = market.population.traits(market.everyone)
    assert utilities.mean(axis=0) == close_to([*UTILITIES, 0])
    expected = np.array([[4, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 2, 0], [0, 0, 0, 1]])
    assert np.cov(utilities.T) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "uniform"])
def test_coefficients_have_their_stated_moments(distribution):
    draws = Coefficient(mean=-2, sd=1.5, distribution=distribution).draw((np.arange(SAMPLES) + 0.5) / SAMPLES)
    assert [draws.mean(), draws.std()] == close_to([-2, 1.5])


@pytest.mark.parametrize("sampling", ["latin-hypercube", "monte-carlo", "sobol"])
def test_a_large_sample_finds_the_best_logit_assortment(sampling):
    def revenue(offered):
        return logit(UTILITIES[offered])[:-1] @ np.array(PRODUCTS["reward"])[offered]

    best = max(revenue(list(pair)) for pair in itertools.combinations(range(3), 2))
    result = solve_fields(SHOP | {"max_offered": 2}, samples=20_000, sampling=sampling)
    assert result.decision == {"a": 0, "b": 1, "c": 1}
    assert result.objective == pytest.approx(best, rel=0.02)


def test_a_sample_depends_on_its_seed_and_not_on_its_shards():
    problem, point = load_fields(SHOP, samples=10_000, seed=4), np.array([1.0, 0, 1])
    count = problem.decompose().part_count
    whole = problem.oracle(range(count)).evaluate(point).values
    pieces = [problem.resample(10_000, 4).oracle(parts) for parts in (range(777), range(777, count))]
    assert (np.concatenate([oracle.evaluate(point).values for oracle in pieces]) == whole).all()
    assert problem.resample(10_000, 5).oracle(range(count)).evaluate(point).values.sum() != whole.sum()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"model": "nested-logit"}, "need each other"),
        ({"model": "nested-logit", "nests": {"m": 0.5}}, "unknown nest 'n'"),
        ({"model": "nested-logit", "nests": {"n": 0.5, "m": 0.5}}, "no product is in the nest 'm'"),
        ({"model": "mixed-logit"}, "needs `coefficients` or `segments`"),
        ({"coefficients": {"sour": {"sd": 1}}}, "has no column 'sour'"),
        ({"covariance": {"name": ["a"], "a": [1]}}, "only for the model probit"),
        ({"model": "probit", "covariance": {"name": ["a", "b"], "a": [1, 2], "b": [2, 1]}}, "negative eigenvalue"),
        ({"model": "probit", "covariance": {"name": ["a", "b"], "a": [1, 0], "b": [0.5, 1]}}, "mirror image"),
        ({"model": "probit", "covariance": {"name": ["a"], "a": [1], "b": [0]}}, "column b: has no row"),
        ({"products": PRODUCTS | {"utility": [1, None, 2]}}, "row 2, column utility: a value is missing"),
    ],
)
def test_bad_input_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        load_fields(SHOP | fields)
