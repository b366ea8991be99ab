import math

import numpy as np
import pytest

from cutstream_core.errors import InputError


@pytest.mark.parametrize(
    ("cell", "rules", "cause"),
    [
        ("", {}, "a value is missing"),
        ("NaN", {}, "a value is missing"),
        ("inf", {"default": 0}, "must be finite, but is inf"),
        ("1e999", {}, "must be finite, but is inf"),
        ("-2", {"minimum": 0}, "must not be negative, but is -2"),
        ("0.5", {"minimum": 1}, "must be at least 1, but is 0.5"),
        ("2", {"maximum": 1}, "must be at most 1, but is 2"),
        ("0", {"positive": True}, "must be positive, but is 0"),
        ("1.5", {"whole": True}, "must be a whole number, but is 1.5"),
        ("#N/A", {"default": 0}, "'#N/A' is not a number"),
    ],
)
def test_a_bad_number_is_named_by_file_row_and_column(saved, cell, rules, cause):
    with pytest.raises(InputError) as raised:
        saved(f"name,Unit Cost\na,1\n\nb,{cell}\n").numbers("unit_cost", **rules)
    assert str(raised.value) == f"sites.csv, row 4, column Unit Cost: {cause}"


def test_a_default_stands_for_blank_cells_and_absent_columns(saved):
    table = saved("name,capacity,always,kind\na,,,\nb,inf,x,big\nc,NA,0,\nd,2,,\n")
    assert table.numbers("capacity", math.inf, minimum=0).tolist() == [math.inf] * 3 + [2]
    assert np.isnan(table.numbers("price", math.nan)).all()
    assert table.integers("lanes", 2).tolist() == [2] * 4
    assert table.booleans("always", False).tolist() == [False, True, False, False]
    assert table.texts("kind", "small") == ["small", "big", "small", "small"]
    assert table.lookup("kind", ["big"], "kind", default=-1).tolist() == [-1, 0, -1, -1]
    assert table.groups("scenario", "only").names == ["only"]


@pytest.mark.parametrize("header", ["fixed_cots", "fixd_cost", "Fixed costs", "fixed cost (EUR)", "fixed_cosst"])
def test_a_misspelt_optional_column_is_not_ignored(saved, header):
    with pytest.raises(InputError, match="looks like 'fixed_cost'"):
        saved(f"name,{header}\na,1\n").numbers("fixed_cost", 0)


@pytest.mark.parametrize(
    ("header", "absent"),
    [("max_price", "min_price"), ("height", "weight"), ("revenue", "revenue_drop"), ("x", "y"), ("cost1", "cost2")],
)
def test_a_different_word_is_no_misspelling(saved, header, absent):
    assert not saved(f"name,{header}\na,1\n").has(absent)


def test_a_misspelling_in_one_inline_row_is_not_ignored(read):
    with pytest.raises(InputError, match=r"problem\.sites, column wieght: looks like 'weight'"):
        read([{"weight": 1}, {"wieght": 2}]).numbers("weight", 1)


def test_groups_are_numbered_in_order_of_first_appearance(read):
    groups = read({"scenario": ["b", 7, " b", 7.0, "a", "7"]}).groups("scenario")
    assert groups.names == ["b", "7", "a"]
    assert groups.codes.tolist() == [0, 1, 0, 1, 2, 1]
    assert groups.first_rows.tolist() == [0, 1, 4]


def test_an_unknown_key_suggests_the_nearest(saved):
    table = saved("site,x\nLyon,1\nParis,1\nLyon,1\n")
    assert table.lookup("site", ["Paris", "Lyon"], "site").tolist() == [1, 0, 1]
    with pytest.raises(InputError, match=r"row 2, column site: unknown site 'Lyon'\. Did you mean 'Lyons'"):
        table.lookup("site", ["Paris", "Lyons"], "site")


def test_a_duplicate_names_both_rows(saved):
    table = saved("origin,destination,class\na,b,1\nb,a,1\na,a,1\nb,a,2\n")
    table.require_unique("scenario", "origin", "destination", "class")
    with pytest.raises(InputError, match="row 5: duplicate origin 'b', destination 'a': it is already in row 3"):
        table.require_unique("origin", "destination")
    with pytest.raises(InputError, match="row 4, column origin: duplicate origin 'a': it is already in row 2"):
        table.names("origin", unique=True)


def test_a_row_of_totals_is_refused_but_a_site_called_total_is_not(saved):
    assert saved("name,x\na,1\nb,2\nTotal,7\n").names("name", unique=True)[-1] == "Total"
    with pytest.raises(InputError, match="row 4, column name: this row is the sum"):
        saved("name,x\na,1\nb,2\nTotal,3\n").names("name", unique=True)


def test_a_wide_table_keeps_its_headers_as_written(saved):
    table = saved("Weight,a,A,Big Box\n1,1,2,\n1,3,4,5\n")
    assert table.other_columns("weight") == ["a", "A", "Big Box"]
    assert table.matrix(table.other_columns("weight"), -1).tolist() == [[1, 2, -1], [3, 4, 5]]


def test_flags_are_only_yes_or_no(saved):
    assert saved("a,b\n1,no\n0.0,TRUE\n").flags(["a", "b"]).tolist() == [[True, False], [False, True]]
    with pytest.raises(InputError, match="row 3, column b: must be yes or no"):
        saved("a,b\n1,0\n0,2\n").flags(["a", "b"])


def test_a_family_can_name_its_own_fault(read):
    table = read({"low": [1, 5], "high": [2, 3]})
    with pytest.raises(InputError, match=r"^problem\.sites, row 2, column high: is below low$"):
        table.require(table.numbers("low") <= table.numbers("high"), "high", "is below low")


def test_an_empty_table_is_refused_unless_it_is_allowed(read):
    assert len(read([], allow_empty=True).numbers("weight", 1)) == 0
    with pytest.raises(InputError, match=r"problem\.sites: has no rows"):
        read([])


def test_a_blank_row_among_blank_cells_is_not_dropped_silently(saved):
    assert saved("a,b\n1,0\n,\n0,1\n").flags(["a", "b"], False).tolist() == [[True, False], [False, True]]
    with pytest.raises(InputError, match="row 3: the blank line may be a row or a spacer"):
        saved("a,b\nx,\n,\n,x\n").flags(["a", "b"], False)
