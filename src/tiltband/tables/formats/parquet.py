"""Parquet files, whose column types are kept for Parquet output."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tiltband.errors import TiltbandError
from tiltband.tables.columns import unused_names
from tiltband.tables.limits import MAX_COLUMNS, block_rows, check_limit
from tiltband.tables.options import ReadOptions
from tiltband.tables.output import Added, Target
from tiltband.tables.table import Table
from tiltband.tables.text import Source

_ROW_GROUP_CELLS = 500_000


def read(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the rows of the file in blocks."""
    try:
        # Without a buffer size, a whole row group is read at once, however large.
        with pq.ParquetFile(source.path, buffer_size=1 << 16, pre_buffer=False) as file:
            columns = tuple(file.schema_arrow.names)
            check_limit(len(columns), MAX_COLUMNS, "columns", source.name)
            first = 1
            for batch in file.iter_batches(block_rows(len(columns)), use_threads=False):
                lines = list(range(first, first + len(batch)))
                first += len(batch)
                arrow = pa.Table.from_batches([batch]).replace_schema_metadata()
                cells = tuple(map(_as_text, batch.columns))
                yield Table(source.name, columns, cells, lines, arrow=arrow)
    except (pa.ArrowException, OSError) as error:
        raise TiltbandError(
            f"{source.name} is a Parquet file that is cut short or damaged: {error}"
        ) from error


def _as_text(column: pa.Array) -> list[str]:
    try:
        return column.cast(pa.string()).fill_null("").to_pylist()
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return ["" if value is None else str(value) for value in column.to_pylist()]


class ParquetWriter:
    """Gathers small chunks into row groups of a useful size."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._file: pq.ParquetWriter | None = None
        self._pending: list[pa.Table] = []
        self._pending_cells = 0

    def write(self, table: Table, added: Added) -> None:
        """Append the rows of `table`, each followed by its values in `added`."""
        if table.arrow is not None:
            arrays = list(table.arrow.columns)
        else:
            arrays = [pa.array(column, pa.string()) for column in table.cells]
        for values in added.values():
            is_array = isinstance(values, np.ndarray)
            arrays.append(pa.array(values, None if is_array else pa.string(), from_pandas=True))
        chunk = pa.Table.from_arrays(arrays, names=_distinct([*table.columns, *added]))
        if self._file is None:
            self._file = pq.ParquetWriter(self._target.path, chunk.schema)
        self._pending.append(chunk)
        self._pending_cells += chunk.num_rows * chunk.num_columns
        if self._pending_cells >= _ROW_GROUP_CELLS:
            self.flush()

    def flush(self) -> None:
        """Write the gathered chunks as one row group."""
        if self._file is not None and self._pending:
            self._file.write_table(pa.concat_tables(self._pending))
            self._pending, self._pending_cells = [], 0

    def close(self) -> None:
        """Write the footer."""
        if self._file is not None:
            self._file.close()


def _distinct(names: list[str]) -> list[str]:
    """Most Parquet readers refuse a name that occurs twice."""
    distinct: dict[str, None] = {}
    for name in names:
        distinct[unused_names([*names, *distinct], [name])[0] if name in distinct else name] = None
    return list(distinct)


@contextmanager
def writer(target: Target) -> Iterator[ParquetWriter]:
    """Write a Parquet file."""
    with closing(ParquetWriter(target)) as parquet:
        yield parquet
        parquet.flush()
