"""Under logit an assortment's revenue has a closed form, so each run's true gap is known."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.support.solving import load_fields, solve

# One product fits the shelf. The best two earn 5 and 4.8, so that small samples often prefer the wrong one.
NAMES, REWARDS, UTILITIES = ["rare", "popular", "cheap"], np.array([10, 5.33, 3]), np.array([0, 2.2, 3])
REVENUES = REWARDS * np.exp(UTILITIES) / (1 + np.exp(UTILITIES))
SETTINGS = {"samples": 30, "replications": 2, "evaluation_samples": 4000, "method": "extensive"}
RUNS, CONFIDENCE = 150, 0.95


@pytest.mark.slow
def test_confidence_limits_cover_the_truth_as_often_as_they_claim():
    products = {"name": NAMES, "reward": REWARDS.tolist(), "utility": UTILITIES.tolist()}
    problem = load_fields({"kind": "assortment", "products": products, "max_offered": 1}, sampling="monte-carlo")
    gap_within_limit = gap_within_estimate = revenue_within_limits = 0
    for seed in range(RUNS):
        result = solve(problem, seed=seed, confidence=CONFIDENCE, **SETTINGS)
        earned = REVENUES @ [result.decision[name] for name in NAMES]
        gap, objective = result.estimates["estimated_absolute_gap"], result.estimates["out_of_sample_objective"]
        gap_within_limit += REVENUES.max() - earned <= gap.upper
        gap_within_estimate += REVENUES.max() - earned <= gap.value
        revenue_within_limits += objective.lower <= earned <= objective.upper
    fewest, most = binom.interval(0.99, RUNS, CONFIDENCE)
    assert gap_within_limit >= CONFIDENCE * RUNS
    assert gap_within_estimate < fewest, "the margin must be what does the covering"
    assert fewest <= revenue_within_limits <= most
