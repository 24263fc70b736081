"""SMILES files: a structure, white space and a name on each line."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice

from tiltband.tables.cells import looks_like_smiles, names_smiles
from tiltband.tables.formats.delimited import read_delimited
from tiltband.tables.header import HEAD_RECORDS
from tiltband.tables.options import ReadOptions
from tiltband.tables.records import tables_from_rows
from tiltband.tables.table import Table
from tiltband.tables.text import Source, find_encoding, read_lines

# The extension of a CXSMILES follows a space, but belongs to the structure.
_LINE = re.compile(r" *(\S*(?: +\|[^|]*\|(?!\S))?) *\s?(.*)", re.DOTALL)
_OTHER_SEPARATOR = re.compile(r' *("|[^\s,;]+[,;])')


def read(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the rows of the file in blocks."""
    with closing(read_lines(source, find_encoding(source, options.encoding))) as lines:
        head = list(islice(lines, HEAD_RECORDS))
        filled = list(filter(_has_content, head))
        separated = sum(_OTHER_SEPARATOR.match(line) is not None for line in filled)
        if options.separator or 2 * separated > len(filled) or _starts_with_names(filled):
            yield from map(_named, read_delimited(source.name, chain(head, lines), options))
        elif filled:
            header_line = _header_line(head, options.header)
            if header_line:
                header = head[header_line - 1].lstrip("# ").rstrip()
                tabs = "\t" in header
                columns = header.split("\t" if tabs else None)
            else:
                tabs = True
                width = max(2, min(line.rstrip().count("\t") + 1 for line in filled))
                columns = ["SMILES", "Name", *map(str, range(3, width + 1))]
            # Names must have somewhere to go even under the lone header "SMILES".
            columns += ["Name"] * (len(columns) == 1)
            name = next((i for i, c in enumerate(columns) if i and "name" in c.lower()), -1)
            rows = (
                (number, _split(line, len(columns), tabs, name))
                for number, line in enumerate(chain(head, lines), 1)
                if number > header_line and _has_content(line)
            )
            yield from tables_from_rows(source.name, columns, rows)


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _starts_with_names(lines: list[str]) -> bool:
    """Whether the structures are in a later column than the first."""
    rows = [list(map(looks_like_smiles, line.split())) for line in lines]
    return 2 * sum(any(row) and not row[0] for row in rows) >= max(len(rows), 1)


def _header_line(head: list[str], stated: bool | None) -> int:
    """The number of the header's line, or 0."""
    if stated is False:
        return 0
    for number, line in enumerate(head, 1):
        words = line.lstrip("# ").split()
        if words and names_smiles(words[0]) and not line.startswith("# "):
            return number
        if _has_content(line):
            if stated or words[:1] in (["structure"], ["Structure"]):
                return number
            if any(map(looks_like_smiles, words[:1])):
                break
    return 0


def _split(line: str, width: int, tabs: bool, name: int) -> list[str]:
    """The cells of a line. Spare words belong to column `name`, or at -1 to the last one."""
    structure, rest = _LINE.findall(line.rstrip("\r\n"))[0]
    if not tabs and name > 0 and (spare := len(words := rest.split()) + 1 - width) > 0:
        words[name - 1 : name + spare] = [" ".join(words[name - 1 : name + spare])]
        return [structure, *words]
    others = rest.split("\t" if tabs else None, width - 2)
    return [structure, *others] + [""] * (width - 1 - len(others))


def _named(table: Table) -> Table:
    if table.columns[0] != "1":
        return table
    return replace(table, columns=("SMILES", "Name", *table.columns[2:])[: len(table.columns)])
