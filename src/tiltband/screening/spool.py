"""The first pass's results on disk, in the order of the rows."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np

from tiltband.conformal.batch import BLOCK_ROWS, Batch
from tiltband.conformal.checks import Floats
from tiltband.pipeline.trained import Predicted

_ROW_BYTES = 16


class Spool:
    """A mean and a spread for each row in one file, and a line of notes for each in another."""

    def __init__(self, folder: Path) -> None:
        """Open what an earlier run left, less any row that it had not finished writing."""
        self._values, self._notes = folder / "values.bin", folder / "notes.jsonl"
        with self._values.open("ab") as values, self._notes.open("ab+") as notes:
            notes.seek(0)
            self.rows, length = 0, 0
            for line in islice(notes, values.tell() // _ROW_BYTES):
                if line.endswith(b"\n"):
                    self.rows, length = self.rows + 1, length + len(line)
            values.truncate(self.rows * _ROW_BYTES)
            notes.truncate(length)

    def append(self, predicted: Predicted) -> None:
        lines = "".join(f"{json.dumps(note)}\n" if note else "\n" for note in predicted.notes)
        with self._values.open("ab") as values, self._notes.open("ab") as notes:
            values.write(np.column_stack([predicted.mean, predicted.std]).astype("<f8").tobytes())
            notes.write(lines.encode())
        self.rows += len(predicted)

    def batch(self) -> Batch:
        """The usable rows, in blocks that do not depend on the size of a chunk."""

        def blocks(column: int = 0) -> Iterator[Floats]:
            with self._values.open("rb") as values:
                while block := values.read(BLOCK_ROWS * _ROW_BYTES):
                    cells = np.frombuffer(block, "<f8")[column::2]
                    yield cells[~np.isnan(cells)]

        return Batch(sum(map(len, blocks())), blocks, lambda: map(np.log, blocks(1)))

    @contextmanager
    def reader(self) -> Iterator[Callable[[int], Predicted]]:
        """A function that gives the next so many rows, from the first on."""
        with self._values.open("rb") as values, self._notes.open("rb") as notes:

            def read(count: int) -> Predicted:
                mean, std = np.frombuffer(values.read(count * _ROW_BYTES), "<f8").reshape(-1, 2).T
                lines = islice(notes, count)
                return Predicted(mean, std, [json.loads(x) if x != b"\n" else "" for x in lines])

            yield read
