"""Cells as numbers, and the labels that must not pass for exact measurements."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tiltband import TiltbandError
from tiltband.tables import LeftOut, Table, find_column, numbers, read_labels, read_numbers

NAN = math.nan


def labels(table, name="y"):
    return read_labels(table, find_column(table, name))


def parse(cells, decimal="unknown"):
    return read_numbers(Table("t", ("y",), (cells,), list(range(len(cells))), (decimal,)), 0)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−3,25", -3.25),
        ("–3.25", -3.25),
        ("\u00a0+4.5 ", 4.5),
        ("1,5E-3", 0.0015),
        ("1.5×10⁻³", 0.0015),
        ("2 x 10^3", 2000),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("１２.５", 12.5),
        ("'4.5", 4.5),
        ('="4.5"', 4.5),
        ("= 4.5", 4.5),
    ],
)
def test_spellings_of_a_number(column, cell, value):
    assert labels(column(cell)).values.tolist() == [value]


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "nan", "-", "#N/A", "n.d.", "NULL", "#DIV/0!"])
def test_missing_labels(column, cell):
    parsed = labels(column(cell, "−3,25"))
    assert_array_equal(parsed.values, [NAN, -3.25])
    assert parsed.reasons == ["label missing", ""]


@pytest.mark.parametrize(
    "cell",
    ["1_000", "1-2", "3 ± 1", "~5", "1,2,3", "0x1F", "(1.5)", "1.5-", "5 nM", "inf", "1e999"],
)
def test_other_text_is_left_out_with_its_reason(column, cell):
    parsed = labels(column(cell, "2"))
    assert_array_equal(parsed.values, [NAN, 2])
    assert parsed.reasons[0] in (f"not a number: '{cell}'", f"not a finite number: '{cell}'")


@pytest.mark.parametrize(
    ("cells", "decimal", "value"),
    [
        (["1,234", "2,5"], None, 1.234),
        (["1.234", "2.5"], None, 1.234),
        (["1.234", "2.345"], None, 1.234),
        (["1,234"], "comma", 1.234),
        (["1,234", "2.5"], None, 1234),
        (["1.234", "2,5"], None, 1234),
        (["1,234"], "point", 1234),
    ],
)
def test_the_column_or_the_flag_settles_three_digits(column, cells, decimal, value):
    parsed = labels(column(*cells, decimal=decimal))
    assert parsed.values[0] == value
    assert len(parsed.warnings) == (value == 1234)


@pytest.mark.parametrize("content", ["x;y\n1;1,234\n2;2,345\n", "x;y\n1,5;1.234\n2,5;2.345\n"])
def test_three_digits_that_nothing_settles(read, content):
    with pytest.raises(TiltbandError, match=r"line 2.*--decimal point or --decimal comma"):
        labels(read(content))


@given(st.lists(st.text("0123456789.eE+- ", max_size=7) | st.floats().map(repr), max_size=3))
def test_the_fast_path_equals_the_plain_one(cells):
    for part in [cells, *([cell] for cell in cells)]:
        fast = parse(part)
        with mock.patch.object(numbers, "_plain_numbers", return_value=None):
            plain = parse(part)
        assert_array_equal(fast.values, plain.values)
        assert (fast.reasons, fast.warnings) == (plain.reasons, plain.warnings)


@given(st.floats(-1e9, 1e9), st.integers(0, 5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_formatted_numbers_come_back(value, digits, marks):
    cell = f"{value:,.{digits}f}".translate(str.maketrans(",.", marks))
    parsed = parse([cell], "point" if marks[1] == "." else "comma")
    assert parsed.values[0] == float(f"{value:.{digits}f}")


def test_bounds_in_the_cells(column):
    parsed = labels(column(">4.5", "<0.1", "2.0", "", "≥ 3", "<=1e-3"))
    assert_array_equal(parsed.values, [NAN, NAN, 2, NAN, NAN, NAN])
    assert parsed.reasons[0] == "a bound, not an exact value: '>4.5'"
    (warning,) = parsed.warnings
    assert "Left out 4 " in warning
    assert "cuts the label range" in warning


@pytest.mark.parametrize("header", ["relation", "y_qualifier", "Operator", "anything"])
@pytest.mark.parametrize("signs", [("'>'", "'='", "'<'"), (">=", "", "≤"), ("gt", "eq", "lt")])
def test_bounds_in_a_relation_column(read, header, signs):
    rows = "".join(f"CCO,{sign},{value}\n" for value, sign in enumerate(signs))
    parsed = labels(read(f"smiles,{header},y\n{rows}"))
    assert_array_equal(parsed.values, [NAN, 1, NAN])
    assert "cuts the label range" in parsed.warnings[0]


def test_bounds_among_the_words_of_a_column_of_flags(read):
    parsed = labels(read("smiles,y,flag\nCCO,1,ok\nCCN,2,>\nCCC,3,\n"))
    assert_array_equal(parsed.values, [1, NAN, 3])


def test_an_unknown_relation_is_not_exact(read):
    parsed = labels(read("smiles,relation,y\nCCO,=,1\nCCN,approx,2\n"))
    assert parsed.reasons == ["", "marked as not exact: 'approx 2'"]


def test_an_operator_may_be_a_person(read):
    assert labels(read("smiles,Operator,y\nCCO,Ann,1\nCCN,Bo,2\n")).values.tolist() == [1, 2]


def test_the_relation_of_another_column_gives_only_a_warning(read):
    table = read("IC50 relation,IC50,y\n>,10,5\n=,1,6\n")
    assert_array_equal(labels(table, "IC50").values, [NAN, 1])
    assert labels(table).values.tolist() == [5, 6]
    assert "rename it to 'y relation'" in labels(table).warnings[0]


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("y,units\n1,nM\n2,nM\n3,%\n4,µg/mL\n", r"nM \(2\), % \(1\), µg/mL \(1\)"),
        ("id,y\na,5 nM\nb,2 µM\n", r"nM \(1\), µM \(1\)"),
        ("y,unit\n1,mPa\n2,MPa\n", r"mPa \(1\), MPa \(1\)"),
    ],
)
def test_mixed_units_are_named(read, content, units):
    with pytest.raises(TiltbandError, match=f"mixes units.*{units}"):
        labels(read(content))


@pytest.mark.parametrize(
    "content",
    [
        "y,units\n1,uM\n2,µM\n,%\n",
        "id,y\na,1 nM\nb,2nM\nc,\n",
        "y,dose,dose units\n1,5,mg\n2,6,g\n,7,g\n",
    ],
)
def test_one_unit_is_no_obstacle(read, content):
    assert_array_equal(labels(read(content)).values, [1, 2, NAN])


@pytest.mark.parametrize("footer", [["Total,3,9"], ["Mean:,1.5,4.5", "SD,0.5,0.5"], [",sum,9"]])
def test_summary_rows_are_no_measurements(read, footer):
    parsed = labels(read("\n".join(["id,x,y", "a,1,4", "b,2,5", *footer])))
    assert_array_equal(parsed.values, [4, 5] + [NAN] * len(footer))
    assert parsed.reasons[-1].startswith("a summary of other rows")


def test_a_category_named_average_is_no_summary(read):
    assert np.isfinite(labels(read("grade,y\naverage,1\ngood,2\naverage,3\n")).values).all()


def test_rows_left_out_are_counted_by_reason_across_chunks():
    left_out = LeftOut()
    left_out.add([2, 3, 4], ["not a number: 'x'", "", "label missing"])
    left_out.add(range(5, 11), ["label missing"] * 6)
    assert left_out.count == 8
    assert left_out.summary(1000) == [
        "Left out 7 of 1,000 rows, label missing: lines 4, 5, 6, 7, 8 and 2 more.",
        "Left out 1 of 1,000 rows, not a number: line 2 ('x').",
    ]
    assert "wrong column" in left_out.summary(10)[-1]


def test_endless_different_reasons_give_a_short_summary():
    left_out = LeftOut()
    left_out.add(range(500), (f"reason {number}" for number in range(500)))
    assert left_out.count == 500
    assert len(left_out.summary(10_000)) == 51
