"""The separator of a text table."""

import csv
import re
from collections import Counter

from tiltband.errors import TiltbandError
from tiltband.tables.cells import is_missing, looks_like_smiles, names_smiles

# Where several fit equally well the first wins: commas are common inside cells, tabs are not.
_CANDIDATES = "\t;,|"
_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_CXSMILES = re.compile(r"(?<=\S) \|[^|\s]+\|")
_COMMA_NUMBER = re.compile(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?")
# No text holds the unit separator, so each line stays one cell.
_ONE_COLUMN = "\x1f"


def stated_separator(stated: str) -> str:
    """The character that --separator names."""
    separator = _NAMES.get(stated.lower(), stated)
    if len(separator) != 1 or separator in '"\r\n':
        raise TiltbandError(
            f"--separator {stated} is not one character, or one of tab, comma, semicolon, "
            "space and pipe."
        )
    return separator


def detect_separator(head: list[str]) -> str:
    """The separator that splits most of the first lines into equally many cells."""
    lines = [_CXSMILES.sub("", line) for line in head if line.strip()]
    lines = [line for line in lines if not line.startswith("# ")] or lines
    if not lines:
        return ","
    if _is_column_of_decimal_commas(lines):
        return _ONE_COLUMN
    scores = {mark: _regularity(lines, mark) for mark in _CANDIDATES}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0.5:
        return best
    words = [line.split() for line in lines]
    if len(words[0]) > 1 and _regularity([line.strip() for line in lines], " ") == 1:
        return " "
    # A long title or ragged rows hide the separator, but a header or a SMILES gives it away.
    for line in lines[:40]:
        if names_smiles(line) and len(line.split()) == 1 and not set(line) & set(_CANDIDATES):
            return _ONE_COLUMN
        if looks_like_smiles(line.strip()):
            return _ONE_COLUMN
    return best if scores[best] else _ONE_COLUMN


def _is_column_of_decimal_commas(lines: list[str]) -> bool:
    """Whether one name stands above the likes of 1,5, which would pass for a title and 2 cells."""
    if len(lines) < 2 or set(lines[0]) & set(_CANDIDATES):
        return False
    cells = (line.strip() for line in lines[1:])
    return all(_COMMA_NUMBER.fullmatch(cell) or is_missing(cell) for cell in cells)


def _regularity(lines: list[str], separator: str) -> float:
    """The share of rows with the most common number of cells above one."""
    widths: Counter[int] = Counter()
    try:
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            widths[len(record)] += 1
    except csv.Error:
        # Reading the file proper reports this with its line.
        widths[1] += 1
    return max((n for width, n in widths.items() if width > 1), default=0) / widths.total()
