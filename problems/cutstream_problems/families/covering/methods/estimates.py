"""What samples say about the true distribution."""

import numpy as np

from cutstream_core.arrays import Indices
from cutstream_core.monitor import Monitor
from cutstream_core.result import Decision, Estimate
from cutstream_core.settings import Settings
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.covering.data.scenarios import Sampled, runs_of

EVALUATION_SAMPLES = 1_000_000
EVALUATION_SERIES = 1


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


def _count_missed(fresh: Sampled, bare: Indices, monitor: Monitor) -> int:
    missed = 0
    for index in runs_of(fresh):
        monitor.check()
        missed += int(np.bitwise_count(np.bitwise_or.reduce(fresh.run(index, 0, bare).bits, axis=0)).sum())
    return missed
