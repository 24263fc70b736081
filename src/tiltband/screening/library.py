"""A user's file, read once to score it and again to give each row its answer."""

import hashlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import cast

from tiltband.encoders import is_smiles
from tiltband.errors import TiltbandError
from tiltband.pipeline.trained import Predicted
from tiltband.screening.local import score_locally
from tiltband.screening.resume import digest_files, work_folder
from tiltband.screening.scorer import Scorer, Task
from tiltband.screening.spool import Spool
from tiltband.tables import (
    LeftOut,
    ReadOptions,
    Table,
    find_column,
    find_smiles_column,
    input_files,
    read_chunks,
    read_table,
)
from tiltband.tables.reading import copy_if_pipe
from tiltband.version import __version__
from tiltband.workers import Advance

# Columns are recognised from this many rows, whatever the size of a chunk.
_HEAD_ROWS = 1000
# A chunk should take a second or two, and rows of numbers are far quicker than molecules.
_MOLECULES_A_CHUNK, _CELLS_A_CHUNK = 500, 100_000


@dataclass(frozen=True)
class Execution:
    """How the work is done, which never changes its result."""

    jobs: int = 1
    scheduler: str | None = None
    chunk_rows: int | None = None
    restart: bool = False


@dataclass
class Library:
    path: Path
    name: str
    reading: ReadOptions
    scorer: Scorer
    execution: Execution
    head: Table = field(init=False)
    smiles_index: int | None = field(init=False)
    spool: Spool = field(init=False)

    def __post_init__(self) -> None:
        self._state = self._file_state()
        with closing(cast(Generator, self._chunks(_HEAD_ROWS))) as chunks:
            self.head = next(chunks)
        self.smiles_index = self.scorer.smiles_index(self.head)
        if self.smiles_index is None:
            # A missing column should stop the run here, and not in a worker.
            self.scorer(self.head.rows(0, 1))

    def score(self, advance: Advance) -> None:
        """The first pass, over the rows that the spool does not have yet."""
        advance(self.spool.rows)
        tasks = self._tasks(skip=self.spool.rows)
        if self.execution.scheduler:
            from tiltband.screening.cluster import score_on_cluster

            results = score_on_cluster(self.scorer, tasks, self.execution.scheduler)
        else:
            results = score_locally(self.scorer, tasks, self.execution.jobs)
        with closing(cast(Generator, results)):
            for predicted in results:
                self.spool.append(predicted)
                advance(len(predicted))

    def replay(self) -> Iterator[tuple[Table, Predicted]]:
        """The second pass: each chunk with its predictions."""
        with self.spool.reader() as read:
            for table in self._chunks(self._chunk_rows):
                predicted = read(len(table))
                if len(predicted) < len(table):
                    break
                yield table, predicted
        self._require_unchanged()

    def whole(self) -> tuple[Table, Predicted]:
        """All rows at once, as checks on a column of labels need them."""
        table = read_table(self.path, self.reading)
        self._require_unchanged()
        with self.spool.reader() as read:
            return replace(table, source=self.name), read(len(table))

    def left_out(self) -> LeftOut:
        """The unusable rows."""
        left_out = LeftOut()
        if self.spool.batch().size < self.spool.rows:
            for table, predicted in self.replay():
                left_out.add(table.lines, predicted.problems)
        return left_out

    @cached_property
    def structure_index(self) -> int | None:
        """A column of structures to draw, which a numeric model's input may have too."""
        if self.smiles_index is not None:
            return self.smiles_index
        if self.scorer.smiles_column:
            return find_column(self.head, self.scorer.smiles_column)
        with suppress(TiltbandError):
            return find_smiles_column(self.head, is_smiles)
        return None

    @property
    def _chunk_rows(self) -> int:
        usual = max(_CELLS_A_CHUNK // len(self.head.columns), 200)
        usual = min(usual, 5000 if self.smiles_index is None else _MOLECULES_A_CHUNK)
        return self.execution.chunk_rows or usual

    def _chunks(self, rows: int) -> Iterator[Table]:
        for table in read_chunks(self.path, self.reading, rows):
            yield table if self.path.is_dir() else replace(table, source=self.name)

    def _tasks(self, skip: int) -> Iterator[Task]:
        for table in self._chunks(self._chunk_rows):
            if skip < len(table):
                rest = table.rows(skip, len(table)) if skip else table
                yield self.scorer.task(rest, self.smiles_index)
            skip = max(skip - len(table), 0)

    def _file_state(self) -> list[tuple[int, int]]:
        states = [file.stat() for file in input_files(self.path)]
        return [(state.st_size, state.st_mtime_ns) for state in states]

    def _require_unchanged(self) -> None:
        if self._file_state() != self._state:
            raise TiltbandError(
                f"{self.name} changed while it was being read. Run the command again."
            )


@contextmanager
def open_library(
    data: str,
    reading: ReadOptions,
    scorer: Scorer,
    execution: Execution,
    output: str | None = None,
    settings: object = None,
) -> Iterator[Library]:
    """With an `output` file, an interrupted run resumes if its `settings` are the same."""
    with ExitStack() as stack:
        path = stack.enter_context(copy_if_pipe(data)) or Path(data)
        library = Library(
            path, "standard input" if data == "-" else data, reading, scorer, execution
        )
        target, identity = None, {}
        if output not in (None, "-") and (Path(output).is_file() or not Path(output).exists()):
            target = Path(output)
            identity = {
                "model": hashlib.sha256(scorer.model_bytes).hexdigest(),
                "input": digest_files(input_files(path)),
                "options": repr(
                    [reading, replace(scorer, model_bytes=b"", model_name=""), settings]
                ),
                "version of tiltband": __version__,
            }
        folder = stack.enter_context(work_folder(target, identity, restart=execution.restart))
        library.spool = Spool(folder)
        yield library
