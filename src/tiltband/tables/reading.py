"""Reading a file, a folder of parts or standard input, whole or in chunks."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tiltband.errors import TiltbandError
from tiltband.tables.cells import Convention, quote
from tiltband.tables.decimals import detect_decimals
from tiltband.tables.formats import SNIFFED_BYTES, format_to_read
from tiltband.tables.options import DETECT_ALL, ReadOptions
from tiltband.tables.table import Table, join_tables
from tiltband.tables.text import Source, open_bytes

AnyPath = str | os.PathLike[str]

_PART_ENDINGS = (".parquet", ".pq", ".csv", ".tsv", ".csv.gz", ".tsv.gz")


def input_files(path: AnyPath) -> list[Path]:
    """The file, or the parts in a folder sorted by name. Standard input has none."""
    if str(path) == "-":
        return []
    given = Path(path)
    if not given.exists():
        raise TiltbandError(f"{given} does not exist.")
    if not given.is_dir():
        return [given]
    parts = sorted(
        part
        for part in given.rglob("*")
        if part.name.lower().endswith(_PART_ENDINGS)
        and part.is_file()
        and not any(name.startswith((".", "_")) for name in part.relative_to(given).parts)
    )
    if not parts:
        raise TiltbandError(f"{given} is a folder without Parquet, CSV or TSV files.")
    return parts


def read_table(path: AnyPath, options: ReadOptions = DETECT_ALL) -> Table:
    """All rows at once."""
    return replace(join_tables(list(_blocks(path, options))), source=_name(path))


def read_chunks(path: AnyPath, options: ReadOptions, chunk_rows: int) -> Iterator[Table]:
    """The rows in chunks of `chunk_rows`, in constant memory. Each file's last may be shorter."""
    if chunk_rows < 1:
        raise TiltbandError(f"A chunk needs at least 1 row, not {chunk_rows}.")
    pending: list[Table] = []
    room = chunk_rows
    for block in _blocks(path, options):
        if pending and pending[0].source != block.source:
            yield join_tables(pending)
            pending, room = [], chunk_rows
        start = 0
        while start < len(block):
            pending.append(block.rows(start, start + room))
            start, room = start + room, room - len(pending[-1])
            if not room:
                yield join_tables(pending)
                pending, room = [], chunk_rows
    if pending:
        yield join_tables(pending)


def _name(path: AnyPath) -> str:
    return "standard input" if str(path) == "-" else str(path)


def _blocks(path: AnyPath, options: ReadOptions) -> Iterator[Table]:
    """Blocks of the readers' own size. The first settles how numbers are read in all."""
    first = None
    try:
        with _sources(path) as sources:
            for source in sources:
                with open_bytes(source) as stream:
                    known = format_to_read(source.name, stream.read(SNIFFED_BYTES))
                for block in known.load().read(source, options):
                    if first is None:
                        first = replace(block.rows(0, 0), decimals=_decimals(block, options))
                    yield _like_first(block, first)
    except OSError as error:
        raise TiltbandError(f"Cannot read {_name(path)}: {error.strerror or error}.") from error
    if first is None:
        raise TiltbandError(
            f"{_name(path)} has no rows of data. It needs a header and at least one row below it. "
            "If its only line is data, give --no-header."
        )


@contextmanager
def _sources(path: AnyPath) -> Iterator[list[Source]]:
    with copy_if_pipe(path) as copy:
        if copy:
            yield [Source(copy, _name(path))]
        else:
            yield [Source(file, str(file)) for file in input_files(path)]


@contextmanager
def copy_if_pipe(path: AnyPath) -> Iterator[Path | None]:
    """A temporary copy of a pipe, which can be read only once. None for a file or a folder."""
    files = input_files(path)
    if files and files[0].is_file():
        yield None
        return
    with ExitStack() as stack:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "standard input"
        pipe = stack.enter_context(files[0].open("rb")) if files else sys.stdin.buffer
        with copy.open("wb") as spool:
            shutil.copyfileobj(pipe, spool)
        yield copy


def _decimals(head: Table, options: ReadOptions) -> tuple[Convention, ...]:
    decimals = detect_decimals(head, options.decimal)
    if head.arrow is None:
        return decimals
    # The text of Parquet's own numbers always has a point.
    is_text = ["string" in str(kind) for kind in head.arrow.schema.types]
    return tuple(found if text else "point" for found, text in zip(decimals, is_text, strict=True))


def _like_first(block: Table, first: Table) -> Table:
    """The block with the first one's decimal conventions and Parquet types."""
    if block.columns != first.columns or (block.arrow is None) != (first.arrow is None):
        raise TiltbandError(
            f"The parts of a folder need the same format and columns, but {block.source} has "
            f"{quote(', '.join(block.columns))} and {first.source} has "
            f"{quote(', '.join(first.columns))}."
        )
    if block.arrow is not None and block.arrow.schema != first.arrow.schema:
        try:
            block = replace(block, arrow=block.arrow.cast(first.arrow.schema))
        except (ValueError, NotImplementedError) as error:
            raise TiltbandError(
                f"The columns of {block.source} have other types than in {first.source}: {error}"
            ) from error
    return replace(block, decimals=first.decimals)
