"""A round ends early exactly when the groups that are complete rule its point out."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_core.monitor import Monitor
from cutstream_master.bundle.evaluator import Cutoff, Evaluator
from cutstream_master.bundle.grouping import Grouping

PARTS = 30


@pytest.mark.parametrize("seed", range(40))
def test_a_round_ends_at_the_first_shard_that_reaches_the_cutoff(seed):
    generator = np.random.default_rng(seed)
    values, grouping = generator.random(PARTS), Grouping(PARTS, int(generator.integers(1, PARTS + 1)))
    edges = [0, *sorted(generator.choice(range(1, PARTS), 7, replace=False)), PARTS]
    shards = [range(*pair) for pair in generator.permutation(list(itertools.pairwise(edges)))]
    totals = grouping.totals(values)
    cutoff = Cutoff(generator.uniform(0.5, 1.1) * values.sum(), totals / 2)
    asked = []

    def ask(_):
        for parts in shards:
            asked.append(parts)
            yield parts, Evaluation(values[parts], CutBatch.of(list(parts), values[parts], np.zeros((len(parts), 1))))

    def complete(count):
        return grouping.totals(np.isin(range(PARTS), np.concatenate(shards[:count]))) == grouping.sizes

    decomposition = SimpleNamespace(limit=None, model=SimpleNamespace(objective=lambda _: 0.0))
    answer = Evaluator(decomposition, grouping, SimpleNamespace(ask=ask), Monitor()).evaluate(np.zeros(1), cutoff)
    known = {count: np.where(complete(count), totals, cutoff.estimates).sum() for count in range(1, len(shards))}
    last = next((count for count, objective in known.items() if objective >= cutoff.objective), len(shards))
    assert len(asked) == last
    assert answer.values == pytest.approx(np.where(complete(last), totals, np.nan), nan_ok=True)
    assert answer.objective == pytest.approx(values.sum() if last == len(shards) else math.inf)
    assert answer.forecast >= min(cutoff.objective, values.sum()) - 1e-9
