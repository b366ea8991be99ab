import numpy as np
import pytest
from scipy import stats

from cutstream_core.errors import InputError
from cutstream_problems.sampling import BLOCK, SOBOL_DIMENSIONS, Sample

every_method = pytest.mark.parametrize("sampling", ["latin-hypercube", "monte-carlo", "sobol"])


@every_method
def test_draws_do_not_depend_on_how_the_scenarios_are_split(sampling):
    sample = Sample(2 * BLOCK + 100, 7, sampling)
    runs = [range(1), range(1, 1), range(1, BLOCK), range(BLOCK, BLOCK + 3), range(BLOCK + 3, sample.count)]
    pieces = np.vstack([sample.uniforms(run, 3) for run in runs])
    assert np.array_equal(pieces, sample.uniforms(range(sample.count), 3))
    assert len(np.unique(pieces, axis=0)) == sample.count


@every_method
def test_each_scenario_is_uniform_on_the_square_over_the_seeds(sampling):
    """This is what makes a sample's mean unbiased, however its draws depend on each other."""
    points = np.vstack([Sample(5, seed, sampling).uniforms(range(1), 2) for seed in range(400)])
    counts = np.histogram2d(*points.T, bins=4, range=[(0, 1)] * 2)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 0.001


@pytest.mark.parametrize("dimension", [1, 2, 6, 7])
@pytest.mark.parametrize(("sampling", "count"), [("latin-hypercube", 37), ("latin-hypercube", BLOCK), ("sobol", 64)])
def test_stratified_samples_have_one_draw_in_each_stratum(sampling, count, dimension):
    strata = np.floor(count * Sample(count, 3, sampling).uniforms(range(count), dimension))
    assert (np.arange(count) == np.sort(strata, axis=0).T).all()


@pytest.mark.parametrize("sampling", ["latin-hypercube", "sobol"])
def test_stratified_means_vary_less_than_those_of_monte_carlo(sampling):
    def spread(method):
        return np.std([np.exp(Sample(64, seed, method).uniforms(range(64), 3)).mean() for seed in range(30)])

    assert spread(sampling) < spread("monte-carlo") / 10


def test_a_latin_hypercube_in_few_dimensions_covers_the_map_evenly():
    """Independent permutations would leave the count in a quarter of the square a standard deviation of 7.9."""
    counts = [(Sample(1000, seed, "latin-hypercube").uniforms(range(1000), 2) < 0.5).all(1).sum() for seed in range(30)]
    assert np.std(counts) < 2
    assert np.mean(counts) == pytest.approx(250, abs=1)


@every_method
def test_a_problem_without_random_data_needs_no_draws(sampling):
    assert Sample(4, 2**63 - 1, sampling).uniforms(range(4), 0).shape == (4, 0)


def test_sobol_refuses_more_dimensions_than_it_has():
    with pytest.raises(InputError, match=r"settings\.sampling: Sobol points have at most"):
        Sample(2, 0, "sobol").uniforms(range(2), SOBOL_DIMENSIONS + 1)
