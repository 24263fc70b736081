"""The columns that qualify a label: its relation (`>`) and its units (`nM`)."""

import re

from tiltband.tables.cells import is_missing, tidy, to_number
from tiltband.tables.table import Table

_EXACT = frozenset({"=", "==", "eq"})
_BOUND_SYMBOLS = frozenset({"<", ">", "<=", ">=", "=<", "=>", "<<", ">>", "≤", "≥"})
BOUNDS = _BOUND_SYMBOLS | {"lt", "gt", "le", "ge", "lte", "gte"}
_RELATIONS = _EXACT | BOUNDS | {"~", "≈"}
_RELATION_WORDS = frozenset(
    {"relation", "rel", "qualifier", "qual", "operator", "op", "modifier", "mod", "prefix"}
    | {"sign", "censor", "censored", "censoring", "inequality", "comparator"}
)
_UNIT_WORDS = frozenset({"unit", "units", "uom"})
_VALUE_WORDS = frozenset({"value", "values", "result", "number", "mean"})
_SAMPLE_ROWS = 2_000


def header_words(header: str) -> set[str]:
    """The words of a header, without any remark in brackets.

    >>> sorted(header_words("standardValue_IC50 (nM)"))
    ['ic50', 'standard', 'value']
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|\(.*?\)|\[.*?\]", " ", header)
    return set(re.findall(r"[^\W_]+", spaced.casefold()))


def relation_of(cell: str) -> str:
    """The sign in a relation cell, or "" if there is none."""
    text = tidy(cell).strip('"').casefold()
    return "" if is_missing(text) else text


def relation_columns(table: Table) -> list[int]:
    """Every column of relation signs, whatever it belongs to."""
    found = []
    for index, header in enumerate(table.columns):
        column = table.column(index)
        signs = (sign for cell in column if (sign := relation_of(cell)))
        first = next(signs, None)
        if header_words(header) & _RELATION_WORDS:
            is_relation = first in _RELATIONS or not _RELATIONS.isdisjoint(signs)
        else:
            is_relation = first in _RELATIONS and _RELATIONS.issuperset(signs)
        # A column of flags or remarks may hold a bare sign among its words.
        has_symbol = not _BOUND_SYMBOLS.isdisjoint(map(str.strip, column))
        if is_relation or (has_symbol and not _is_numeric(column)):
            found.append(index)
    return found


def inexact_signs(table: Table, index: int) -> list[str]:
    """For each row, what a relation column says against an exact value, or ""."""
    # An unknown word counts only where the header says that the column holds relations.
    is_named = bool(header_words(table.columns[index]) & _RELATION_WORDS)
    return [
        sign if sign not in _EXACT and (is_named or sign in _RELATIONS) else ""
        for sign in map(relation_of, table.column(index))
    ]


def own_relation_columns(table: Table, label: int) -> list[int]:
    """The relation columns that belong to a label, by their names or else by their place."""
    label_words = header_words(table.columns[label])
    owned = []
    for index in relation_columns(table):
        stem = header_words(table.columns[index]) - _RELATION_WORDS - _VALUE_WORDS
        if stem and stem <= label_words:
            owned.append(index)
        elif not _named_after_another(table, index, stem):
            is_only_label = _numeric_columns(table) in ([], [label])
            if abs(index - label) == 1 or is_only_label or label_words <= _VALUE_WORDS:
                owned.append(index)
    return owned


def own_units_columns(table: Table, label: int) -> list[int]:
    """The units columns that belong to a label, by their names or else by their place."""
    label_stem = header_words(table.columns[label]) - _VALUE_WORDS
    owned = []
    for index, header in enumerate(table.columns):
        words = header_words(header)
        if index == label or not words & _UNIT_WORDS or _is_numeric(table.column(index)):
            continue
        stem = words - _UNIT_WORDS - _VALUE_WORDS
        if stem == label_stem:
            owned.append(index)
        elif not _named_after_another(table, index, stem):
            # Units follow their value, unless no number comes before them.
            numeric = sorted({*_numeric_columns(table), label})
            owner = max((other for other in numeric if other < index), default=numeric[0])
            if owner == label and (not stem or index == label + 1):
                owned.append(index)
    return owned


def _named_after_another(table: Table, index: int, stem: set[str]) -> bool:
    return bool(stem) and any(
        other != index and stem <= header_words(header) and _is_numeric(table.column(other))
        for other, header in enumerate(table.columns)
    )


def _numeric_columns(table: Table) -> list[int]:
    return [index for index, column in enumerate(table.cells) if _is_numeric(column)]


def _is_numeric(column: list[str]) -> bool:
    filled = [text for cell in column[:_SAMPLE_ROWS] if not is_missing(text := tidy(cell))][:50]
    return 2 * sum(to_number(text) is not None for text in filled) > len(filled)
