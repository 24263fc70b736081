"""CSV, TSV and other text with separators."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import IO

from tiltband.errors import TiltbandError
from tiltband.tables.cells import looks_like_smiles, to_number
from tiltband.tables.dialect import detect_separator, stated_separator
from tiltband.tables.header import HEAD_RECORDS, Record
from tiltband.tables.limits import MAX_CELL_CHARACTERS
from tiltband.tables.options import ReadOptions
from tiltband.tables.output import Added, Target, added_as_text, open_text
from tiltband.tables.records import tables_from_records
from tiltband.tables.table import Table
from tiltband.tables.text import Source, find_encoding, read_lines

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\r?\n?', re.IGNORECASE)


def read(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the rows of the file in blocks."""
    with closing(read_lines(source, find_encoding(source, options.encoding))) as lines:
        yield from read_delimited(source.name, lines, options)


def read_delimited(source: str, lines: Iterator[str], options: ReadOptions) -> Iterator[Table]:
    """Yield the rows in `lines` in blocks."""
    if csv.field_size_limit() < MAX_CELL_CHARACTERS:
        csv.field_size_limit(MAX_CELL_CHARACTERS)
    head = list(islice(lines, HEAD_RECORDS))
    separator = stated_separator(options.separator) if options.separator else None
    if head and (hint := _EXCEL_HINT.fullmatch(head[0])):
        separator, head[0] = separator or hint[1], "\n"
    separator = separator or detect_separator(head)
    padded = separator == " " or any(_pads_quotes(line, separator) for line in head)
    body: Iterable[str] = chain(head, lines)
    if separator == " ":
        body = (line.strip() + "\n" for line in body)
    records = _records(source, body, separator, padded)
    yield from tables_from_records(source, records, options.header)


def _pads_quotes(line: str, separator: str) -> bool:
    """Whether a line is like `a, "b, c"`, whose quotes count only once the space is dropped."""
    before, quote, _ = line.partition('"')
    first_is_padded = bool(quote) and before.endswith(f"{separator} ")
    return first_is_padded or re.match(rf'"[^"]*"{re.escape(separator)} +"', line) is not None


def _records(source: str, lines: Iterable[str], separator: str, padded: bool) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=padded, strict=True)
    line = 1
    try:
        for record in reader:
            if reader.line_num > line and _swallows_rows(record, separator):
                raise _bad_quote(source, line, f"runs on over the rows up to {reader.line_num}")
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise TiltbandError(
                f"{source}, line {line}: a cell has more than {MAX_CELL_CHARACTERS:,} characters, "
                "which is the limit. A quote that is never closed has this effect too."
            ) from error
        raise _bad_quote(source, line, "is not closed at the end of its cell") from error


def _swallows_rows(record: list[str], separator: str) -> bool:
    """Whether a cell with line breaks is really whole rows between two stray quotes."""
    rows = [line.split(separator) for line in separator.join(record).splitlines() if line]
    if len(rows) < 2 or any(len(row) != len(record) for row in rows):
        return False
    return any(
        all(to_number(cell.strip()) is not None or looks_like_smiles(cell) for cell in column)
        for column in zip(*rows, strict=True)
    )


def _bad_quote(source: str, line: int, fault: str) -> TiltbandError:
    return TiltbandError(
        f'{source}, line {line}: a quote (") {fault}. Close or remove it. '
        'A quote inside a quoted cell is written twice ("").'
    )


class DelimitedWriter:
    """Writes the header with the first chunk."""

    def __init__(self, stream: IO[str], separator: str) -> None:
        self._stream = stream
        self._separator = separator
        self._needs_quotes = re.compile(f'[{separator}"\r\n]').search
        self._has_header = False

    def write(self, table: Table, added: Added) -> None:
        """Append the rows of `table`, each followed by its values in `added`."""
        rows: Iterable[Iterable[str]] = zip(
            *map(self._quoted, [*table.cells, *added_as_text(table, added)]), strict=True
        )
        if not self._has_header:
            rows, self._has_header = chain([self._quoted([*table.columns, *added])], rows), True
        self._stream.write("".join((self._separator.join(row) or '""') + "\n" for row in rows))

    def _quoted(self, cells: list[str]) -> list[str]:
        # Before Python 3.13, csv.writer leaves a lone carriage return unquoted, which splits a row.
        if not self._needs_quotes("".join(cells)):
            return cells
        return [
            '"' + cell.replace('"', '""') + '"' if self._needs_quotes(cell) else cell
            for cell in cells
        ]


@contextmanager
def writer(target: Target) -> Iterator[DelimitedWriter]:
    """Write CSV or TSV in UTF-8."""
    is_tsv = target.name.lower().removesuffix(".gz").endswith(".tsv")
    with open_text(target) as stream:
        yield DelimitedWriter(stream, "\t" if is_tsv else ",")
