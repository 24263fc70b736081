"""Which columns of a numeric table are features, and which only name or number its rows."""

import re

from tiltband.tables import companions
from tiltband.tables.cells import is_missing, looks_like_date, tidy, to_number
from tiltband.tables.table import Table

_ID_WORDS = frozenset({"id", "uuid", "idx", "cid", "sid", "cas", "regno", "molregno", "barcode"})
# These are also parts of real features' names: "refractive index", "number of rings".
_ROW_WORDS = frozenset(
    {"index", "row", "no", "nr", "num", "number", "serial", "key", "identifier", "code"}
    | {"sample", "compound", "molecule", "run", "entry", "record", "unnamed", "level", "0"}
)
_DATE_WORDS = frozenset({"date", "timestamp", "datetime"})
_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0)?", re.ASCII)
_MOST_CATEGORIES = 50
_SAMPLE_CELLS = 500


def filled_cells(column: list[str]) -> list[str]:
    """The tidied cells that are not missing."""
    return [text for cell in column if not is_missing(text := tidy(cell))]


def is_numeric(column: list[str]) -> bool:
    """Whether most cells are numbers or bounds, so that the rest are stray words."""
    sample = _spread(column)
    return 2 * sum(to_number(text.lstrip("<>=≤≥ ")) is not None for text in sample) > len(sample)


def reasons_to_ignore(table: Table, exclude: list[int]) -> dict[int, str]:
    """Why each column that should not become a feature by itself is passed over."""
    reasons: dict[int, str] = {}
    for label in exclude:
        reasons |= dict.fromkeys(companions.own_units_columns(table, label), "the label's units")
    reasons |= dict.fromkeys(companions.relation_columns(table), "relation signs")
    for index, header in enumerate(table.columns):
        if index not in reasons and (reason := _reason(header, table.column(index))):
            reasons[index] = reason
    return {index: reason for index, reason in reasons.items() if index not in exclude}


def _spread(column: list[str]) -> list[str]:
    """Filled cells from all over a column."""
    sample = filled_cells(column[:: max(1, len(column) // _SAMPLE_CELLS)])
    return sample if len(sample) >= 50 else filled_cells(column)


def _reason(header: str, column: list[str]) -> str:
    sample, words = _spread(column), companions.header_words(header)
    if not sample:
        return "empty"
    if not header.strip() or header.startswith("Unnamed: "):
        return "no header, like an index"
    if words & _DATE_WORDS or 2 * sum(map(looks_like_date, sample)) > len(sample):
        return "dates"
    numeric = is_numeric(column)
    if numeric and not all(_WHOLE.fullmatch(text) for text in sample if to_number(text)):
        return ""
    if words & _ID_WORDS or re.search(r"[a-z]ID$|(?i:chembl|compound|sample|mol)(?i:id)$", header):
        return "an ID"
    filled = filled_cells(column)
    if numeric:
        return _numbering(words, filled)
    distinct = len(set(filled))
    if distinct > min(_MOST_CATEGORIES, max(2, len(filled) / 2)):
        return "names or free text"
    return "comments" if words & {"comment", "comments", "note", "notes", "remarks"} else ""


def _numbering(words: set[str], filled: list[str]) -> str:
    """Why a column of whole numbers is no feature, or ""."""
    digits = [match[1] for text in filled if (match := _WHOLE.fullmatch(text))]
    numbers = set(map(int, digits))
    if not numbers or len(numbers) < 0.9 * len(filled):
        return "row numbers" if words in ({"index"}, {"row"}) else ""
    if words <= _ROW_WORDS or (len(numbers) >= 5 and max(numbers) - min(numbers) < len(filled)):
        return "row numbers"
    padded = any(len(text) > 1 and text.startswith("0") for text in digits)
    return "an ID" if padded or (len(numbers) >= 20 and min(numbers) >= 10**6) else ""
