"""Finding the columns that a user means, and naming new ones."""

import difflib
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import count, islice

from tiltband.errors import TiltbandError
from tiltband.tables.cells import fold, is_missing, names_smiles, quote
from tiltband.tables.table import Table

_LISTED_COLUMNS = 60
_SAMPLE_CELLS = 50


def columns_named(table: Table, name: str) -> list[int]:
    """The columns with exactly this header, or else with it apart from case and spaces."""
    exact = [index for index, header in enumerate(table.columns) if header == name]
    folded = fold(name)
    return exact or [index for index, header in enumerate(table.columns) if fold(header) == folded]


def has_column(table: Table, name: str) -> bool:
    """Whether a header matches `name`. Positions do not count."""
    return bool(columns_named(table, name))


def find_column(table: Table, name: str) -> int:
    """The index of a column given by its header or by its position, counted from 1."""
    matches = columns_named(table, name)
    if len(matches) > 1:
        positions = " and ".join(str(index + 1) for index in matches)
        raise TiltbandError(
            f"{table.source} has several columns named {quote(name)}: columns {positions}. "
            "Give the position of the right one instead, or rename the others."
        )
    if matches:
        return matches[0]
    if name.strip().isdecimal() and 1 <= int(name) <= len(table.columns):
        return int(name) - 1
    raise no_such_column(table, name)


def no_such_column(table: Table, name: str, kind: str = "column") -> TiltbandError:
    """The error that lists a table's columns and the one nearest to `name`."""
    headers = {fold(header): header for header in table.columns}
    containing = [key for key in headers if fold(name) in key]
    nearest = difflib.get_close_matches(fold(name), headers, n=1, cutoff=0.5) or containing
    hint = f" The nearest is {quote(headers[nearest[0]])}." if nearest else ""
    listed = ", ".join(map(quote, table.columns[:_LISTED_COLUMNS]))
    if len(table.columns) > _LISTED_COLUMNS:
        listed += f" and {len(table.columns) - _LISTED_COLUMNS:,} more"
    if table.columns[0] == "1":
        listed += " (it was read without a header; --header changes that)"
    return TiltbandError(
        f"{table.source} has no {kind} {quote(name)}.{hint} Its columns are {listed}."
    )


def find_columns(table: Table, spec: str) -> list[int]:
    """The columns in a comma-separated list of headers, positions and patterns such as `emb_*`."""
    pieces = spec.split(",")
    headers = set(map(fold, table.columns))
    most_pieces = 1 + max(header.count(",") for header in table.columns)
    found: list[int] = []
    while pieces:
        # A header may hold commas itself, so the longest run of pieces that is one wins.
        lengths = range(min(most_pieces, len(pieces)), 1, -1)
        taken = next((n for n in lengths if fold(",".join(pieces[:n])) in headers), 1)
        name, pieces = ",".join(pieces[:taken]), pieces[taken:]
        if fold(name) not in headers and ("*" in name or "?" in name):
            found += _matching(table, name)
        elif name.strip():
            found.append(find_column(table, name))
    if not found:
        raise no_such_column(table, spec)
    return list(dict.fromkeys(found))


def _matching(table: Table, pattern: str) -> list[int]:
    # Square brackets in a header are units, not a character class.
    literal = fold(pattern).replace("[", "[[]")
    matches = [i for i, header in enumerate(table.columns) if fnmatchcase(fold(header), literal)]
    if not matches:
        raise no_such_column(table, pattern, "column that matches")
    return matches


def find_smiles_column(table: Table, is_smiles: Callable[[str], bool]) -> int | None:
    """The column of structures, found by its header or else by its cells."""
    if table.mol_blocks is not None:
        return 0
    named = [index for index, header in enumerate(table.columns) if names_smiles(header)]
    if named:
        found = [i for i in named if any(map(is_smiles, _sample(table.column(i))))] or named
        plainly_named = [index for index in found if fold(table.columns[index]) == "smiles"]
        found = plainly_named or found
    else:
        found = [i for i, column in enumerate(table.cells) if _holds_smiles(column, is_smiles)]
    if any(table.column(index) != table.column(found[0]) for index in found):
        listed = ", ".join(quote(table.columns[index]) for index in found)
        raise TiltbandError(
            f"{table.source} has several columns of SMILES: {listed}. "
            "Choose one with --smiles-column."
        )
    return found[0] if found else None


def _sample(column: list[str]) -> list[str]:
    filled = (text for cell in column if not is_missing(text := cell.strip()))
    return list(islice(filled, _SAMPLE_CELLS))


def _holds_smiles(column: list[str], is_smiles: Callable[[str], bool]) -> bool:
    sample = [text for text in _sample(column) if not text.lstrip("-+")[:1].isdigit()]
    valid = list(filter(is_smiles, sample))
    # Grades such as B and C, and elements such as N and Cl, are valid SMILES too.
    return 2 * len(valid) > len(sample) and any(len(text) > 2 for text in valid)


def free_names(table: Table, names: list[str]) -> list[str]:
    """`names`, all with one suffix such as `_2` if any is already a column of the table."""
    return unused_names(table.columns, names)


def unused_names(headers: Sequence[str], names: list[str]) -> list[str]:
    """`names` with the first common suffix that keeps them apart from `headers`."""
    taken = set(map(fold, headers))
    suffixes = (f"_{number}" if number > 1 else "" for number in count(1))
    suffix = next(s for s in suffixes if taken.isdisjoint(fold(name + s) for name in names))
    return [name + suffix for name in names]
