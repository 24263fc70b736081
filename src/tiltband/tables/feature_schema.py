"""How the columns of a numeric table become a feature matrix, at fitting and ever after."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tiltband.errors import TiltbandError
from tiltband.tables.cells import is_missing, looks_like_smiles, quote, tidy
from tiltband.tables.columns import find_column, has_column, no_such_column
from tiltband.tables.feature_choice import is_numeric, reasons_to_ignore
from tiltband.tables.limits import MAX_CATEGORIES, check_limit
from tiltband.tables.numbers import MISSING, read_numbers
from tiltband.tables.table import Table

_GAP = "gap filled"
_NOTED_COLUMNS = 3


@dataclass(frozen=True)
class FeatureSchema:
    """Feature columns by name. Those in `categories` hold text, and become one column a value."""

    columns: list[str]
    categories: dict[str, list[str]] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)

    @classmethod
    def learn(cls, table: Table, chosen: list[int] | None, exclude: list[int]) -> "FeatureSchema":
        """Use the `chosen` columns, or all that look like features, but none in `exclude`."""
        reasons = reasons_to_ignore(table, exclude) if chosen is None else {}
        candidates = range(len(table.columns)) if chosen is None else chosen
        used = [index for index in candidates if index not in exclude and index not in reasons]
        ignored = {
            table.columns[index].strip() or f"column {index + 1}": reason
            for index, reason in sorted(reasons.items())
        }
        if not used:
            passed = "".join(f" {quote(name)}: {why}." for name, why in list(ignored.items())[:20])
            raise TiltbandError(
                f"{table.source} has no feature columns apart from the label.{passed} "
                "Name the inputs with --smiles-column or --feature-columns."
            )
        repeats = Counter(table.columns)
        categories = {}
        for index in used:
            name, column = table.columns[index], table.column(index)
            if repeats[name] > 1:
                raise TiltbandError(
                    f"{table.source} has several columns named {quote(name)}. Features are matched "
                    "by name: rename them, or list the others in --feature-columns."
                )
            if not is_numeric(column):
                categories[name] = _learn_categories(table, index)
        return cls([table.columns[index] for index in used], categories, ignored)

    @property
    def width(self) -> int:
        """The number of columns of the feature matrix."""
        return len(self.columns) + sum(len(values) - 1 for values in self.categories.values())

    def transform(self, table: Table) -> tuple[NDArray[np.float64], list[str], list[str]]:
        """The feature matrix with NaN for gaps, and for each row a problem and a note, or ""."""
        blocks = []
        remarks: dict[int, dict[str, list[str]]] = {}
        for name, index in zip(self.columns, self._locate(table), strict=True):
            if name in self.categories:
                block, kinds = _one_hot(table.column(index), self.categories[name])
            else:
                parsed = read_numbers(table, index)
                block = parsed.values[:, None]
                kinds = {
                    row: _GAP if parsed.reasons[row] == MISSING else "not a number, taken as a gap"
                    for row in np.flatnonzero(np.isnan(parsed.values)).tolist()
                }
            blocks.append(block)
            for row, kind in kinds.items():
                cell = "" if kind == _GAP else f"{quote(table.column(index)[row])} in "
                remarks.setdefault(row, {}).setdefault(kind, []).append(cell + quote(name))
        matrix = np.hstack(blocks)
        empty = np.isfinite(matrix).sum(axis=1) == 0
        problems = ["no usable feature values" if is_empty else "" for is_empty in empty]
        notes = ["" if empty[row] else _note(remarks.get(row, {})) for row in range(len(table))]
        return matrix, problems, notes

    def _locate(self, table: Table) -> list[int]:
        repeats = Counter(table.columns)
        exact = {name: index for index, name in enumerate(table.columns) if repeats[name] == 1}
        absent = [n for n in self.columns if n not in exact and not has_column(table, n)]
        if absent:
            error = no_such_column(table, absent[0], "feature column")
            others = ", ".join(map(quote, absent[1:10])) + (", ..." if absent[10:] else "")
            raise TiltbandError(f"{error} Also missing: {others}.") if others else error
        return [exact[name] if name in exact else find_column(table, name) for name in self.columns]


def _category(cell: str) -> str:
    """The category in a cell, or "" for a gap. No additive or solvent is a category."""
    text = " ".join(unicodedata.normalize("NFC", tidy(cell)).split())
    return "" if is_missing(text) and text.casefold() != "none" else text


def _category_key(text: str) -> str:
    """One key for wet, Wet and WET, but two for Co and CO, or for SMILES."""
    is_word = text[1:] == text[1:].lower() or text.istitle() or (text.isupper() and len(text) > 2)
    return text.casefold() if is_word and not looks_like_smiles(text) else text


def _learn_categories(table: Table, index: int) -> list[str]:
    spellings = sorted(set(map(_category, table.column(index))) - {""})
    by_key = {_category_key(text): text for text in spellings}
    values = [by_key[key] for key in sorted(by_key)]
    subject = f"Column {quote(table.columns[index])} of {table.source}"
    fix = "Leave it out of --feature-columns."
    if not values:
        raise TiltbandError(f"{subject} is empty. {fix}")
    check_limit(len(values), MAX_CATEGORIES, "different texts", subject, fix)
    return values


def _one_hot(cells: list[str], values: list[str]) -> tuple[NDArray[np.float64], dict[int, str]]:
    places = {_category_key(value): place for place, value in enumerate(values)}
    block = np.zeros((len(cells), len(values)))
    kinds = {}
    for row, text in enumerate(map(_category, cells)):
        place = places.get(_category_key(text))
        if place is not None:
            block[row, place] = 1.0
        elif text:
            kinds[row] = "unseen category"
        else:
            block[row], kinds[row] = np.nan, _GAP
    return block, kinds


def _note(remarks: dict[str, list[str]]) -> str:
    parts = []
    for kind, places in remarks.items():
        more = f" and {len(places) - _NOTED_COLUMNS} more" if places[_NOTED_COLUMNS:] else ""
        parts.append(f"{kind}: {', '.join(places[:_NOTED_COLUMNS])}{more}")
    return "; ".join(parts)
