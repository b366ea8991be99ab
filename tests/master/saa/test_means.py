import math

import pytest
from scipy import stats

from cutstream_core.result import Sense
from cutstream_master.saa.draws import LARGEST_BATCH, Draws, Purpose
from cutstream_master.saa.means import Mean, gap_estimate

COSTS, BOUNDS = [10.5, 11.0, 10.2, 10.9, 10.4], [9.0, 10.1, 8.4]


def test_limits_are_those_of_students_t_in_the_users_sense():
    estimate = Mean.of(COSTS, 100).estimate(Sense.MAXIMIZE, 0.9)
    expected = stats.ttest_1samp([-cost for cost in COSTS], 0).confidence_interval(0.9)
    assert (estimate.lower, estimate.upper) == pytest.approx(expected)
    assert estimate.samples == 500


def test_the_gaps_limit_is_welchs():
    estimate = gap_estimate(Mean.of(COSTS, 1), Mean.of(BOUNDS, 1), 0.95, unit=10)
    expected = stats.ttest_ind(COSTS, BOUNDS, equal_var=False, alternative="less").confidence_interval(0.95)
    assert estimate.upper == pytest.approx(expected.high / 10)


def test_bounds_that_cross_give_no_negative_gap_and_keep_their_margin():
    estimate = gap_estimate(Mean.of(BOUNDS, 1), Mean.of(COSTS, 1), 0.95)
    assert estimate.value == 0
    assert estimate.upper > 1


def test_values_without_spread_have_limits_without_width():
    estimate = gap_estimate(Mean.of([3, 3], 1), Mean.of([2, 2], 1), 0.95)
    assert estimate.value == estimate.upper == 1


@pytest.mark.parametrize("values", [[], [1.0], [1.0, math.inf], [1.0, -math.inf]])
def test_too_few_or_infinite_values_have_no_mean(values):
    assert Mean.of(values, 1) is None


def test_no_two_samples_share_a_seed_even_across_neighbouring_jobs():
    draws = [Draws(purpose, seed, 50, 1) for purpose in Purpose for seed in range(10)]
    assert len({each.seed_of(index) for each in draws for index in range(50)}) == 50 * len(draws)


@pytest.mark.parametrize("scenarios", [2, 19, 21, 1000, 10**6, 10**9 - 1])
def test_batches_cover_the_sample_with_little_to_spare(scenarios):
    draws = Draws.batched(Purpose.ESTIMATING, 0, scenarios)
    assert scenarios <= draws.count * draws.size < scenarios + draws.count
    assert draws.count >= 2
    assert draws.size <= LARGEST_BATCH
