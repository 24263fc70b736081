"""Excel and OpenDocument workbooks, whose numbers and dates are kept for workbook output."""

import math
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from tiltband.errors import TiltbandError
from tiltband.tables import limits
from tiltband.tables.cells import fold, quote
from tiltband.tables.options import ReadOptions
from tiltband.tables.output import Added, Target
from tiltband.tables.records import tables_from_records
from tiltband.tables.table import Table
from tiltband.tables.text import Source

_USE_TEXT = "Use CSV or Parquet instead."
_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,7})"')


def read(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the rows of one sheet in blocks."""
    try:
        _check_size(source)
        # Given a path, calamine would trust its extension, which standard input lacks.
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            rows = _choose_sheet(source.name, workbook, options.sheet)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise TiltbandError(
            f"{source.name} cannot be opened as a workbook ({error}). It may be damaged, protected "
            "by a password, or a zip archive that needs unpacking."
        ) from error
    used = [i for i, column in enumerate(zip(*rows, strict=True)) if column.count("") < len(rows)]
    records = (
        (number, [_as_text(row[i]) for i in used])
        for number, row in enumerate(rows, 1)
        if row.count("") < len(row)
    )
    for table in tables_from_records(source.name, records, options.header):
        values = tuple([rows[line - 1][i] for line in table.lines] for i in used)
        yield replace(table, workbook_values=values)


def _check_size(source: Source) -> None:
    if not zipfile.is_zipfile(source.path):
        return
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limit = limits.MAX_WORKBOOK_BYTES
        limits.check_limit(size, limit, "bytes when unpacked", source.name, _USE_TEXT)
        # A sheet is held as a full rectangle, so one stray cell far away can take all memory.
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    corner = _DIMENSION.search(sheet.read(4096))
                if corner:
                    letters = enumerate(reversed(corner[1]))
                    width = sum((letter - ord("A") + 1) * 26**place for place, letter in letters)
                    cells, subject = width * int(corner[2]), f"A sheet of {source.name}"
                    limits.check_limit(
                        cells, limits.MAX_WORKBOOK_CELLS, "cells", subject, _USE_TEXT
                    )


def _choose_sheet(source: str, workbook: CalamineWorkbook, wanted: str | None) -> list[list[Any]]:
    names = workbook.sheet_names
    if wanted is not None:
        chosen = [name for name in names if fold(name) == fold(wanted)]
        if not chosen and wanted.isdecimal():
            chosen = names[int(wanted) - 1 : int(wanted)]
        if not chosen:
            listed = ", ".join(map(quote, names))
            raise TiltbandError(f"{source} has no sheet {quote(wanted)}. Its sheets are {listed}.")
        return workbook.get_sheet_by_name(chosen[0]).to_python(skip_empty_area=False)
    sheets = [
        workbook.get_sheet_by_name(sheet.name)
        for sheet in workbook.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible
    ]
    filled = [sheet for sheet in sheets if sheet.height > 1] or sheets
    if len(filled) > 1 and filled[0].height > 1:
        listed = ", ".join(quote(sheet.name) for sheet in filled)
        raise TiltbandError(f"{source} has several sheets: {listed}. Choose one with --sheet.")
    return filled[0].to_python(skip_empty_area=False) if filled else []


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).upper() if isinstance(value, bool) else str(value)


class WorkbookWriter:
    """Writes text as text, so that no cell becomes a formula, a link or a number by accident."""

    def __init__(self, workbook: Any, name: str) -> None:
        self._sheet = workbook.add_worksheet("Predictions")
        self._sheet.freeze_panes(1, 0)
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._subject = f"The workbook {name}"
        self._row = 0

    def write(self, table: Table, added: Added) -> None:
        """Append the rows of `table`, each followed by its values in `added`."""
        names = [*table.columns, *added]
        self._check(len(names), limits.SHEET_COLUMNS, "columns")
        self._check(max(self._row, 1) + len(table), limits.SHEET_ROWS, "rows")
        if not self._row:
            self._sheet.set_column(0, len(names) - 1, 18)
            self._write_row(names)
        columns = [table.typed_column(index) for index in range(len(table.columns))]
        columns += [v.tolist() if isinstance(v, np.ndarray) else v for v in added.values()]
        for values in zip(*columns, strict=True):
            self._write_row(list(values))

    def _check(self, amount: int, limit: int, unit: str) -> None:
        limits.check_limit(amount, limit, unit, self._subject, _USE_TEXT)

    def _write_row(self, values: list[Any]) -> None:
        for column, value in enumerate(values):
            if value is None or value == "" or value != value:
                continue
            if isinstance(value, bool):
                self._sheet.write_boolean(self._row, column, value)
            elif _fits_a_number_cell(value):
                self._sheet.write_number(self._row, column, value)
            elif isinstance(value, date) and not getattr(value, "tzinfo", None):
                style = self._moment if isinstance(value, datetime) else self._day
                self._sheet.write_datetime(self._row, column, value, style)
            else:
                self._write_text(column, str(value))
        self._row += 1

    def _write_text(self, column: int, text: str) -> None:
        self._check(len(text), limits.SHEET_CELL_CHARACTERS, "characters in a cell")
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._sheet.write_rich_string(self._row, column, text[0], text[1], text[2:])
        else:
            self._sheet.write_string(self._row, column, text)


def _fits_a_number_cell(value: Any) -> bool:
    # Excel keeps 15 digits, which would change a longer ID.
    if isinstance(value, int):
        return abs(value) < 10**15
    return isinstance(value, float) and math.isfinite(value)


@contextmanager
def writer(target: Target) -> Iterator[WorkbookWriter]:
    """Write an .xlsx workbook with one sheet."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory() as folder:
        settings = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        workbook = Workbook(target.path, settings)
        try:
            yield WorkbookWriter(workbook, target.name)
            workbook.close()
        except FileCreateError as error:
            raise OSError(str(error)) from error
        finally:
            for sheet in workbook.worksheets():
                sheet.row_data_fh.close()
