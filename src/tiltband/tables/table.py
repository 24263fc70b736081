"""Rows of a user's file, as text exactly as typed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from tiltband.tables.cells import Convention


@dataclass(frozen=True, repr=False)
class Table:
    """A whole file or one chunk of it.

    `cells` holds one list a column. `lines` is each row's line, sheet row or record in the file.
    The other fields keep what only some formats mark, so that output in that format loses nothing.
    """

    source: str
    columns: tuple[str, ...]
    cells: tuple[list[str], ...]
    lines: list[int]
    # How each column reads a number such as 1,234. It is the same in every chunk of a file.
    decimals: tuple[Convention, ...] = ()
    mol_blocks: list[str] | None = None
    workbook_values: tuple[list[Any], ...] | None = None
    arrow: Any = None

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"Table({self.source!r}, {len(self)} rows, {len(self.columns)} columns)"

    def column(self, index: int) -> list[str]:
        """The cells of one column."""
        return self.cells[index]

    def decimal(self, index: int) -> Convention:
        """The decimal convention of one column."""
        return self.decimals[index] if self.decimals else "unknown"

    def typed_column(self, index: int) -> list[Any]:
        """One column with the numbers and dates of a workbook or Parquet file left as such."""
        if self.workbook_values is not None:
            return self.workbook_values[index]
        if self.arrow is not None:
            return self.arrow.column(index).to_pylist()
        return self.cells[index]

    def rows(self, start: int, stop: int) -> "Table":
        """The rows from `start` up to `stop`."""
        part = slice(start, stop)
        lines = self.lines[part]
        values, arrow = self.workbook_values, self.arrow
        return replace(
            self,
            cells=tuple(column[part] for column in self.cells),
            lines=lines,
            mol_blocks=None if self.mol_blocks is None else self.mol_blocks[part],
            workbook_values=None if values is None else tuple(column[part] for column in values),
            arrow=None if arrow is None else _copy_arrow_rows(arrow, start, len(lines)),
        )


def join_tables(parts: Sequence[Table]) -> Table:
    """The rows of several tables of one format and with the same columns."""
    first = parts[0]
    if len(parts) == 1:
        return first
    joined: dict[str, Any] = {
        "cells": _join_columns([part.cells for part in parts]),
        "lines": list(chain.from_iterable(part.lines for part in parts)),
    }
    if first.mol_blocks is not None:
        joined["mol_blocks"] = list(chain.from_iterable(part.mol_blocks or () for part in parts))
    if first.workbook_values is not None:
        joined["workbook_values"] = _join_columns([part.workbook_values or () for part in parts])
    if first.arrow is not None:
        import pyarrow as pa

        joined["arrow"] = pa.concat_tables([part.arrow for part in parts])
    return replace(first, **joined)


def _join_columns(parts: list[tuple[list[Any], ...]]) -> tuple[list[Any], ...]:
    return tuple(list(chain.from_iterable(pieces)) for pieces in zip(*parts, strict=True))


def _copy_arrow_rows(arrow: Any, start: int, count: int) -> Any:
    # A slice alone would be pickled with the whole buffer behind it.
    import pyarrow as pa

    columns = [
        pa.concat_arrays(column.chunks) if column.num_chunks else column
        for column in arrow.slice(start, count).columns
    ]
    return pa.Table.from_arrays(columns, schema=arrow.schema)
