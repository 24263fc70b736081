"""Columns of text as numbers."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tiltband.errors import TiltbandError
from tiltband.tables.cells import EITHER_WAY, is_missing, quote, tidy, to_number
from tiltband.tables.table import Table

MISSING = "value missing"
NOT_A_NUMBER = "not a number"
NOT_FINITE = "not a finite number"
BOUND = "a bound, not an exact value"

_BOUND = re.compile(r"(?:[<>≤≥≦≧⩽⩾]+=?|=[<>])\s*(.+)")
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^-+.\deE ]", re.ASCII)


@dataclass(frozen=True)
class Parsed:
    """A column's values, NaN where unusable. `reasons` says why, and is "" elsewhere."""

    values: NDArray[np.float64]
    reasons: list[str]
    warnings: list[str] = field(default_factory=list)


def read_numbers(table: Table, index: int) -> Parsed:
    """One column as finite numbers."""
    return parse_numbers(table, index, table.column(index))


def parse_numbers(table: Table, index: int, cells: list[str]) -> Parsed:
    """`cells` as numbers, read as if they stood in that column of the table."""
    decimal = table.decimal(index)
    if decimal in ("point", "unknown") and (plain := _plain_numbers(cells)) is not None:
        return Parsed(plain, [""] * len(cells))
    stored = table.workbook_values[index] if table.workbook_values else cells
    values = np.full(len(cells), np.nan)
    reasons = [""] * len(cells)
    warnings: list[str] = []
    for row, cell in enumerate(cells):
        text = tidy(cell).removeprefix("=").lstrip()
        is_text = isinstance(stored[row], str)
        value = to_number(text, decimal if is_text else "point")
        if value is None or not math.isfinite(value):
            reasons[row] = _why_unusable(cell, value)
            continue
        values[row] = value
        if is_text and EITHER_WAY.fullmatch(text):
            if decimal == "disputed" or (decimal == "unknown" and "," in text):
                raise _ambiguous(table, index, row, text)
            if abs(value) >= 1000 and not warnings:
                other = "comma" if decimal == "point" else "point"
                warnings.append(
                    f"{quote(text)} on line {table.lines[row]} was read as {value:.0f}. "
                    f"If it has a decimal {other}, give --decimal {other}."
                )
    return Parsed(values, reasons, warnings)


def _plain_numbers(cells: list[str]) -> NDArray[np.float64] | None:
    """The fast path, for a column that a program wrote."""
    # Python alone would also take 1_000, "infinity" and the digits of other scripts.
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _why_unusable(cell: str, value: float | None) -> str:
    text = tidy(cell)
    if is_missing(text):
        return MISSING
    if value is not None or _INFINITY.fullmatch(text):
        return f"{NOT_FINITE}: {quote(cell)}"
    bound = _BOUND.fullmatch(text)
    is_bound = bound is not None and any(character.isdigit() for character in bound[1])
    return f"{BOUND if is_bound else NOT_A_NUMBER}: {quote(cell)}"


def _ambiguous(table: Table, index: int, row: int, text: str) -> TiltbandError:
    return TiltbandError(
        f"{table.source}, line {table.lines[row]}: {quote(text)} in column "
        f"{quote(table.columns[index])} is {to_number(text, 'point'):g} with a decimal point and "
        f"{to_number(text, 'comma'):g} with a decimal comma. "
        "Give --decimal point or --decimal comma."
    )
