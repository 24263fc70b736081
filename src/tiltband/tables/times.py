"""A column that puts rows in order of time: dates, numbers or serial IDs."""

import re

import numpy as np

from tiltband.errors import TiltbandError
from tiltband.tables.cells import is_missing, looks_like_date, quote, tidy, to_number
from tiltband.tables.dates import ORDERS, to_timestamp
from tiltband.tables.numbers import Parsed, read_numbers
from tiltband.tables.options import DETECT_ALL, ReadOptions
from tiltband.tables.table import Table

_DIGITS = re.compile(r"(\d{1,100})")


def read_times(table: Table, index: int, options: ReadOptions = DETECT_ALL) -> Parsed:
    """One column as numbers that sort from early to late. Only their order has a meaning."""
    texts = [tidy(cell) for cell in table.column(index)]
    distinct = [text for text in dict.fromkeys(texts) if not is_missing(text)]
    others = [text for text in distinct if to_number(text) is None]
    dates = [text for text in others if looks_like_date(text) or to_timestamp(text, "dmy")]
    warnings: list[str] = []
    if 2 * len(others) < len(distinct):
        numbers = read_numbers(table, index)
        times = dict(zip(texts, numbers.values.tolist(), strict=True))
    elif 2 * len(dates) >= len(others):
        times = _read_dates(table, index, texts, dates, options.date_order)
    else:
        times, warnings = _rank_ids(table.columns[index], distinct)
    values = np.array([times.get(text, np.nan) for text in texts], dtype=np.float64)
    reasons = [""] * len(texts)
    for row in np.flatnonzero(np.isnan(values)):
        text = texts[row]
        reasons[row] = "time missing" if is_missing(text) else f"time not readable: {quote(text)}"
    return Parsed(values, reasons, warnings)


def _read_dates(
    table: Table, index: int, texts: list[str], dates: list[str], stated: str | None
) -> dict[str, float]:
    readings = {
        order: {text: time for text in dates if (time := to_timestamp(text, order)) is not None}
        for order in ([stated] if stated else ORDERS)
    }
    most = max(map(len, readings.values()))
    best = {order: times for order, times in readings.items() if len(times) == most}
    if len(best) > 1 and not any("-" in text for text in dates):
        # Nobody means the year 2013 by 13/02/24 unless the other dates leave no choice.
        best.pop("ymd", None)
    chosen = next(iter(best.values()))
    for text in dates:
        # Either two orders fit the column, or this date fits only an order that the rest do not.
        rivals = best if text in chosen else readings
        if len({times.get(text) for times in rivals.values()}) > 1:
            raise TiltbandError(
                f"{table.source}, line {table.lines[texts.index(text)]}: the dates in "
                f"{quote(table.columns[index])} do not settle the order of day, month and year "
                f"in {quote(text)}. Give --date-order dmy, mdy or ymd."
            )
    return chosen


def _rank_ids(header: str, ids: list[str]) -> tuple[dict[str, float], list[str]]:
    """Natural order, in which CPD-9 comes before CPD-10."""
    keys = {
        text: tuple(int(part) if place % 2 else part for place, part in enumerate(parts))
        for text in ids
        if len(parts := _DIGITS.split(text.casefold())) > 1
    }
    ranks = {key: float(rank) for rank, key in enumerate(sorted(set(keys.values())))}
    times = {text: ranks[key] for text, key in keys.items()}
    warnings = []
    if len({key[0] for key in ranks}) > 1 or any(len(key) > 3 for key in ranks):
        first, last = min(times, key=times.__getitem__), max(times, key=times.__getitem__)
        warnings.append(
            f"{quote(header)} holds neither dates nor one series of IDs. It was sorted from left "
            f"to right, from {quote(first)} to {quote(last)}. Check that this is the order in time."
        )
    return times, warnings
