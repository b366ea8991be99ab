import numpy as np
import pytest

from cutstream_core.numerics.ranges import Sized, big_links, entry_name, ranges
from cutstream_core.numerics.scaling import Scaling
from tests.support.small_models import depots, in_units, model_of

NAMES = {"column_names": ("open", "make", "spare"), "row_names": ("link", "empty", "demand")}
MODEL = model_of(
    [900, -0.5, 0],
    [[-1e6, 1, 0], [0, 0, 0], [0, 0.25, 3]],
    [-np.inf, -7, 30],
    [0, np.inf, np.inf],
    lower=[0, 0, -80],
    upper=[1, np.inf, 20],
    **NAMES,
)


def links(model):
    return [entry_name(model, position) for position in big_links(Scaling.fitted(model).apply(model))]


def test_each_range_has_its_names_and_leaves_out_zeros_and_infinities():
    assert ranges([MODEL]) == {
        "costs": (Sized(0.5, "'make'"), Sized(900, "'open'")),
        "coefficients": (Sized(0.25, "'make' in 'demand'"), Sized(1e6, "'open' in 'link'")),
        "bounds": (Sized(1, "'open'"), Sized(80, "'spare'")),
        "right-hand sides": (Sized(7, "'empty'"), Sized(30, "'demand'")),
    }


def test_a_range_spans_all_the_models_and_numbers_what_has_no_name():
    assert ranges([MODEL, model_of([2, 1e9])])["costs"] == (Sized(0.5, "'make'"), Sized(1e9, "column 2"))


def test_a_sort_without_numbers_has_no_range():
    assert list(ranges([model_of([2.0])])) == ["costs"]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_link_is_big_beside_the_quantities_and_not_by_its_own_size(unit):
    assert links(in_units(depots(0, big=100), unit, unit)) == []
    assert links(in_units(depots(0, big=1e9), unit, unit)) == [f"column {n} in row {n}" for n in (1, 2, 3)]


def test_a_budget_over_whole_columns_is_no_link_but_a_switch_over_them_is():
    model = model_of([1, 1], [[1e6, 1], [-1e6, 1]], row_upper=[2e6, 0], integer=True)
    assert [entry_name(model, position) for position in big_links(model)] == ["column 1 in row 2"]
