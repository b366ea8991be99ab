import numpy as np
import pytest
from scipy import sparse

from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Highs, Verdict
from tests.support.small_models import depots, model_of


@pytest.mark.parametrize("integer", [False, True])
def test_a_small_coefficient_that_highs_would_drop_by_default_is_kept(integer):
    highs = Highs(model_of([1, 1], [[1e-10, 1]], row_lower=1, integer=[False, integer]))
    assert highs.model().matrix.toarray().tolist() == [[1e-10, 1]]


def test_a_small_coefficient_counts_in_the_solution():
    highs = Highs(model_of([-1], [[1e-10]], row_upper=1))
    assert (highs.solve(), highs.objective) == (Verdict.OPTIMAL, pytest.approx(-1e10))


@pytest.mark.parametrize(
    ("row", "cause"), [([1e-13, 1e-12], "would drop the coefficient 1e-12"), ([1, 1e16], "refused")]
)
def test_a_coefficient_that_highs_cannot_hold_is_refused_in_a_model_and_in_a_new_row(row, cause):
    model = model_of([1, 1], [row], row_lower=1)
    with pytest.raises(NumericalError, match=cause) as refusal:
        Highs(model)
    assert refusal.value.model is model
    with pytest.raises(NumericalError, match=cause):
        Highs(model_of([1, 1])).add_rows(sparse.csr_array([row]), np.ones(1), np.full(1, np.inf))


def test_dust_beside_the_other_terms_of_its_row_is_no_reason_to_refuse():
    highs = Highs(model_of([1, 1], [[1e-17, 2]], row_lower=1))
    assert (highs.solve(), highs.objective) == (Verdict.OPTIMAL, 0.5)


def test_a_huge_bound_or_cost_is_not_taken_for_infinity():
    for model in (model_of([-1], upper=1e25), model_of([-1e25], upper=1)):
        highs = Highs(model)
        assert (highs.solve(), highs.objective) == (Verdict.OPTIMAL, -1e25)


@pytest.mark.parametrize(
    "change",
    [
        lambda highs: highs.set_options(no_such_option=1),
        lambda highs: highs.set_options(primal_feasibility_tolerance=-1.0),
        lambda highs: highs.set_bounds([99], np.zeros(1), np.ones(1)),
        lambda highs: highs.set_row_bounds([99], np.zeros(1), np.ones(1)),
        lambda highs: highs.set_costs([99], np.ones(1)),
        lambda highs: highs.delete_rows(np.array([99])),
    ],
    ids=["option", "value", "bounds", "row bounds", "costs", "rows"],
)
def test_a_change_that_highs_refuses_is_an_error(change):
    with pytest.raises(NumericalError, match="HiGHS refused"):
        change(Highs(depots(0)))


@pytest.mark.parametrize(("limit", "verdict"), [(1, Verdict.UNBOUNDED), (30, Verdict.INFEASIBLE)])
def test_unbounded_and_infeasible_are_told_apart_and_the_costs_survive(limit, verdict):
    highs = Highs(model_of([-1, 2, 3], [[0, 1, 1]], row_lower=limit, upper=[np.inf, 9, 9], integer=True))
    assert highs.solve() is verdict
    assert highs.model().cost.tolist() == [-1, 2, 3]
