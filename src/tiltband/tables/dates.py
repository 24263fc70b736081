"""Dates and date-times in the spellings that spreadsheets and notebooks use."""

import re
from datetime import UTC, datetime, timedelta

from tiltband.tables.cells import to_number

ORDERS = ("dmy", "mdy", "ymd")

# Not the calendar module's names, which follow the locale of the machine.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?$"
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_PARTS = re.compile(r"\d+|[^\W\d]+")
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_YEAR_FIRST = re.compile(f"({_YEAR})({_MONTH})({_DAY})")
# A spreadsheet drops the leading zero of 01022024.
_YEAR_LAST = re.compile(f"({_DAY}|[1-9])({_DAY})({_YEAR})")
_SIX_DIGITS = re.compile(r"(\d\d?)(\d\d)(\d\d)")
_MONTH_YEAR = re.compile(rf"({_MONTH}|[1-9])\.({_YEAR})")
_YEAR_MONTH = re.compile(rf"({_YEAR})\.({_MONTH}|[1-9])")
_NAME_IN_THE_MIDDLE = re.compile(r"^(\d\d)([-/. ][^\W\d]{3,9}[-/. ])(\d\d)\b")


def respell(texts: list[str], stated: str | None) -> dict[str, str]:
    """Plain spellings for a column of dates that would pass for numbers, or for other dates.

    >>> respell(["15012023", "1022024"], None)
    {'15012023': '15/01/2023', '1022024': '1/02/2024'}
    """
    shapes = [_MONTH_YEAR, _YEAR_MONTH]
    shapes += {None: [_YEAR_FIRST, _YEAR_LAST], "ymd": [_YEAR_FIRST]}.get(stated, [_YEAR_LAST])
    shapes += [_SIX_DIGITS] if stated else []
    numbers = [text for text in texts if to_number(text) is not None]
    for shape in shapes:
        matches = [match for text in numbers if (match := shape.fullmatch(text))]
        # Real numbers have such a shape now and then, but never nearly all of a column.
        if len(matches) > 0.9 * len(numbers):
            return {match[0]: "/".join(match.groups()) for match in matches}
    if stated == "ymd":
        return {text: _NAME_IN_THE_MIDDLE.sub(r"\3\2\1", text) for text in texts}
    return {}


def to_timestamp(text: str, order: str) -> float | None:
    """Seconds since 1970, or None. `order` matters only for the likes of 01/02/2024.

    >>> to_timestamp("02/01/1970", "dmy"), to_timestamp("Jan 1st, 1970 1:00 AM", "dmy")
    (86400.0, 3600.0)
    """
    if len(text) > 60:
        return None
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text.casefold()))
    clock = _CLOCK.search(text)
    parts = _PARTS.findall(text[: clock.start()] if clock else text)
    try:
        year, month, day = _arrange([part for part in parts if part not in "年月日"], order)
        if len(year) not in (2, 4):
            return None
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        date = datetime(century + int(year), int(month), int(day), tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return date.timestamp() + (_seconds(clock) if clock else 0.0)


def _arrange(parts: list[str], order: str) -> tuple[str, str, str]:
    """Year, month and day. Raises ValueError if the parts are no date."""
    numbers = [part for part in parts if part.isdigit()]
    if len(numbers) < len(parts):
        (word,) = (part for part in parts if not part.isdigit())
        (month,) = (
            str(number)
            for number, name in enumerate(_MONTHS, 1)
            if len(word) >= 3 and name.startswith(word)
        )
        day, year = numbers if len(numbers) != 1 else ("1", numbers[0])
        return (day, month, year) if len(day) == 4 else (year, month, day)
    if len(parts) == 2 and max(map(len, parts)) == 4:
        month, year = sorted(parts, key=len)
        return year, month, "1"
    first, second, third = parts
    if len(first) == 4 or order == "ymd":
        return first, second, third
    return (third, second, first) if order == "dmy" else (third, first, second)


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    second = float((clock["second"] or "0").replace(",", "."))
    local = timedelta(hours=hour, minutes=int(clock["minute"]), seconds=second)
    zone = timedelta(hours=int(clock["zone_hours"] or 0), minutes=int(clock["zone_minutes"] or 0))
    return (local + zone if clock["sign"] == "-" else local - zone).total_seconds()
