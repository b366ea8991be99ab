"""What every family owes the master."""

import pickle

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY
from tests.support.solving import solve


def check_cuts(problem, points, tolerance=1e-6):
    """Cuts are tight where they were made and valid at every other point, however the parts are sharded."""
    decomposition = problem.decompose()
    count = decomposition.part_count
    shipped = pickle.loads(pickle.dumps(problem))
    whole = problem.oracle(range(count))
    halves = [shipped.oracle(parts) for parts in (range(count // 2), range(count // 2, count)) if parts]
    evaluations = [whole.evaluate(point) for point in points]
    for point, evaluation in zip(points, evaluations, strict=True):
        sharded = np.concatenate([oracle.evaluate(point).values for oracle in halves])
        cuts = evaluation.cuts
        if np.isposinf(evaluation.values).any():
            assert np.isposinf(sharded).any()
            assert cuts.heights(point)[cuts.owners == FEASIBILITY].max() > 0
        else:
            slack = tolerance * (1 + np.abs(evaluation.values))
            assert sharded == pytest.approx(evaluation.values, rel=tolerance, abs=tolerance)
            assert (evaluation.values >= decomposition.floors - slack).all()
            highest = np.full(count + 1, -np.inf)
            np.maximum.at(highest, cuts.owners, cuts.heights(point))
            assert highest[:-1] == pytest.approx(evaluation.values, rel=tolerance, abs=tolerance)
        for other, truth in zip(points, evaluations, strict=True):
            if np.isfinite(truth.values).all():
                size = 1 + np.abs(cuts.constants)
                assert (cuts.violations(other, truth.values) <= tolerance * size).all()


def check_optimum(problem, tolerance=1e-6, **settings):
    """The decomposition proves what the extensive form proves. Returns its result."""
    expected = solve(problem, method="extensive", gap=1e-9)
    result = solve(problem, **{"gap": tolerance / 10, **settings})
    assert result.status == expected.status
    if expected.status == "optimal":
        assert result.objective == pytest.approx(expected.objective, rel=tolerance, abs=tolerance)
        assert result.sense.sign * (result.bound - expected.objective) <= tolerance * (1 + abs(expected.objective))
    return result
