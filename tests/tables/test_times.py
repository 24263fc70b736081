"""A time column sorts from early to late, or says what is unclear."""

from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiltband import TiltbandError
from tiltband.tables import ReadOptions, read_times
from tiltband.tables.dates import to_timestamp

DAYS = [datetime(*day, tzinfo=UTC) for day in [(2024, 2, 1), (2023, 11, 28), (2024, 1, 15)]]
SECONDS = [day.timestamp() for day in DAYS]


@pytest.fixture
def times(column):
    return lambda cells, order=None: read_times(column(*cells), 1, ReadOptions(date_order=order))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y"),
        *("%a, %b %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%Y-%m-%d 02:00+02:00"),
        *("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    ],
)
def test_spellings_of_a_date(times, form):
    parsed = times([day.strftime(form) for day in DAYS])
    assert (parsed.values.tolist(), parsed.warnings) == (SECONDS, [])


@pytest.mark.parametrize(
    ("form", "order"),
    [
        *[("%y/%m/%d", "ymd"), ("%y-%b-%d", "ymd"), ("%y%m%d", "ymd"), ("%d%m%y", "dmy")],
        *[("%d-%m-%y", "dmy"), ("%m%d%Y", "mdy"), ("%Y-%m-%d", "dmy"), ("%Y%m%d", "dmy")],
    ],
)
def test_a_stated_order(times, form, order):
    assert times([day.strftime(form) for day in DAYS], order).values.argsort().tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    "cells",
    [
        ["9", "10", "11.5"],
        ["CPD-9", "CPD-10", "cpd-0011"],
        ["28112023", "15012024", "1022024"],
        ["12.2023", "1.2024", "2.2024"],
        ["2023.9", "2023.10", "2024.1"],
        ["Dec-23", "Jan 2024", "2024-02"],
        ["2024-01-01 12:30 AM", "2024-01-01 9:00", "2024-01-01 1:00 PM"],
    ],
)
def test_columns_that_are_in_order(times, cells):
    parsed = times(cells)
    assert parsed.values[0] < parsed.values[1] < parsed.values[2]
    assert parsed.warnings == []


@pytest.mark.parametrize(
    "cells",
    [
        ["01/02/2024", "03/04/2024"],
        ["01022024", "03042024"],
        ["13/02/2024", "02/13/2024"],
        ["13/02/2024", "14/02/2024", "02/15/2024"],
        ["24-01-15", "23-11-28"],
        ["15/01/24", "16/01/24", "31/02/24"],
    ],
)
def test_an_open_order_needs_the_flag(times, cells):
    with pytest.raises(TiltbandError, match=r"line \d.*--date-order"):
        times(cells)


def test_a_short_year_is_taken_to_be_last_with_a_warning(times):
    parsed = times([day.strftime("%d/%m/%y") for day in DAYS])
    assert parsed.values.tolist() == SECONDS
    assert "--date-order ymd" in parsed.warnings[0]


def test_unusable_times_have_reasons(times):
    parsed = times(["2024-01-15", "", "2024-02-30", "soon"])
    unreadable = ["time not readable: '2024-02-30'", "time not readable: 'soon'"]
    assert parsed.reasons == ["", "time missing", *unreadable]


def test_several_series_of_ids_get_a_warning(times):
    assert "Check that this is the order" in times(["Q1 2024", "Q4 2023"]).warnings[0]


@given(
    st.dates(date(1900, 1, 1), date(2100, 1, 1)),
    st.sampled_from(["dmy", "mdy", "ymd"]),
    st.sampled_from("-/."),
)
def test_any_date_comes_back(day, order, mark):
    parts = {"d": day.day, "m": day.month, "y": day.year}
    text = mark.join(str(parts[letter]) for letter in order)
    assert to_timestamp(text, order) == (day - date(1970, 1, 1)).days * 86_400
