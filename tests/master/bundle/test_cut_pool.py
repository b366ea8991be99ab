import numpy as np

from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_master.bundle.cut_pool import CutPool
from cutstream_master.bundle.grouping import Grouping


def test_a_cut_retires_only_after_being_slack_in_a_row_and_returns_when_violated():
    pool = CutPool(1)
    pool.activate(CutBatch.of([0, 0, 0], [0.0, 1.0, 2.0], [[1.0], [2.0], [0.0]]))
    for slack in ([True, True, True], [True, True, False], [True, True, True]):
        pool.age(np.array(slack))
    assert pool.retire(3).tolist() == [0, 1]
    assert not len(pool.recall(np.zeros(1), np.array([2.0]), 1e-9))
    assert pool.recall(np.array([5.0]), np.array([2.0]), 1e-9).constants.tolist() == [1.0]
    assert len(pool.everything()) == 2


def test_a_group_s_cut_sums_its_parts_highest_cuts_and_needs_them_all():
    cuts = CutBatch.of([0, 0, 1, 2, FEASIBILITY], [1.0, 5.0, 2.0, 3.0, 9.0], [[1.0], [2.0], [3.0], [4.0], [-1.0]])
    merged = Grouping(4, 2).merge(cuts, np.ones(1))
    assert merged.owners.tolist() == [0, FEASIBILITY]
    assert merged.constants.tolist() == [7.0, 9.0]
    assert merged.slopes.toarray().tolist() == [[5.0], [-1.0]]
