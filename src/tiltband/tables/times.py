"""A column that puts rows in order of time: dates, numbers or serial IDs."""

import re

import numpy as np

from tiltband.errors import TiltbandError
from tiltband.tables.cells import is_missing, looks_like_date, quote, tidy, to_number
from tiltband.tables.dates import ORDERS, respell, to_timestamp
from tiltband.tables.numbers import Parsed, read_numbers
from tiltband.tables.options import DETECT_ALL, ReadOptions
from tiltband.tables.table import Table

_DIGITS = re.compile(r"(\d{1,100})")
_DASHED = re.compile(r"\d\d?-\d")


def read_times(table: Table, index: int, options: ReadOptions = DETECT_ALL) -> Parsed:
    """One column as numbers that sort from early to late. Only their order has a meaning."""
    typed = [tidy(cell) for cell in table.column(index)]
    plain = respell(list(dict.fromkeys(typed)), options.date_order)
    texts = [plain.get(text, text) for text in typed]
    distinct = [text for text in dict.fromkeys(texts) if not is_missing(text)]
    others = [text for text in distinct if to_number(text) is None]
    dates = [text for text in others if looks_like_date(text) or to_timestamp(text, "dmy")]
    warnings: list[str] = []
    if 2 * len(others) < len(distinct):
        numbers = read_numbers(table, index)
        times, warnings = dict(zip(texts, numbers.values.tolist(), strict=True)), numbers.warnings
    elif 2 * len(dates) >= len(others):
        times, warnings = _read_dates(table, index, texts, dates, options.date_order)
    else:
        times, warnings = _rank_ids(table.columns[index], distinct)
    values = np.array([times.get(text, np.nan) for text in texts], dtype=np.float64)
    reasons = [""] * len(texts)
    for row in np.flatnonzero(np.isnan(values)):
        text = typed[row]
        reasons[row] = "time missing" if is_missing(text) else f"time not readable: {quote(text)}"
    return Parsed(values, reasons, warnings)


def _read_dates(
    table: Table, index: int, texts: list[str], dates: list[str], stated: str | None
) -> tuple[dict[str, float], list[str]]:
    readings = {
        order: {text: time for text in dates if (time := to_timestamp(text, order)) is not None}
        for order in ([stated] if stated else ORDERS)
    }
    most = max(map(len, readings.values()))
    best = {order: times for order, times in readings.items() if len(times) == most}
    warnings = []
    if list(best) == ["ymd"]:
        # One slip such as 31/02/24 must not turn the days of a whole column into years.
        best = {order: times for order, times in readings.items() if 2 * len(times) >= most}
    elif "ymd" in best and not any(_DASHED.match(text) for text in dates):
        # Few people mean the year 2013 by 13/02/24.
        year_first = best.pop("ymd")
        if year_first not in best.values():
            warnings.append(
                f"The dates in {quote(table.columns[index])} were read with the year last. "
                "If it comes first, give --date-order ymd."
            )
    chosen = next(iter(best.values()))
    for text in dates:
        # Either two orders fit the column, or this date fits only an order that the rest do not.
        rivals = best if text in chosen else readings
        if len({times.get(text) for times in rivals.values()}) > 1:
            row = texts.index(text)
            raise TiltbandError(
                f"{table.source}, line {table.lines[row]}: the dates in "
                f"{quote(table.columns[index])} do not settle the order of day, month and year "
                f"in {quote(table.column(index)[row])}. Give --date-order dmy, mdy or ymd."
            )
    return chosen, warnings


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
