"""What samples say about the true distribution."""

from collections.abc import Sequence

import numpy as np

from cutstream_core.arrays import Indices
from cutstream_core.monitor import Monitor
from cutstream_core.result import Decision, Estimate
from cutstream_core.settings import Settings
from cutstream_problems.covering.instance import Instance
from cutstream_problems.covering.scenarios import Sampled, runs_of

EVALUATION_SAMPLES = 1_000_000
EVALUATION_SERIES = 1
OUT_OF_SAMPLE = "probability_out_of_sample"


def out_of_sample(
    instance: Instance, source: Sampled, decision: Decision, settings: Settings, monitor: Monitor, rivals: int = 1
) -> Estimate:
    """Estimate the probability of covering all demand, with the exact binomial limits of Clopper and Pearson.

    The limits hold at once for `rivals` decisions, so they hold for one that is picked among them for its limits.
    """
    chosen = np.flatnonzero([name in decision for name in instance.set_names])
    bare = np.flatnonzero(~instance.covered_by(chosen))
    fresh = source.afresh(settings.evaluation_samples or EVALUATION_SAMPLES, EVALUATION_SERIES)
    count, confidence = fresh.count, settings.confidence
    if not bare.size:
        return Estimate(value=1.0, lower=1.0, upper=1.0, confidence=confidence, samples=count)
    from scipy.special import betaincinv

    missed, tail = _count_missed(fresh, bare, monitor), (1 - confidence) / 2 / rivals
    lower = betaincinv(count - missed, missed + 1, tail) if missed < count else 0.0
    upper = 1 - betaincinv(missed, count - missed + 1, tail) if missed else 1.0
    return Estimate(value=1 - missed / count, lower=lower, upper=upper, confidence=confidence, samples=count)


def order_statistic_bound(
    bounds: Sequence[float], samples: int, allowed: int, risk: float, confidence: float
) -> float | None:
    """Return a lower confidence limit on the true optimum from bounds on the optima of independent samples.

    After Luedtke and Ahmed, "A sample approximation approach for optimization with probabilistic constraints". The
    true optimum's decision misses at most `allowed` of a sample's scenarios with probability at least
    ρ = P(Binomial(samples, risk) ≤ allowed), and that sample's optimum is then no higher. So the L-th lowest of M
    bounds fails with probability at most P(Binomial(M, ρ) < L).
    """
    from scipy.special import bdtr

    admitted = bdtr(min(allowed, samples), samples, risk)
    rank = np.count_nonzero(bdtr(np.arange(len(bounds)), len(bounds), admitted) <= 1 - confidence)
    return sorted(bounds)[rank - 1] if rank else None


def _count_missed(fresh: Sampled, bare: Indices, monitor: Monitor) -> int:
    missed = 0
    for index in runs_of(fresh):
        monitor.check()
        missed += int(np.bitwise_count(np.bitwise_or.reduce(fresh.run(index, 0, bare).bits, axis=0)).sum())
    return missed
