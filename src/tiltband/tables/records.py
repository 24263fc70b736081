"""Rows of a text file or a sheet to tables: the header, blank rows and rows of the wrong length."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from tiltband.errors import TiltbandError
from tiltband.tables.cells import quote
from tiltband.tables.header import HEAD_RECORDS, Record, find_header
from tiltband.tables.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS, block_rows, check_limit
from tiltband.tables.table import Table

_PUBCHEM_TAG = "PUBCHEM_RESULT_TAG"


def tables_from_records(
    source: str, records: Iterator[Record], header: bool | None
) -> Iterator[Table]:
    """Find the header among the first records, and yield the rows below it in blocks."""
    seen: list[Record] = []
    head: list[Record] = []
    for line, record in records:
        check_limit(len(record), MAX_COLUMNS, "columns", f"Line {line} of {source}")
        if record == [""] or "".join(record).strip():
            seen.append((line, record))
        if "".join(record).strip():
            head.append((line, record))
            if len(head) == HEAD_RECORDS:
                break
    if not head:
        return
    columns, start = find_header(source, head, header)
    above = head[start - 1][0] if start else 0
    rows: Iterable[Record] = chain((record for record in seen if record[0] > above), records)
    if columns[0].strip().upper() == _PUBCHEM_TAG:
        # PubChem describes each column in rows of its own under the header.
        rows = (row for row in rows if not "".join(row[1][:1]).strip().startswith("RESULT_"))
    yield from tables_from_rows(source, columns, _fitted(source, columns, rows))


def tables_from_rows(
    source: str, columns: Sequence[str], rows: Iterator[Record]
) -> Iterator[Table]:
    """Yield rows that have one cell a column, in blocks."""
    check_limit(len(columns), MAX_COLUMNS, "columns", source)
    while block := list(islice(rows, block_rows(len(columns)))):
        lines = [line for line, _ in block]
        cells = tuple(map(list, zip(*(record for _, record in block), strict=True)))
        for column in cells:
            if (longest := max(map(len, column))) > MAX_CELL_CHARACTERS:
                line = lines[list(map(len, column)).index(longest)]
                subject = f"A cell on line {line} of {source}"
                check_limit(longest, MAX_CELL_CHARACTERS, "characters", subject)
        yield Table(source, tuple(columns), cells, lines)


def _fitted(source: str, columns: list[str], records: Iterable[Record]) -> Iterator[Record]:
    width = len(columns)
    for line, record in records:
        if len(record) == width and record[0].strip():
            yield line, record
        elif not "".join(record).strip():
            # In a file of one column, programs write an empty cell as "".
            if width == 1 and record == [""]:
                yield line, record
        elif not "".join(record[width:] + columns[len(record) :]).strip():
            yield line, (record + [""] * width)[:width]
        elif not record[0].startswith("# "):
            raise _ragged(source, line, record, width)


def _ragged(source: str, line: int, record: list[str], width: int) -> TiltbandError:
    fix = (
        "Put quotes around cells that hold the separator"
        if len(record) > width
        else "Complete or remove the line"
    )
    return TiltbandError(
        f"{source}, line {line}: expected {width} cells but found {len(record)}, in the row that "
        f"starts with {quote(record[0])}. {fix}, or give the right --separator."
    )
