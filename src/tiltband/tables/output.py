"""What the writers of all formats share."""

import gzip
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tiltband.tables.cells import EITHER_WAY
from tiltband.tables.table import Table

Added = dict[str, NDArray[Any] | list[str]]


class Writer(Protocol):
    """Writes a file chunk by chunk."""

    def write(self, table: Table, added: Added) -> None:
        """Append the rows of `table`, each followed by its values in `added`."""


@dataclass(frozen=True)
class Target:
    """Where a writer writes. `path` is temporary, so `name` is the one for messages."""

    path: Path
    name: str
    gzipped: bool
    smiles_index: int | None


@contextmanager
def open_text(target: Target) -> Iterator[IO[str]]:
    """The target as a UTF-8 text stream."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(target.path.open("wb"))
        if target.gzipped:
            # Without a name and a time, the same rows give the same bytes.
            packer = gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
            stream = stack.enter_context(packer)
        yield stack.enter_context(io.TextIOWrapper(stream, "utf-8", newline=""))


def added_as_text(table: Table, added: Added) -> list[list[str]]:
    """The added columns as cells: 8 significant digits, and nothing for NaN."""
    beside_commas = "comma" in table.decimals
    return [_as_text(values, beside_commas) for values in added.values()]


def _as_text(values: NDArray[Any] | list[str], beside_commas: bool) -> list[str]:
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "f"):
        return list(map(str, values))
    texts = [f"{value:.8g}" if value == value else "" for value in values.tolist()]
    if beside_commas:
        # There, 1.234 could be taken for a thousand and more. 1.2340 cannot.
        return [text + "0" if EITHER_WAY.fullmatch(text) else text for text in texts]
    return texts
