import itertools

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_master.benders.native_tree.taming import STEEPEST, tamed

POINTS = np.array(list(itertools.product([0.0, 1.0], repeat=6)))


def test_tamed_cuts_are_gentle_and_hold_wherever_the_values_stay_within_the_room():
    owners, floors, room, checked = np.array([0, 1, 1]), np.array([-2.0, 1.0]), 10.0, 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        slopes = random.normal(size=(3, 6)) * np.where(random.random((3, 6)) < 0.3, 1e6, 1.0)
        cuts = CutBatch.of(owners, random.normal(size=3) - slopes @ random.integers(2, size=6), slopes)
        point = random.choice([0.0, 0.4, 1.0], 6)
        gentle = tamed(cuts, point, floors, room)
        bounding = gentle.owners != FEASIBILITY
        assert np.abs(gentle[bounding].slopes.data).max(initial=0.0) <= STEEPEST * room
        assert gentle.heights(point)[bounding] == pytest.approx(cuts.heights(point)[bounding])
        for decision in POINTS:
            values = cuts.envelope(decision, floors)
            if (values <= floors + room).all():
                checked += 1
                assert gentle.violations(decision, values).max() < 1e-8
    assert checked > 500
