"""A column of measurements, without the bounds and mixed units that would pass for numbers."""

import re
from collections import Counter

import numpy as np

from tiltband.errors import TiltbandError
from tiltband.tables import companions
from tiltband.tables.cells import is_missing, quote, tidy, to_number
from tiltband.tables.numbers import BOUND, MISSING, Parsed, parse_numbers
from tiltband.tables.table import Table

_UNIT_IN_CELL = re.compile(
    r"(.*\d) ?(%|[fpnuµμm]?M|[nuµμm]m|°[CF]|K|k?Da|[kMG]?Pa|eV|pp[mb]|h|min|s|[nuµμmk]?g"
    r"|[a-zA-Zµμ]+(?:/[a-zA-Zµμ]+)+)"
)
_MEGA = re.compile(r"^M(?=Pa|Hz|eV|J|W)")
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|mean|average|avg|median|std?\.? ?dev|std?|sd|count"
    r"|min(imum)?|max(imum)?)[.:]?",
    re.IGNORECASE,
)


def read_labels(table: Table, index: int) -> Parsed:
    """One column as exact measurements in one unit."""
    cells, units_in_cells = _split_units(table.column(index))
    parsed = parse_numbers(table, index, cells)
    values, warnings = parsed.values, parsed.warnings
    reasons = ["label missing" if why == MISSING else why for why in parsed.reasons]
    for row, word in _summary_rows(table).items():
        values[row], reasons[row] = np.nan, f"a summary of other rows: {quote(word)}"
    measured = np.flatnonzero(~np.isnan(values)).tolist()

    _check_one_unit(table, index, [units_in_cells[row] for row in measured], "its cells")
    for column in companions.own_units_columns(table, index):
        units = table.column(column)
        where = f"column {quote(table.columns[column])}"
        _check_one_unit(table, index, [units[row] for row in measured], where)

    for column in companions.own_relation_columns(table, index):
        signs = companions.inexact_signs(table, column)
        for row in measured:
            if sign := signs[row]:
                why = BOUND if sign in companions.BOUNDS else "marked as not exact"
                values[row], reasons[row] = np.nan, f"{why}: {quote(f'{sign} {cells[row]}')}"

    if bounds := sum(why.startswith(BOUND) for why in reasons):
        warnings.append(
            f"Left out {bounds:,} of the labels in {quote(table.columns[index])} as bounds. "
            "This cuts the label range: the model never sees values beyond the assay's limits, "
            "and its intervals may miss them."
        )
    return Parsed(values, reasons, warnings + _other_relations(table, index, reasons))


def _summary_rows(table: Table) -> dict[int, str]:
    """The last rows, if they start with a word such as Total that no other row has there."""
    found = {}
    for row in reversed(range(1, len(table))):
        column = next((column for column in table.cells if column[row].strip()), None)
        if column is None or not _SUMMARY.fullmatch(tidy(column[row])):
            break
        if column.count(column[row]) > 1:
            break
        found[row] = column[row]
    return found


def _split_units(cells: list[str]) -> tuple[list[str], list[str]]:
    """Take the unit off cells such as `5 nM`, unless bare numbers in an unknown unit are there."""
    texts = [tidy(cell) for cell in cells]
    if any(to_number(text) is not None for text in texts):
        return cells, [""] * len(cells)
    matches = [_UNIT_IN_CELL.fullmatch(text) for text in texts]
    numbers = [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)]
    return numbers, [match[2] if match else "" for match in matches]


def _check_one_unit(table: Table, index: int, units: list[str], where: str) -> None:
    spelled = {_unit_key(unit): tidy(unit) for unit in units if not is_missing(tidy(unit))}
    if len(spelled) > 1:
        counts = Counter(key for key in map(_unit_key, units) if key in spelled)
        listed = ", ".join(f"{spelled[key]} ({count:,})" for key, count in counts.most_common(10))
        raise TiltbandError(
            f"{table.source}: {quote(table.columns[index])} mixes units. Rows by the unit in "
            f"{where}: {listed}. Convert the values to one unit, keep the rows of one unit, "
            "or give another --target-column."
        )


def _unit_key(unit: str) -> str:
    # Letter case is noise, except that it tells MPa from mPa.
    return "".join(_MEGA.sub("mega", tidy(unit)).casefold().replace("μ", "u").split())


def _other_relations(table: Table, index: int, reasons: list[str]) -> list[str]:
    """Warn about a label that may derive from a bound, as pIC50 does from IC50."""
    warnings = []
    for column in companions.relation_columns(table):
        signs = map(companions.relation_of, table.column(column))
        count = sum(
            not why and sign in companions.BOUNDS for why, sign in zip(reasons, signs, strict=True)
        )
        if count:
            label = table.columns[index].strip()
            warnings.append(
                f"{quote(table.columns[column])} marks {count:,} of the rows in use as bounds, but "
                f"seems to belong to another column. If it applies to {quote(label)}, "
                f"rename it to {quote(f'{label} relation')}."
            )
    return warnings
