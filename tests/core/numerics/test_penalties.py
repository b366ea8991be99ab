import math

import numpy as np

from cutstream_core.numerics.penalties import capped, ceilings, highest_term
from cutstream_core.numerics.tolerances import QUANTITY, TERM
from tests.support.small_models import model_of


def test_ordinary_costs_are_solved_once_without_a_ceiling():
    assert list(ceilings(1000 * TERM)) == [math.inf]


def test_ceilings_rise_in_a_few_steps_below_the_penalty_and_end_without_limit():
    *finite, last = ceilings(1e12 * TERM)
    assert (finite, last) == (sorted(set(finite)), math.inf)
    assert 1 <= len(finite) <= 4
    assert 100 * TERM < finite[0] <= finite[-1] < 1e12 * TERM


def test_a_ceiling_lowers_only_the_steep_costs_of_columns_that_cannot_be_negative():
    model = model_of([1e15, 1e15, 1e15, -1e15, 3], lower=[0, 0, -1, 0, 0], integer=[0, 1, 0, 0, 0])
    assert capped(model, 2.0**20).cost.tolist() == [2.0**20 / QUANTITY, 2.0**20, 1e15, -1e15, 3]
    assert highest_term(capped(model, 2.0**20)) == 2.0**20


def test_the_last_ceiling_leaves_every_cost_as_written():
    model = model_of([1e15, 1e15, -2], lower=[0, -np.inf, 0])
    assert capped(model, math.inf).cost.tolist() == model.cost.tolist()
