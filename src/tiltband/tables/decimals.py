"""Whether 1,234 and 1.234 are about one or about a thousand, judged by the cells around them."""

from tiltband.tables.cells import EITHER_WAY, Convention, tidy, to_number
from tiltband.tables.table import Table

_ENOUGH_CELLS = 200


def detect_decimals(head: Table, stated: Convention | None) -> tuple[Convention, ...]:
    """The convention of each column, from the first rows of a file."""
    if stated:
        return (stated,) * len(head.columns)
    shown = [_conventions_shown(column) for column in head.cells]
    in_file = set().union(*shown)
    return tuple(
        _settle(column, in_column, in_file)
        for column, in_column in zip(head.cells, shown, strict=True)
    )


def _conventions_shown(column: list[str]) -> set[Convention]:
    """The conventions of the cells that can be read in one way only."""
    shown: set[Convention] = set()
    for mark in ".,":
        for cell in [cell for cell in column if mark in cell][:_ENOUGH_CELLS]:
            text = tidy(cell).lstrip("<>=≤≥~ ")
            if EITHER_WAY.fullmatch(text) or to_number(text) is None:
                continue
            last = text[max(text.rfind("."), text.rfind(","))]
            # A mark that occurs twice separates thousands.
            shown.add("point" if (last == ".") == (text.count(last) == 1) else "comma")
            if last == mark:
                break
    return shown


def _settle(column: list[str], in_column: set[Convention], in_file: set[Convention]) -> Convention:
    if in_column:
        return next(iter(in_column)) if len(in_column) == 1 else "unknown"
    if "comma" in in_file:
        # Other columns are too weak a reason to multiply 6.125 by a thousand.
        return "comma" if any("," in cell for cell in column) else "disputed"
    # Columns with a decimal point say little about a column of nothing but 1,234 and 5,678.
    has_whole_numbers = any(cell.strip().isdigit() for cell in column)
    return "point" if in_file and has_whole_numbers else "unknown"
